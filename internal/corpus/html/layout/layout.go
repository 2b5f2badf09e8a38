// Package layout cuts a page's text into blocks, and describes each by its shape, its place
// among the elements, and what those say of themselves. It knows nothing of any other page.
package layout

import (
	"bytes"

	"github.com/minwise/minwise/internal/corpus/html/markup"
)

// A Page is the layout of one page. It is reused from page to page, and then allocates nothing.
type Page struct {
	// Version is that of the extractor. The text of version 1 has only words and line ends.
	Version int
	// Lexicon is that of the model, which for version 1 has none.
	Lexicon *Lexicon

	// Text is all the text of the body, with line ends and cell separators.
	Text []byte
	// Title is the text of the title element.
	Title []byte
	// Canonical is the target of the first canonical link, or nil.
	Canonical []byte
	// Blocks cover Text, but for the separators between them.
	Blocks []Block
	// Headline is the index of the block that is most likely the page's own heading, or -1.
	Headline int
	// Scripts is the number of script elements.
	Scripts int
	// HasMain says that the page marks an element as its main one, even if that is empty.
	HasMain bool

	source []byte
	// summary is the start of the description in a meta tag, and isArticle says that one calls the page so.
	summary   []byte
	isArticle bool
	nodes     []node
	builder
	rich
	describer
}

// A Block is a line, or several short ones that belong together. It is kept or dropped whole.
type Block struct {
	// Start and End are its place in the page's Text.
	Start, End int32
	// Marks are those of the elements around it. Describe sets them.
	Marks Marks

	node    int32 // the innermost element that holds all of it
	link    int32 // bytes within links
	jump    int32 // bytes within links to the same page
	strong  int32 // bytes in bold
	small   int32 // bytes in small print
	lines   int32
	heading uint8 // 1 for h1 to 6 for h6, or 0
	before  gap
	apart   bool // it is a heading in a nav, aside or footer element
	ruled   bool // it follows a horizontal rule

	// Only version 2 sets these.
	lead              uint8 // bytes of a list's marker before Start
	unseen, code, row bool
	folded            bool // it is unseen until a reader unfolds it
	header            bool // it is the first row of a table
	formula           bool // it starts with one
}

// Size returns the number of bytes in the block.
func (b *Block) Size() int32 { return b.End - b.Start }

// Unseen reports whether the page hides the block, at least at first.
func (b *Block) Unseen() bool { return b.unseen }

// Folded reports whether a reader can unfold a block that is Unseen, as an answer or a tab.
func (b *Block) Folded() bool { return b.folded || b.Marks&foldMarks != 0 }

// Header reports whether the block starts with the first row of a table.
func (b *Block) Header() bool { return b.header }

// Row reports whether the block starts with a row of a table.
func (b *Block) Row() bool { return b.row }

// Heading reports whether the block is in one of h1 to h6.
func (b *Block) Heading() bool { return b.heading > 0 }

// counts are sums over a part of a page.
type counts struct {
	text, link, prose, lines, images, controls, headings int32
}

func (c counts) minus(d counts) counts {
	return counts{c.text - d.text, c.link - d.link, c.prose - d.prose, c.lines - d.lines, c.images - d.images, c.controls - d.controls, c.headings - d.headings}
}

// A node is an element that parts lines and holds text. Nodes are in document order, so
// each comes after its parent. Node 0 is the whole page.
type node struct {
	counts
	parent     int32
	start, end int32 // in Text
	children   int32
	list       int32 // the outermost list or table that holds it with nothing but items between, or 0
	tag        markup.Tag
	hidden     bool

	class, id, role, itemProp markup.Range
}

func (n *node) holds(offset int32) bool { return n.start <= offset && offset < n.end }

// Parse lays out a page of UTF-8, which must not change while the Page is used.
func (p *Page) Parse(source []byte) {
	p.source = source
	p.build()
	p.merge()
	p.Headline = p.findHeadline()
}

// Illustrates reports whether block i is code, a formula or a row of data, within the element
// around the block before it. It needs Describe.
func (p *Page) Illustrates(i int) bool {
	b := &p.Blocks[i]
	text := p.Text[b.Start:b.End]
	isTeX := b.formula || len(text) > 2 && (string(text[:2]) == `\[` || string(text[:2]) == "$$" || bytes.HasPrefix(text, []byte(`\begin{`)))
	if !isTeX && (!b.code && !b.row || b.mostlyLink()) || b.row && b.link > 0 || b.Marks&Furniture != 0 {
		return false
	}
	parent, _, _ := p.around(&p.Blocks[i-1])
	return p.nodes[parent.node].holds(b.Start)
}
