package html

import (
	"bytes"
	"cmp"

	"github.com/minwise/minwise/internal/corpus/html/forest"
	"github.com/minwise/minwise/internal/corpus/html/layout"
	"github.com/minwise/minwise/internal/memory"
)

// Chances, in parts of forest.MaxValue.
const (
	// plausible is the least that a block of content needs, unless no block has it.
	plausible = 32
	// likely is what a block needs to count as surely the page's own.
	likely = 80
	// certain is what it needs for that on a page with no headline or main element to go by.
	certain = 100
	// overruling is what a block needs against the page's own word that it is not content.
	overruling = 90
)

// Main returns the main content of a page of UTF-8.
func (e *Extractor) Main(page []byte) Content {
	p := &e.page
	p.Version = cmp.Or(e.Version, len(builtIn)-1)
	p.Parse(withoutMark(page))
	e.judge()
	e.heedLandmarks()
	headline := e.ownHeadline()
	least := e.cut(headline)
	if least == 0 {
		least = e.widen()
	}
	var mostlyUnseen bool
	if p.Version > 1 {
		e.keepTogether(least)
		mostlyUnseen = e.weighUnseen(least)
	}
	e.text, e.chosen = memory.Grow(e.text[:0], len(p.Text)), e.chosen[:0]
	previous := -1
	for i, chance := range e.chances {
		if chance >= least || i == headline {
			e.text = p.AppendBlock(e.text, i, previous)
			e.chosen = append(e.chosen, i)
			previous = i
		}
	}
	if e.isEmpty() {
		return Content{Title: p.Title, Canonical: p.Canonical, Incomparable: true}
	}
	if p.Version > 1 {
		e.text = withPlainSpaces(e.text)
	}
	incomparable := mostlyUnseen || e.isShell() || e.isScrap(headline, len(page)) || e.isDoubtful(headline)
	return Content{Text: e.text, Title: p.Title, Canonical: p.Canonical, Incomparable: incomparable}
}

// ownHeadline returns the block that is part of the content whatever its chance, or -1. Pages
// that differ in little else then differ in that.
func (e *Extractor) ownHeadline() int {
	p := &e.page
	if !p.Titled() || p.Blocks[p.Headline].Marks&(layout.Furniture&^layout.Header) != 0 {
		return -1
	}
	return p.Headline
}

// marks returns those of all the blocks.
func (e *Extractor) marks() (all layout.Marks) {
	for i := range e.page.Blocks {
		all |= e.page.Blocks[i].Marks
	}
	return all
}

// heedLandmarks takes the chance from the blocks that the page itself sets apart from its
// content, unless the model is nearly sure of them. From version 2 a line of copyright is one too.
func (e *Extractor) heedLandmarks() {
	main := e.marks() & layout.Main
	for i, chance := range e.chances {
		if chance < overruling && e.page.Blocks[i].Marks&(layout.Main|layout.Navigation) != main {
			e.chances[i] = 0
		}
		if b := &e.page.Blocks[i]; e.page.Version > 1 && b.Marks&layout.Main == 0 && b.Size() < noticeText/2 && e.page.Colophon(i) {
			e.chances[i] = 0
		}
	}
}

// cut returns the least chance that a block needs, or 0 if no block but the headline is plausible.
// It is the one that gives the best expected F1, so it falls where little is sure to be content.
func (e *Extractor) cut(headline int) (least uint8) {
	var sizes [forest.MaxValue + 1]int64
	var expected int64
	for i, chance := range e.chances {
		if chance >= plausible && i != headline {
			size := int64(e.page.Blocks[i].Size())
			sizes[chance] += size
			expected += size * int64(chance)
		}
	}
	var size, mass, best int64
	for chance := int64(forest.MaxValue); chance >= plausible; chance-- {
		if sizes[chance] == 0 {
			continue
		}
		size += sizes[chance]
		mass += sizes[chance] * chance
		if score := mass << 16 / (expected + size*forest.MaxValue); score > best {
			best, least = score, uint8(chance)
		}
	}
	return least
}

// widen chooses for a page with nothing plausible below its headline, such as an index of
// links: all of its main element, or else all that is not furniture. It returns the least chance.
func (e *Extractor) widen() (least uint8) {
	main := e.marks() & layout.Main
	for i := range e.chances {
		if e.page.Blocks[i].Marks&(layout.Main|layout.Furniture|layout.Noscript) == main {
			e.chances[i] = max(e.chances[i], plausible)
		}
	}
	return plausible
}

// keepTogether lets code, formulas and tables go with the text that leads up to them, and a
// table's first row with its second.
func (e *Extractor) keepTogether(least uint8) {
	p := &e.page
	for i := 1; i < len(e.chances); i++ {
		if e.chances[i] < least && e.chances[i-1] >= least && p.Illustrates(i) {
			e.chances[i] = e.chances[i-1]
		}
		if b := &p.Blocks[i]; b.Row() && !b.Header() && p.Blocks[i-1].Header() {
			e.chances[i-1] = max(e.chances[i], e.chances[i-1])
		}
	}
}

// weighUnseen takes the chance from hidden blocks, but for those that a reader can unfold. If
// more is hidden than shown, the page's own text may be what a script reveals, so all stays. It
// reports whether so much is hidden that, if it is a site's, it alone would make pages alike.
func (e *Extractor) weighUnseen(least uint8) (mostlyUnseen bool) {
	const tooMany = 3 // times the bytes that are shown
	var shown, unseen int64
	for i, chance := range e.chances {
		if b := &e.page.Blocks[i]; chance >= least && b.Unseen() {
			unseen += int64(b.Size())
		} else if chance >= least {
			shown += int64(b.Size())
		}
	}
	for i := 0; i < len(e.chances) && unseen > 0 && unseen <= shown; i++ {
		if b := &e.page.Blocks[i]; b.Unseen() && !b.Folded() {
			e.chances[i] = 0
		}
	}
	return unseen > tooMany*shown
}

// withPlainSpaces removes soft hyphens from text, and turns no-break spaces into plain ones.
func withPlainSpaces(text []byte) []byte {
	const first, noBreakSpace, softHyphen = 0xc2, 0xa0, 0xad // in UTF-8
	plain := text[:0]
	for {
		i := bytes.IndexByte(text, first)
		if i < 0 || i+1 == len(text) {
			return append(plain, text...)
		}
		plain = append(plain, text[:i]...)
		switch text[i+1] {
		case noBreakSpace:
			plain = append(plain, ' ')
		case softHyphen:
		default:
			plain = append(plain, first, text[i+1])
		}
		text = text[i+2:]
	}
}
