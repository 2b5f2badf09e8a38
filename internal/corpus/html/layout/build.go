package layout

import (
	"bytes"

	"github.com/minwise/minwise/internal/corpus/html/markup"
	"github.com/minwise/minwise/internal/memory"
)

// These bound the memory that a page takes. Deeper or later elements still part lines.
const (
	maxDepth = 512
	maxParts = 1 << 18 // nodes, and lines
)

// A builder follows the open elements through a page, by a few of the HTML standard's rules.
type builder struct {
	scanner markup.Scanner
	decoder markup.Decoder
	writer

	open      []element
	innermost [markup.Tags]int16 // the depth of each tag's innermost open element, or 0
	total     counts
	templates int // open ones, whose content is not shown
}

// An element is open. The one at depth 0 is the page.
type element struct {
	key   uint64
	node  int32
	outer int16 // the next open element of its tag
	tag   markup.Tag
}

func (p *Page) build() {
	p.Text, p.Title, p.Blocks = p.Text[:0], p.Title[:0], p.Blocks[:0]
	p.Text = memory.Grow(p.Text, len(p.source)/2)
	p.Scripts, p.HasMain, p.Canonical = 0, false, nil
	p.reserve()
	p.nodes = append(p.nodes[:0], node{})
	p.open = append(p.open[:0], element{})
	p.writer, p.total, p.templates = writer{}, counts{}, 0
	clear(p.innermost[:])
	p.resetRich()

	s := &p.scanner
	s.Reset(p.source)
	for kind := s.Next(); kind != markup.Done; kind = s.Next() {
		switch {
		case p.templates > 0:
			p.inTemplate(kind)
		case kind == markup.Characters:
			p.characters(kind)
		case kind == markup.RawCharacters:
			p.rawCharacters()
		case s.Tag.Inline():
			if p.Version == 1 || !p.richInline(kind) {
				p.inlineTag(kind)
			}
		case kind == markup.EndTag:
			if p.Version == 1 || !p.richEnd() {
				p.endTag()
			}
		case p.Version == 1:
			p.startTag(kind, 0)
		default:
			if found, done := p.richStart(kind); !done {
				p.startTag(kind, found)
			}
		}
	}
	p.endLine(lineGap)
	p.closeFrom(1)
	p.nodes[0].counts, p.nodes[0].end = p.total, int32(len(p.Text))
}

// reserve sizes the lists of a large page at once, since growing them would fault in twice the memory.
func (p *Page) reserve() {
	const largePage, tagsPerNode = 256 << 10, 4
	if len(p.source) >= largePage {
		expected := min(bytes.Count(p.source, []byte("<"))/tagsPerNode, maxParts)
		p.nodes = memory.Grow(p.nodes[:0], expected)
		p.Blocks = memory.Grow(p.Blocks, expected)
	}
}

func (p *Page) inTemplate(kind markup.Kind) {
	if p.scanner.Tag != markup.Template {
		return
	}
	switch kind {
	case markup.StartTag:
		p.templates++
	case markup.EndTag:
		p.templates--
	}
}

func (p *Page) within(tag markup.Tag) bool { return p.innermost[tag] > 0 }

func (p *Page) rawCharacters() {
	switch p.scanner.Tag {
	case markup.Title:
		if len(p.Title) == 0 && !p.within(markup.Svg) {
			p.Title = p.decoder.AppendSpaced(p.Title, &p.scanner, markup.RawCharacters)
			p.Title = bytes.TrimSuffix(p.Title, []byte(" "))
		}
	case markup.Xmp, markup.Plaintext, markup.Textarea:
		p.characters(markup.RawCharacters)
	}
}

// wordless reports whether a tag is one within a drawing or formula that does not part lines.
func (p *Page) wordless(tag markup.Tag) bool {
	return tag == markup.Unknown && (p.within(markup.Svg) || p.within(markup.Math))
}

func (p *Page) startTag(kind markup.Kind, found hints) {
	switch tag := p.scanner.Tag; {
	case tag == markup.Script:
		p.Scripts++
	case tag == markup.Template:
		if kind == markup.StartTag {
			p.templates++
		}
	case tag == markup.Img:
		p.total.images++
	case tag == markup.Link && p.Canonical == nil:
		p.Canonical = p.scanner.CanonicalLink()
	case tag == markup.Input:
		p.total.controls++
	case tag == markup.Br:
		p.lineBreak()
	case tag == markup.Hr:
		p.endLine(paragraphGap)
		p.ruled = true
	case tag == markup.Body:
		p.closeTag(markup.Noscript, 0)
	case p.wordless(tag):
		p.space()
	case tag.Void() || ignored[tag]:
	case kind == markup.EmptyTag:
		p.endLine(gapOf[tag])
	default:
		p.openElement(tag, found)
	}
}

// ignored holds the tags that neither part lines nor group them.
var ignored = [markup.Tags]bool{
	markup.HTML: true, markup.Head: true, markup.Body: true, markup.Title: true, markup.Script: true, markup.Style: true,
	markup.Iframe: true, markup.Noembed: true, markup.Noframes: true, markup.Picture: true,
}

// items holds the tags that go on with the list or table around them, and lists those that start one.
var (
	lists = [markup.Tags]bool{markup.Ul: true, markup.Ol: true, markup.Dl: true, markup.Table: true, markup.Select: true, markup.Svg: true}
	items = [markup.Tags]bool{
		markup.Li: true, markup.Dt: true, markup.Dd: true, markup.Tr: true, markup.Td: true, markup.Th: true, markup.Tbody: true,
		markup.Thead: true, markup.Tfoot: true, markup.Option: true, markup.P: true, markup.Text: true,
	}
)

func (p *Page) openElement(tag markup.Tag, found hints) {
	p.partAt(tag)
	p.closeImplied(tag)
	switch tag {
	case markup.Noscript:
		p.scanner.NextIsMarkup()
	case markup.Button, markup.Select, markup.Textarea:
		p.total.controls++
	case markup.Td, markup.Th:
		p.startCell()
	case markup.Tr:
		p.startRow()
	}
	if len(p.open) == maxDepth || len(p.nodes) == maxParts {
		return
	}
	index, parent := int32(len(p.nodes)), p.open[len(p.open)-1].node
	list := p.nodes[parent].list
	if !lists[tag] && !items[tag] {
		list = 0
	} else if lists[tag] && list == 0 {
		list = index
	}
	s := &p.scanner
	p.nodes = append(memory.Grow(p.nodes, 1), node{})
	n := &p.nodes[index]
	n.counts, n.parent, n.start, n.list, n.tag = p.total, parent, int32(len(p.Text)), list, tag
	n.class, n.id, n.role, n.itemProp = s.Value(markup.Class), s.Value(markup.ID), s.Value(markup.Role), s.Value(markup.ItemProp)
	p.HasMain = p.HasMain || tag == markup.Main || string(p.value(n.role)) == "main"
	n.hidden = s.Has(markup.Hidden) || (s.Has(markup.AriaHidden) || s.Has(markup.InlineStyle)) && p.hides()

	p.open = append(p.open, element{key: p.scanner.Key, node: index, outer: p.innermost[tag], tag: tag})
	p.innermost[tag] = int16(len(p.open) - 1)
	if p.Version != 1 {
		p.opened(tag, found)
	}
}

// partAt ends the line at the start or end of an element, unless that stands within lines.
func (p *Page) partAt(tag markup.Tag) {
	if tag != markup.Math && tag != markup.Svg {
		p.endLine(gapOf[tag])
	}
}

func (p *Page) value(r markup.Range) []byte { return p.source[r.Start:r.End] }

func (p *Page) hides() bool {
	style := p.value(p.scanner.Value(markup.InlineStyle))
	return string(p.value(p.scanner.Value(markup.AriaHidden))) == "true" ||
		bytes.Contains(style, []byte("display:none")) || bytes.Contains(style, []byte("display: none"))
}

// closeImplied closes the elements whose end tags may be left out before a tag.
func (p *Page) closeImplied(tag markup.Tag) {
	in := &p.innermost
	if top := p.open[len(p.open)-1].tag; top == markup.P && closesParagraph(tag) || top.Heading() && tag.Heading() {
		p.closeFrom(len(p.open) - 1)
	}
	switch tag {
	case markup.Li:
		p.closeTag(tag, max(in[markup.Ul], in[markup.Ol], in[markup.Table]))
	case markup.Dt, markup.Dd:
		p.closeTag(markup.Dt, in[markup.Dl])
		p.closeTag(markup.Dd, in[markup.Dl])
	case markup.Tr:
		p.closeTag(tag, in[markup.Table])
	case markup.Td, markup.Th:
		p.closeTag(markup.Td, in[markup.Table])
		p.closeTag(markup.Th, in[markup.Table])
	case markup.Option, markup.Button:
		p.closeTag(tag, 0)
	}
}

func closesParagraph(tag markup.Tag) bool {
	switch tag {
	case markup.Unknown, markup.Svg, markup.Math, markup.Button, markup.Label, markup.Select, markup.Textarea, markup.Noscript:
		return false
	}
	return true
}

func (p *Page) endTag() {
	tag, in := p.scanner.Tag, &p.innermost
	switch {
	case p.wordless(tag):
		p.space()
		return
	case ignored[tag] || tag.Void() || tag == markup.Template:
		return
	}
	p.partAt(tag)
	switch top := &p.open[len(p.open)-1]; {
	case tag == markup.Unknown:
		if p.open[in[tag]].key == p.scanner.Key {
			p.closeTag(tag, in[markup.Table])
		}
	case tag == top.tag || tag.Heading() && top.tag.Heading():
		p.closeFrom(len(p.open) - 1)
	case tag == markup.Table:
		p.closeTag(tag, 0)
	default:
		p.closeTag(tag, in[markup.Table])
	}
}

// closeTag closes the innermost element of a tag, if that is deeper than limit.
func (p *Page) closeTag(tag markup.Tag, limit int16) {
	if depth := p.innermost[tag]; depth > limit {
		p.closeFrom(int(depth))
	}
}

// closeFrom closes the element at a depth, and all within it.
func (p *Page) closeFrom(depth int) {
	for len(p.open) > depth {
		e := p.open[len(p.open)-1]
		p.open = p.open[:len(p.open)-1]
		p.innermost[e.tag] = e.outer
		if p.Version != 1 {
			p.closed(e, len(p.open))
		}
		n := &p.nodes[e.node]
		if n.lines == p.total.lines {
			p.nodes = p.nodes[:e.node] // it holds no line
			continue
		}
		n.counts, n.end = p.total.minus(n.counts), int32(len(p.Text))
		p.nodes[n.parent].children++
	}
	if len(p.open) < p.linkDepth {
		p.endLink()
	}
}
