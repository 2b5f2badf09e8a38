package html

import (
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
	p.Parse(withoutMark(page))
	e.judge()
	e.heedLandmarks()
	headline := e.ownHeadline()
	least := e.cut(headline)
	if least == 0 {
		least = e.widen()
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
	incomparable := e.isShell() || e.isScrap(headline, len(page)) || e.isDoubtful(headline)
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
// content, unless the model is nearly sure of them.
func (e *Extractor) heedLandmarks() {
	main := e.marks() & layout.Main
	for i, chance := range e.chances {
		if chance < overruling && e.page.Blocks[i].Marks&(layout.Main|layout.Navigation) != main {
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
