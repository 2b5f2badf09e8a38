package layout

import (
	"bytes"

	"github.com/minwise/minwise/internal/corpus/html/markup"
	"github.com/minwise/minwise/internal/memory"
)

// A gap is what stands between two lines.
type gap uint8

const (
	lineGap gap = iota
	paragraphGap
	cellGap
)

var gapText = [...]string{lineGap: "\n", paragraphGap: "\n\n", cellGap: " | "}

// gapOf holds what an element's start and end put between lines.
var gapOf = [markup.Tags]gap{
	markup.P: paragraphGap, markup.Pre: paragraphGap, markup.Blockquote: paragraphGap, markup.Table: paragraphGap,
	markup.H1: paragraphGap, markup.H2: paragraphGap, markup.H3: paragraphGap, markup.H4: paragraphGap, markup.H5: paragraphGap, markup.H6: paragraphGap,
}

// proseLine is how many bytes outside links a line must have before the rest counts as prose.
const proseLine = 40

const noBreakSpace = "\u00a0"

// A writer holds the line that is being written to a page's Text.
type writer struct {
	line    Block
	writing bool
	next    gap

	linkDepth int // the number of open elements at the start of the open link, or 0
	linkEnd   int // where in Text the last link ended
	jumping   bool
	bold      bool
	small     bool
	ruled     bool // a horizontal rule stands since the last line

	// Both count the page's lines. A cell follows the one before on its line if that has one line.
	rowStart, cellStart int32
	cellFollows         bool
}

func (p *Page) preformatted() bool {
	return p.innermost[markup.Pre]|p.innermost[markup.Xmp]|p.innermost[markup.Plaintext] != 0 || p.spaceDepth > 0 || p.scanner.Range().Start < p.spaceEnd
}

func (p *Page) characters(kind markup.Kind) {
	if !p.writing && !p.preformatted() && markup.Blank(p.scanner.Token()) {
		return
	}
	if !p.writing {
		p.startLine()
	}
	if p.atJoint {
		p.partSpans(p.scanner.Token())
	}
	start := len(p.Text)
	if p.preformatted() {
		p.line.code = p.Version != 1
		p.appendPreformatted(p.decoder.Text(&p.scanner, kind))
	} else {
		p.Text = p.decoder.AppendSpaced(p.Text, &p.scanner, kind)
	}
	if added := p.Text[start:]; p.jumping && (string(added) == "¶" || string(added) == "§" || string(added) == "#") {
		p.Text = p.Text[:start] // a heading's link to itself
	}
	size := int32(len(p.Text) - start)
	if p.small {
		p.line.small += size
	}
	if p.linkDepth > 0 {
		p.line.link += size
	}
	if p.jumping {
		p.line.jump += size
	}
	if p.bold {
		p.line.strong += size
	}
}

// appendPreformatted appends text with a line feed for each line end, but no empty first line.
func (p *Page) appendPreformatted(text []byte) {
	if len(p.Text) == int(p.line.Start) {
		text = bytes.TrimLeft(text, "\r\n")
	}
	for i := bytes.IndexByte(text, '\r'); i >= 0; i = bytes.IndexByte(text, '\r') {
		p.Text = append(p.Text, text[:i]...)
		p.Text = append(p.Text, '\n')
		text = bytes.TrimPrefix(text[i+1:], []byte("\n"))
	}
	p.Text = append(p.Text, text...)
}

func (p *Page) space() {
	if p.writing && len(p.Text) > int(p.line.Start) && p.Text[len(p.Text)-1] > ' ' {
		p.Text = append(p.Text, ' ')
	}
}

func (p *Page) inlineTag(kind markup.Kind) {
	switch p.scanner.Tag {
	case markup.A:
		p.endLink()
		if kind == markup.StartTag && p.scanner.Has(markup.Href) {
			p.startLink(p.value(p.scanner.Value(markup.Href)))
		}
	case markup.B, markup.Strong:
		p.bold = kind == markup.StartTag
	case markup.Small:
		p.small = kind == markup.StartTag
	}
}

func (p *Page) startLink(target []byte) {
	if p.linkEnd == len(p.Text) && !p.preformatted() {
		p.space() // style sheets keep adjacent links apart
	}
	p.linkDepth, p.jumping = len(p.open), len(target) > 0 && target[0] == '#'
}

func (p *Page) endLink() {
	if p.linkDepth > 0 {
		p.linkDepth, p.jumping, p.linkEnd = 0, false, len(p.Text)
	}
}

// lineBreak handles br, which ends a line but not its block.
func (p *Page) lineBreak() {
	if !p.writing {
		return
	}
	if !p.preformatted() && (p.Version == 1 || len(p.Text) > int(p.line.Start)) {
		p.Text = bytes.TrimSuffix(p.Text, []byte(" "))
	}
	if !bytes.HasSuffix(p.Text, []byte("\n\n")) && len(p.Text) > int(p.line.Start) {
		p.Text = append(p.Text, '\n')
	}
}

func (p *Page) startRow() {
	p.rowStart, p.cellStart, p.cellFollows = p.total.lines, p.total.lines, false
}

func (p *Page) startCell() {
	p.cellFollows = p.total.lines > p.rowStart && p.total.lines <= p.cellStart+1
	p.cellStart = p.total.lines
}

func (p *Page) startLine() {
	before := p.next
	switch {
	case p.cellFollows && p.within(markup.Tr) && p.Version == 1:
		before = cellGap
	case p.open[len(p.open)-1].tag == markup.P && p.nodes[p.open[len(p.open)-1].node].list != 0:
		before = lineGap
	}
	if len(p.Blocks) > 0 {
		p.Text = append(p.Text, gapText[before]...)
	}
	marker := p.nextMarker()
	p.Text = append(p.Text, marker...)
	p.line = Block{Start: int32(len(p.Text)), lines: 1, before: before, lead: uint8(len(marker)), unseen: p.unseen(), folded: p.folded}
	p.writing = true
}

// endLine ends the line, if there is one, and asks for at least a gap before the next.
func (p *Page) endLine(g gap) {
	if p.writing {
		p.finishLine()
	}
	p.next = max(p.next, g)
}

func (p *Page) finishLine() {
	line := &p.line
	p.writing = false
	line.End = line.Start + int32(len(trimEnd(p.Text[min(int(line.Start), len(p.Text)):])))
	if line.Size() == 0 {
		p.Text = p.Text[:max(0, int(line.Start)-int(line.lead)-len(gapText[line.before]))]
		return
	}
	p.Text = p.Text[:line.End]
	p.usedMarker(int(line.lead))
	line.ruled = p.ruled
	p.next, p.cellFollows, p.ruled = lineGap, false, false
	line.node = p.open[len(p.open)-1].node
	line.link = min(line.link, line.Size())
	for level, depth := range p.innermost[markup.H1 : markup.H6+1] {
		if depth > 0 {
			line.heading = uint8(level + 1)
		}
	}
	p.count(line)
	if line.heading > 0 {
		line.apart = p.within(markup.Nav) || p.within(markup.Aside) || p.within(markup.Footer)
		p.total.headings++
	}
	if len(p.Blocks) < maxParts {
		p.Blocks = append(memory.Grow(p.Blocks, 1), *line)
	} else {
		p.Blocks[maxParts-1].absorb(line, 0)
	}
}

func (p *Page) count(line *Block) {
	p.total.text += line.Size()
	p.total.link += line.link
	p.total.prose += max(0, line.Size()-line.link-proseLine)
	p.total.lines++
}

func trimEnd(text []byte) []byte {
	for n := len(text); n > 0; n = len(text) {
		switch {
		case text[n-1] <= ' ':
			text = text[:n-1]
		case n > 1 && string(text[n-2:]) == noBreakSpace:
			text = text[:n-2]
		default:
			return text
		}
	}
	return text
}

// AppendBlock appends block i to the text of earlier blocks, the last of which was previous.
func (p *Page) AppendBlock(dst []byte, i, previous int) []byte {
	b := &p.Blocks[i]
	switch {
	case len(dst) == 0:
	case previous == i-1:
		dst = append(dst, gapText[b.before]...)
	default:
		dst = append(dst, gapText[paragraphGap]...)
	}
	return append(dst, p.Text[b.Start-int32(b.lead):b.End]...)
}
