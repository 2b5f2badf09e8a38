package layout

import (
	"bytes"

	"github.com/minwise/minwise/internal/corpus/html/markup"
)

// The cells of a row are first written as lines. When the row ends, and it looks like data rather
// than the layout of a page, they are written again as one line with a bar between two columns.

const (
	maxColumns = 64
	// A cell of data has at most so many lines and bytes. Under a header it may have more.
	cellLines, cellBytes = 4, 1000
	headedFactor         = 4
)

type tables struct {
	openTables []table
	// cells holds those of the open rows, from the outermost.
	cells []cell
}

type table struct {
	depth int
	// headed says that it has had a row of header cells, and hasData one of several values.
	headed, hasData bool
	// covered holds for each column how many more rows a cell above spans.
	covered [maxColumns]uint8

	// These are of the current row. rowDepth is 0 outside one.
	rowDepth, firstBlock, firstCell, columns, headers int
	holdsTable                                        bool
}

type cell struct {
	firstBlock, column, span int
}

func (p *Page) currentTable() *table {
	if len(p.openTables) == 0 {
		return nil
	}
	return &p.openTables[len(p.openTables)-1]
}

func (p *Page) openTable(depth int) {
	if outer := p.currentTable(); outer != nil {
		outer.holdsTable = true
	}
	p.openTables = append(p.openTables, table{depth: depth})
}

func (p *Page) closeTable(depth int) {
	if t := p.currentTable(); t != nil && t.depth == depth {
		p.openTables = p.openTables[:len(p.openTables)-1]
	}
}

func (p *Page) openRow(depth int) {
	if t := p.currentTable(); t != nil && t.rowDepth == 0 {
		t.rowDepth, t.firstBlock, t.firstCell = depth, len(p.Blocks), len(p.cells)
		t.columns, t.headers, t.holdsTable = 0, 0, false
	}
}

func (p *Page) openCell(tag markup.Tag) {
	t := p.currentTable()
	if t == nil || t.rowDepth == 0 || p.unseenDepth > t.rowDepth || len(p.cells) == maxParts {
		return
	}
	t.passCovered()
	s := &p.scanner
	span := min(max(number(p.value(s.Value(markup.Colspan))), 1), maxColumns)
	if rows := number(p.value(s.Value(markup.Rowspan))); rows > 1 {
		for column := t.columns; column < min(t.columns+span, maxColumns); column++ {
			t.covered[column] = uint8(min(rows, 255))
		}
	}
	p.cells = append(p.cells, cell{len(p.Blocks), t.columns, span})
	t.columns += span
	if tag == markup.Th {
		t.headers++
	}
}

func (t *table) passCovered() {
	for t.columns < maxColumns && t.covered[t.columns] > 0 {
		t.columns++
	}
}

func (p *Page) closeRow(row int32, depth int) {
	t := p.currentTable()
	if t == nil || t.rowDepth != depth {
		return
	}
	t.passCovered()
	cells := p.cells[t.firstCell:]
	if filled, ok := p.holdsData(t, cells); ok && (filled > 1 || filled == 1 && (t.hasData || t.headers > 0) && cells[0].span < t.columns) {
		p.joinCells(t, row, cells)
		t.hasData = true
		t.headed = t.headed || t.headers > 1
	}
	for column := range min(t.columns, maxColumns) {
		t.covered[column] -= min(t.covered[column], 1)
	}
	t.rowDepth, p.cells = 0, p.cells[:t.firstCell]
}

// linesOf returns those of the i-th cell.
func (p *Page) linesOf(cells []cell, i int) []Block {
	if i+1 < len(cells) {
		return p.Blocks[cells[i].firstBlock:cells[i+1].firstBlock]
	}
	return p.Blocks[cells[i].firstBlock:]
}

// holdsData also counts the cells that have text.
func (p *Page) holdsData(t *table, cells []cell) (filled int, ok bool) {
	if len(cells) == 0 || cells[0].firstBlock != t.firstBlock || t.holdsTable || p.writing || len(p.Blocks) == maxParts {
		return 0, false
	}
	factor := 1
	if t.headed {
		factor = headedFactor
	}
	for i := range cells {
		var lines, size int
		for _, b := range p.linesOf(cells, i) {
			breaks := bytes.Count(p.Text[b.Start:b.End], []byte("\n"))
			if b.heading == 1 || b.code && breaks > 0 {
				return 0, false
			}
			lines += 1 + breaks
			size += int(b.Size())
		}
		if lines > factor*cellLines || size > factor*cellBytes {
			return 0, false
		}
		filled += min(lines, 1)
	}
	return filled, true
}

// joinCells replaces the last lines, which are those of a row, with one.
func (p *Page) joinCells(t *table, row int32, cells []cell) {
	first := cells[0].firstBlock
	joined := Block{node: row, header: !t.hasData, before: paragraphGap, ruled: p.Blocks[first].ruled, unseen: p.unseenDepth > 0, folded: p.folded, row: true}
	if t.hasData {
		joined.before = lineGap
	}
	text, column := p.scratch[:0], 0
	moveTo := func(next int) {
		for ; column < next; column++ {
			text = append(text, " |"...)
		}
	}
	for i, c := range cells {
		moveTo(c.column)
		for _, b := range p.linesOf(cells, i) {
			if !b.unseen || joined.unseen {
				text = appendCell(append(text, ' '), p.Text[b.Start:b.End])
				joined.absorb(&b, row)
			}
		}
	}
	moveTo(t.columns - 1)
	p.scratch, text = text, bytes.TrimPrefix(text, []byte(" "))

	p.Text = p.Text[:0]
	if first > 0 {
		p.Text = append(p.Text[:p.Blocks[first-1].End], gapText[joined.before]...)
	}
	joined.Start = int32(len(p.Text))
	p.Text = append(p.Text, text...)
	joined.End, joined.lines = int32(len(p.Text)), 1
	joined.link = min(joined.link, joined.Size())
	p.Blocks = append(p.Blocks[:first], joined)

	n := &p.nodes[row]
	p.nodes, n.children = p.nodes[:row+1], 0
	images, controls := p.total.images, p.total.controls
	p.total = n.counts
	p.total.images, p.total.controls = images, controls
	p.count(&joined)
}

// atEmptyCell reports whether a cell of data has no text yet.
func (p *Page) atEmptyCell() bool {
	t := p.currentTable()
	return t != nil && t.hasData && t.rowDepth > 0 && !p.writing && len(p.cells) > t.firstCell && p.cells[len(p.cells)-1].firstBlock == len(p.Blocks)
}

// cellImage writes the name of an image that is a cell's value, such as a tick.
func (p *Page) cellImage() {
	const longestName = 12
	if alt := p.value(p.scanner.Value(markup.Alt)); len(alt) > 0 && len(alt) <= longestName && p.atEmptyCell() {
		p.startLine()
		p.Text = append(p.Text, markup.Unescape(alt)...)
		p.space()
	}
}

func appendCell(dst, text []byte) []byte {
	for {
		i := bytes.IndexAny(text, "\n|")
		if i < 0 {
			return append(dst, text...)
		}
		dst = append(dst, text[:i]...)
		if text[i] == '|' {
			dst = append(dst, `\|`...)
		} else if i > 0 {
			dst = append(dst, ' ')
		}
		text = text[i+1:]
	}
}
