// Package page turns a web page, from a file or from a crawl, into a document.
package page

import (
	"bytes"
	"regexp"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
	"golang.org/x/text/encoding"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

// Format is a file that is one page.
var Format = &scan.Format{Name: "HTML", Single: true, Read: read}

func read(s *scan.Scan, c scan.Content) error {
	return s.Whole(c.In, func(data []byte, r *scan.Record) {
		if c.Encoding == nil {
			data = Decode(s, data, "", true)
		}
		Extract(s, data, r)
	})
}

// Extract sets the text of r from a page in UTF-8.
func Extract(_ *scan.Scan, page []byte, r *scan.Record) {
	r.Text = visibleText(page)
	r.Extracted = true
}

var htmlStart = regexp.MustCompile(`(?is)^(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype\s+html|html[\s>])`)

// Sniff reports whether a file that starts with sample is a page.
func Sniff(sample []byte) bool {
	sample = charset.TrimBlank(sample)
	return len(sample) > 0 && sample[0] == '<' && htmlStart.Match(sample[:min(len(sample), 1024)])
}

// Decode returns a page in UTF-8. As in a browser, a byte-order mark outranks
// the HTTP header, and that the page's own word.
func Decode(s *scan.Scan, page []byte, headerCharset string, isHTML bool) []byte {
	var from encoding.Encoding
	switch wide := charset.Wide(page); {
	case bytes.HasPrefix(page, []byte(charset.Mark)):
	case wide != nil:
		from = wide
	case charset.Known(headerCharset):
		from = charset.Named(headerCharset)
	default:
		if declared := declaredCharset(page); isHTML && charset.Known(declared) {
			// A page that could be read this far as ASCII is not UTF-16.
			if !utf16Name.MatchString(declared) {
				from = charset.Named(declared)
			}
		} else {
			from = charset.Chosen(s.Spec.Encoding, page)
		}
	}
	if from == nil {
		return page
	}
	decoded, err := from.NewDecoder().Bytes(page)
	if err != nil {
		return page
	}
	return decoded
}

var (
	charsetParameter = regexp.MustCompile(`(?i)(?:charset|encoding)\s*=\s*["']?\s*([\w:.-]+)`)
	utf16Name        = regexp.MustCompile(`(?i)^(utf-?16|ucs-?2|unicode$)`)
)

// CharsetIn returns the charset parameter in a header or a tag, or "".
func CharsetIn(value []byte) string {
	if m := charsetParameter.FindSubmatch(value); m != nil {
		return string(m[1])
	}
	return ""
}

// declaredCharset looks further than x/net's charset package, whose 1,024 bytes
// miss the meta tag of many real pages.
func declaredCharset(page []byte) string {
	z := html.NewTokenizer(bytes.NewReader(page[:min(len(page), window.SampleSize)]))
	for prolog := ""; ; {
		switch z.Next() {
		case html.ErrorToken:
			return prolog
		case html.CommentToken:
			if bytes.HasPrefix(z.Raw(), []byte("<?xml")) {
				prolog = CharsetIn(z.Raw())
			}
		case html.StartTagToken, html.SelfClosingTagToken:
			raw := bytes.ToLower(z.Raw())
			if name := CharsetIn(raw); name != "" && bytes.HasPrefix(raw, []byte("<meta")) && bytes.Contains(raw, []byte("charset")) {
				return name
			}
		default:
		}
	}
}

// visibleText returns what a reader of the page sees, and its title. Inline tags
// join the text around them, and all others break it.
func visibleText(page []byte) []byte {
	var text []byte
	hidden, page := 0, bytes.TrimPrefix(page, []byte(charset.Mark))
	for z := html.NewTokenizer(bytes.NewReader(page)); ; {
		switch kind := z.Next(); kind {
		case html.ErrorToken:
			return bytes.TrimSpace(text)
		case html.TextToken:
			if hidden == 0 {
				text = appendSpaced(text, z.Text())
			}
		case html.StartTagToken, html.EndTagToken, html.SelfClosingTagToken:
			name, _ := z.TagName()
			if kind == html.SelfClosingTagToken {
				z.NextIsNotRawText() // XHTML's <script/> has no content
			}
			switch atom.Lookup(name) {
			case atom.Script, atom.Style, atom.Template, atom.Noscript, atom.Noframes, atom.Noembed, atom.Iframe:
				switch kind {
				case html.StartTagToken:
					hidden++
				case html.EndTagToken:
					hidden = max(hidden-1, 0)
				}
			case atom.A, atom.Abbr, atom.Acronym, atom.B, atom.Bdi, atom.Bdo, atom.Big, atom.Cite, atom.Code, atom.Data, atom.Del,
				atom.Dfn, atom.Em, atom.Font, atom.I, atom.Ins, atom.Kbd, atom.Mark, atom.Nobr, atom.Q, atom.S, atom.Samp, atom.Small,
				atom.Span, atom.Strike, atom.Strong, atom.Sub, atom.Sup, atom.Time, atom.Tt, atom.U, atom.Var, atom.Wbr:
			default:
				if hidden == 0 {
					text = append(bytes.TrimRight(text, " \n"), '\n')
				}
			}
		default:
		}
	}
}

// appendSpaced appends more with each run of white space as one space.
func appendSpaced(text, more []byte) []byte {
	for _, c := range more {
		if !charset.IsSpace(c) {
			text = append(text, c)
		} else if len(text) > 0 && !charset.IsSpace(text[len(text)-1]) {
			text = append(text, ' ')
		}
	}
	return text
}
