package trim

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"
)

// An outline divides a text into the blocks that --boundary paragraph cuts whole or not at all.
// Its buffers pass from text to text.
type outline struct {
	layout
	lines  []line
	blocks []block
	// hasEmptyLines says that one lies between two other lines.
	hasEmptyLines bool
	// open holds, for each kind of bracket, the lines of those that are not yet closed.
	open [3][]int32
}

// A line is one that is not empty, without its line break.
type line struct {
	start, end int32
	// reach is the last line that must be in the same block, because it closes what this one opens.
	reach      int32
	afterEmpty bool
}

// A block is a paragraph, a list item, a table row or some code. It has at least one token.
type block struct {
	tokenRange
	// start and stop are the bytes where its first line starts and its last one ends.
	start, stop int
	form        form
	// statements counts its lines, where those that brackets or indentation join are one.
	statements int
	// level is that of a heading, or 0. The block introduces those before sectionEnd, if any.
	level, sectionEnd int
	isCut             bool
}

type form uint8

const (
	paragraph form = iota
	listItem
	// tableRow is a row after the first, which is a paragraph.
	tableRow
)

// The classes of the bytes that findLines looks at. A bracket's class is its place in the outline's open.
const (
	opening   = 1
	closing   = 4
	lineBreak = 7
)

var byteClass = [256]uint8{
	'(': opening, '[': opening + 1, '{': opening + 2, ')': closing, ']': closing + 1, '}': closing + 2,
	// The last two start the line breaks that are not ASCII.
	'\n': lineBreak, '\r': lineBreak, '\v': lineBreak, '\f': lineBreak, 0xc2: lineBreak, 0xe2: lineBreak,
}

// nextClassed returns the place of the next byte that has a class, or the end of the text.
func nextClassed(text []byte, at int) int {
	for ; at+4 <= len(text); at += 4 {
		if four := text[at : at+4]; byteClass[four[0]]|byteClass[four[1]]|byteClass[four[2]]|byteClass[four[3]] != 0 {
			break
		}
	}
	for at < len(text) && byteClass[text[at]] == 0 {
		at++
	}
	return at
}

func (o *outline) findLines() {
	o.lines, o.hasEmptyLines = o.lines[:0], false
	for i := range o.open {
		o.open[i] = o.open[i][:0]
	}
	start, afterEmpty := 0, false
	for at := nextClassed(o.text, 0); at < len(o.text); at = nextClassed(o.text, max(at+1, start)) {
		switch class := byteClass[o.text[at]]; {
		case class < closing:
			o.open[class-opening] = append(o.open[class-opening], int32(len(o.lines)))
		case class < lineBreak:
			o.closeBracket(&o.open[class-closing])
		default:
			if size := lineBreakAt(o.text[at:]); size > 0 {
				afterEmpty = !o.addLine(start, at, afterEmpty)
				start = at + size
			}
		}
	}
	o.addLine(start, len(o.text), afterEmpty)
}

// closeBracket takes one in the line that will be added next. One that closes nothing is ignored,
// as is one that is never closed.
func (o *outline) closeBracket(open *[]int32) {
	if n := len(*open) - 1; n >= 0 {
		if first := (*open)[n]; int(first) < len(o.lines) {
			o.lines[first].reach = int32(len(o.lines))
		}
		*open = (*open)[:n]
	}
}

func (o *outline) addLine(start, end int, afterEmpty bool) (added bool) {
	if len(bytes.TrimSpace(o.text[start:end])) == 0 {
		return false
	}
	o.hasEmptyLines = o.hasEmptyLines || afterEmpty && len(o.lines) > 0
	o.lines = append(o.lines, line{start: int32(start), end: int32(end), afterEmpty: afterEmpty})
	return true
}

// lineBreakAt returns the size of the line break at the start of a text, or 0.
func lineBreakAt(text []byte) int {
	if text[0] == '\r' && len(text) > 1 && text[1] == '\n' {
		return 2
	}
	if r, size := utf8.DecodeRune(text); r == '\n' || strings.ContainsRune(lineBreaks, r) {
		return size
	}
	return 0
}

// content returns a line without the space around it, and the width of its indentation.
func (o *outline) content(i int) (content []byte, indent int) {
	content = o.text[o.lines[i].start:o.lines[i].end]
	for ; content[0] == ' ' || content[0] == '\t'; content = content[1:] {
		indent++
		if content[0] == '\t' {
			indent += 7
		}
	}
	return bytes.TrimSpace(content), indent
}

// fences are the marks around code and comments that hold empty lines.
var fences = [...]struct{ opening, closing []byte }{
	{[]byte("```"), []byte("```")}, {[]byte("~~~"), []byte("~~~")}, {[]byte("$$"), []byte("$$")}, {[]byte("/*"), []byte("*/")},
}

// joinFenced gives each line that opens a fence the reach of the line that closes it.
func (o *outline) joinFenced() {
	var neverClosed [len(fences)]bool
	for i := 0; i < len(o.lines); i++ {
		content, _ := o.content(i)
		if strings.IndexByte("`~$/", content[0]) < 0 {
			continue
		}
		for f, fence := range fences {
			rest, opens := bytes.CutPrefix(content, fence.opening)
			// Tildes right below a line underline it.
			isUnderline := content[0] == '~' && i > 0 && !o.lines[i].afterEmpty
			if !opens || isUnderline || neverClosed[f] || bytes.Contains(rest, fence.closing) {
				continue
			}
			n := slices.IndexFunc(o.lines[i+1:], func(l line) bool { return bytes.Contains(o.text[l.start:l.end], fence.closing) })
			neverClosed[f] = n < 0
			o.lines[i].reach = max(o.lines[i].reach, int32(i+1+n))
			i += 1 + n
		}
	}
}

func (o *outline) findBlocks() {
	o.blocks = o.blocks[:0]
	const none = 1 << 30
	reach, lastCells := -1, 0
	// The lines that are indented below a list item or a colon belong to it.
	parentIndent := none
	for i, l := range o.lines {
		content, indent := o.content(i)
		isJoined, isItem, rowCells := i <= reach, itemMarker(content), cells(content)
		isIndented := indent > parentIndent
		if !isIndented {
			parentIndent = none
			if isItem && !isJoined || content[len(content)-1] == ':' {
				parentIndent = indent
			}
		}
		switch {
		case i > 0 && (isJoined || isIndented):
		case rowCells > 1 && rowCells == lastCells && !l.afterEmpty:
			o.startBlock(l, tableRow)
		case isItem:
			o.startBlock(l, listItem)
		case i == 0 || l.afterEmpty || !o.hasEmptyLines && !isWrapped(o.text, int(o.lines[i-1].end)):
			o.startBlock(l, paragraph)
		}
		b := &o.blocks[len(o.blocks)-1]
		b.stop = int(l.end)
		if !isJoined && !isUnderline(content) && (b.statements == 0 || l.afterEmpty || indent == 0) {
			b.statements++
		}
		reach, lastCells = max(reach, int(l.reach)), rowCells
	}
	o.countTokens()
}

func (o *outline) startBlock(l line, f form) {
	o.blocks = append(o.blocks, block{start: int(l.start), form: f})
}

// countTokens gives the blocks their tokens. One without any joins the block before it, or else the next.
func (o *outline) countTokens() {
	all, first := o.blocks, 0
	o.blocks = o.blocks[:0]
	for _, b := range all {
		n := 0
		for first+n < len(o.spans) && int(o.spans[first+n].Start) < b.stop {
			n++
		}
		switch {
		case n > 0:
			b.tokenRange = tokenRange{first, first + n}
			o.blocks = append(o.blocks, b)
			first += n
		case len(o.blocks) > 0:
			o.blocks[len(o.blocks)-1].stop = b.stop
		}
	}
}

// itemMarker reports whether a line, without its indentation, starts with a bullet or an item's number.
func itemMarker(line []byte) bool {
	digits := 0
	for digits < min(len(line), 3) && line[digits] >= '0' && line[digits] <= '9' {
		digits++
	}
	marks := "-*+•◦‣▪·"
	if digits > 0 {
		marks = ".)"
	}
	r, size := utf8.DecodeRune(line[digits:])
	return len(line) > digits+size && (line[digits+size] == ' ' || line[digits+size] == '\t') && strings.ContainsRune(marks, r)
}

// cells counts those of a line that is a table's row. Any other line has one.
func cells(line []byte) int {
	if n := bytes.Count(line, []byte("|")); n > 1 || n == 1 && bytes.Contains(line, []byte(" | ")) {
		return n + 1
	}
	return bytes.Count(bytes.TrimLeft(line, " \t"), []byte("\t")) + 1
}

func isUnderline(line []byte) bool {
	return strings.IndexByte("=-~^*", line[0]) >= 0 && len(bytes.TrimLeft(line, "=-~^*")) == 0
}
