package scan

import "bytes"

// HostOf returns the site of a URL: its host in lower case, without "www." and port. It returns
// nil for anything else. Unlike net/url, it does not mind what a crawled URL has after its host.
func HostOf(url []byte) []byte {
	scheme, rest, ok := bytes.Cut(bytes.TrimSpace(url), []byte("//"))
	if !ok || len(scheme) > 0 && (scheme[len(scheme)-1] != ':' || bytes.ContainsAny(scheme, " /?#")) {
		return nil
	}
	if end := bytes.IndexAny(rest, `/?#\`); end >= 0 {
		rest = rest[:end]
	}
	host := rest[bytes.LastIndexByte(rest, '@')+1:]
	if port := bytes.LastIndexByte(host, ':'); port > bytes.LastIndexByte(host, ']') {
		host = host[:port]
	}
	return bytes.TrimPrefix(bytes.TrimSuffix(bytes.ToLower(host), []byte(".")), []byte("www."))
}

// SetSite takes the value of --site-field, which is a URL or the site's name.
func (r *Record) SetSite(value []byte) {
	r.Site = bytes.TrimSpace(value)
	if host := HostOf(value); len(host) > 0 {
		r.URL, r.Site = r.Site, host
	}
}

// The fields by which a page keeps its site, title and doubt in a table that minwise wrote. Such
// a table is known by a boolean PageCompared beside PageTokens.
const (
	PageURL = iota
	PageSite
	PageTitle
	PageDate
	PageTokens
	PageCompared
	PageFields
)

// PageField returns which of those fields a name is, or -1.
func PageField(name string) int {
	switch name {
	case "url":
		return PageURL
	case "site":
		return PageSite
	case "title":
		return PageTitle
	case "date":
		return PageDate
	case "tokens":
		return PageTokens
	case "compared":
		return PageCompared
	}
	return -1
}

// SetPage fills a record from such a table. text returns a field's value, or nil.
func (r *Record) SetPage(text func(field int) []byte) {
	r.URL, r.Site, r.Title, r.Date = text(PageURL), text(PageSite), text(PageTitle), text(PageDate)
	r.Incomparable = r.Incomparable || string(text(PageCompared)) == "false"
}
