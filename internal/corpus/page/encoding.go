package page

import (
	"bytes"
	"regexp"
	"strings"

	"golang.org/x/text/encoding"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/html/markup"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

// Decode returns a page in UTF-8. As in a browser, a byte-order mark outranks
// the HTTP header, and that the page's own word. Unlike there, valid UTF-8 outranks both, since
// pages are often converted and keep their label.
func Decode(s *scan.Scan, page []byte, headerCharset string, isHTML bool) []byte {
	from := encodingOf(s, page, headerCharset, isHTML)
	if from == nil {
		return page
	}
	if s.Extractor == 1 {
		return charset.NewTranscoder(from, charset.Lossy).Decode(page)
	}
	if charset.IsMultibyteUTF8(page) && charset.Wide(page) == nil {
		return page
	}
	return charset.NewTranscoder(from, charset.ForReading).Decode(page)
}

// encodingOf returns nil for UTF-8.
func encodingOf(s *scan.Scan, page []byte, headerCharset string, isHTML bool) encoding.Encoding {
	switch wide := charset.Wide(page); {
	case bytes.HasPrefix(page, []byte(charset.Mark)):
		return nil
	case wide != nil:
		return wide
	case charset.Known(headerCharset):
		return charset.Named(headerCharset)
	case !isHTML:
		return charset.Chosen(s.Spec.Encoding, page)
	}
	switch declared := declaredCharset(page); {
	case !charset.Known(declared):
		return charset.Chosen(s.Spec.Encoding, page)
	case utf16Name.MatchString(declared):
		return nil // a page that could be read this far as ASCII is not UTF-16
	case strings.EqualFold(declared, "x-user-defined"):
		return charset.Named("windows-1252")
	default:
		return charset.Named(declared)
	}
}

var (
	charsetParameter = regexp.MustCompile(`(?i)(?:charset|encoding)\s*=\s*["']?\s*([\w:.-]+)`)
	utf16Name        = regexp.MustCompile(`(?i)^(utf-?16|ucs-?2|unicode$|unicodef|csunicode|iso-10646-ucs-2)`)
)

// CharsetIn returns the charset parameter in a header or a tag, or "".
func CharsetIn(value []byte) string {
	if m := charsetParameter.FindSubmatch(value); m != nil {
		return string(m[1])
	}
	return ""
}

// declaredCharset returns the first known encoding that a meta tag declares, as in the HTML
// standard's prescan. It looks further than that, whose 1,024 bytes miss the tag of many real
// pages. Failing such a tag, it takes one that is a little malformed, and then an XML declaration.
func declaredCharset(page []byte) string {
	page = page[:min(len(page), window.SampleSize)]
	var s markup.Scanner
	var malformed string
	s.Reset(page)
	for kind := s.Next(); kind != markup.Done; kind = s.Next() {
		if s.Tag != markup.Meta || kind != markup.StartTag && kind != markup.EmptyTag {
			continue
		}
		if name := metaCharset(&s); charset.Known(name) {
			return name
		}
		if malformed == "" && bytes.Contains(bytes.ToLower(s.Token()), []byte("charset")) && charset.Known(CharsetIn(s.Token())) {
			malformed = CharsetIn(s.Token())
		}
	}
	if prolog, _, _ := bytes.Cut(charset.TrimBlank(page), []byte(">")); malformed == "" && bytes.HasPrefix(prolog, []byte("<?xml")) {
		return CharsetIn(prolog)
	}
	return malformed
}

// metaCharset returns what the scanner's meta tag declares. Of two attributes of one name, the first counts.
func metaCharset(s *markup.Scanner) string {
	var declared, pragma, content []byte
	s.EachAttribute(func(name, value []byte) {
		switch {
		case declared == nil && bytes.EqualFold(name, []byte("charset")):
			declared = value
		case pragma == nil && bytes.EqualFold(name, []byte("http-equiv")):
			pragma = value
		case content == nil && bytes.EqualFold(name, []byte("content")):
			content = value
		}
	})
	if declared == nil && bytes.EqualFold(pragma, []byte("content-type")) {
		return CharsetIn(content)
	}
	return string(bytes.TrimSpace(declared))
}
