package html

import (
	"bytes"
	"slices"

	"github.com/minwise/minwise/internal/corpus/html/layout"
)

const (
	// A page is compared only if one part in sureParts of its content is surely its own.
	sureParts = 3
	// stubText is the size below which content may be a placeholder for what a script loads.
	stubText = 64
	// noticeText is the size below which text for browsers without scripts is a notice, and not content.
	noticeText = 256
	// A scrap is under scrapText bytes, and under one part in scrapParts of the page's markup.
	scrapText, scrapParts = 512, 32
)

// isEmpty reports whether nothing was chosen but a request to turn scripts on.
func (e *Extractor) isEmpty() bool {
	return len(e.text) < noticeText && !slices.ContainsFunc(e.chosen, func(i int) bool { return e.page.Blocks[i].Marks&layout.Noscript == 0 })
}

// isShell reports whether the chosen text is no more than a title or a placeholder.
func (e *Extractor) isShell() bool {
	p := &e.page
	if len(e.text) <= len(p.Title) && bytes.Contains(p.Title, e.text) {
		return true
	}
	headed := slices.ContainsFunc(e.chosen, func(i int) bool { return p.Blocks[i].Heading() })
	return p.Scripts > 0 && len(e.text) < stubText && (!headed || len(p.Text) == len(e.text))
}

// isScrap reports whether the chosen text is a little of a large page, under no headline that a
// reader sees. Such is the cart or sign-up form that is left where a script brings the content.
func (e *Extractor) isScrap(headline, pageSize int) bool {
	headed := headline >= 0 && e.page.Blocks[headline].Marks&layout.Hidden == 0
	return !headed && len(e.text) < min(scrapText, pageSize/scrapParts)
}

// isDoubtful reports whether so much of the chosen text may be shared by a site's pages that
// it alone could make them alike.
func (e *Extractor) isDoubtful(headline int) bool {
	p := &e.page
	// Without scripts, a page in which nothing looks like content is what it shows: an index.
	index := p.Scripts == 0 && !slices.ContainsFunc(e.chosen, func(i int) bool { return i != headline && e.chances[i] >= likely })
	needed := uint8(likely)
	if headline < 0 && !p.HasMain && len(e.text) < noticeText*2 && len(e.text) < len(p.Text) {
		needed = certain
	}
	var size, sure int64
	for _, i := range e.chosen {
		b := &p.Blocks[i]
		size += int64(b.Size())
		switch {
		case b.Marks&layout.Noscript != 0, p.HasMain && b.Marks&layout.Main == 0 && i != headline:
		case b.Marks&(layout.Main|layout.Furniture) == layout.Main,
			(e.chances[i] >= needed || index) && i >= headline && !p.Colophon(i):
			sure += int64(b.Size())
		}
	}
	return sure*sureParts < size
}
