package html

import (
	"bytes"

	"github.com/minwise/minwise/internal/corpus/html/markup"
)

// unseen holds the elements whose content a reader does not see.
var unseen = [markup.Tags]bool{
	markup.Script: true, markup.Style: true, markup.Template: true, markup.Noscript: true,
	markup.Noframes: true, markup.Noembed: true, markup.Iframe: true,
}

// All returns what a reader of a page of UTF-8 sees, with its title. Inline tags join the
// text around them, and all others break it. Stored results depend on this text.
func (e *Extractor) All(page []byte) Content {
	text, title, hidden := e.text[:0], e.title[:0], 0
	var canonical []byte
	s := &e.scanner
	s.Reset(withoutMark(page))
	for kind := s.Next(); kind != markup.Done; kind = s.Next() {
		if s.Tag == markup.Link && canonical == nil && (kind == markup.StartTag || kind == markup.EmptyTag) {
			canonical = s.CanonicalLink()
		}
		switch {
		case kind == markup.Characters || kind == markup.RawCharacters:
			if hidden > 0 {
				continue
			}
			text = e.decoder.AppendSpaced(text, s, kind)
			if kind == markup.RawCharacters && s.Tag == markup.Title && len(title) == 0 {
				title = e.decoder.AppendSpaced(title, s, kind)
			}
		case unseen[s.Tag] && kind == markup.StartTag:
			hidden++
		case unseen[s.Tag] && kind == markup.EndTag:
			hidden = max(hidden-1, 0)
		case !unseen[s.Tag] && !s.Tag.Inline() && hidden == 0:
			text = endLine(text)
		}
	}
	e.text, e.title = text, title
	return Content{Text: bytes.TrimSpace(text), Title: bytes.TrimSpace(title), Canonical: canonical}
}

func endLine(text []byte) []byte {
	size := len(text)
	for size > 0 && (text[size-1] == ' ' || text[size-1] == '\n') {
		size--
	}
	return append(text[:size], '\n')
}
