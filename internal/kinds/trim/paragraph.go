package trim

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/documents"
)

// appendPieces appends the whole blocks among some ranges of repeated tokens. A piece within the
// text has at least half of minTokens, so that no stray line is picked out.
func (o *outline) appendPieces(to []piece, l layout, repeated []tokenRange, minTokens int) []piece {
	o.layout = l
	o.findLines()
	o.joinFenced()
	o.findBlocks()
	for i := range o.blocks {
		b := &o.blocks[i]
		for len(repeated) > 0 && repeated[0].end < b.end {
			repeated = repeated[1:]
		}
		b.isCut = len(repeated) > 0 && repeated[0].first <= b.first
	}
	o.findSections()
	o.keepSectionsWhole(minTokens / 2)
	for first, end := 0, 0; first < len(o.blocks); first = end + 1 {
		for end = first; end < len(o.blocks) && o.blocks[end].isCut; {
			end++
		}
		if end == first {
			continue
		}
		tokens := tokenRange{o.blocks[first].first, o.blocks[end-1].end}
		if first == 0 || end == len(o.blocks) || 2*(tokens.end-tokens.first) >= minTokens {
			to = append(to, piece{tokens, o.bytesOfBlocks(first, end)})
		}
	}
	return to
}

const (
	// plainLevel is that of a heading without Markdown's marks, which tell the levels from 1 to 6.
	plainLevel = 7
	// longestHeading is the most tokens in such a heading, and longestSignature in one with brackets.
	longestHeading   = 20
	longestSignature = 60
	// mostHeadings is the most that follow each other. More short lines are a menu or a list.
	mostHeadings = 3
)

// levelOf returns the level of a block that looks like a heading, or 0.
func (o *outline) levelOf(b *block) int {
	content := bytes.TrimSpace(o.text[b.start:b.stop])
	rest := bytes.TrimLeft(content, "#")
	if marks := len(content) - len(rest); marks > 0 && marks < plainLevel && bytes.HasPrefix(rest, []byte(" ")) && b.statements == 1 {
		return marks
	}
	longest := longestHeading
	if b.statements == 1 && bytes.IndexByte(content, '(') >= 0 {
		longest = longestSignature
	}
	if b.form == tableRow || b.statements > 1 || b.end-b.first > longest {
		return 0
	}
	last, _ := utf8.DecodeLastRune(content)
	// A numbered heading looks like a list of one item, and a question can be a heading.
	if b.form == listItem && (content[0] < '0' || content[0] > '9') || strings.ContainsRune(".:};", last) {
		return 0
	}
	if last != '?' && last != '？' && endsSentence(o.text, b.start, b.stop) {
		return 0
	}
	return plainLevel
}

// findSections tells each heading, each line with a colon and each table's first row which blocks it introduces.
func (o *outline) findSections() {
	blocks := o.blocks
	o.findHeadings()
	// next holds, for each level, the next heading of that level or above.
	var next [plainLevel + 1]int
	for level := range next {
		next[level] = len(blocks)
	}
	listEnd := len(blocks) // of the items or rows that follow
	for i := len(blocks) - 2; i >= 0; i-- {
		b, following := &blocks[i], &blocks[i+1]
		if following.form == paragraph || i+2 < len(blocks) && blocks[i+2].form != following.form {
			listEnd = i + 2
		}
		switch {
		case b.level == plainLevel && following.level > 0:
			b.sectionEnd = following.sectionEnd
		case b.level > 0:
			b.sectionEnd = next[b.level]
		case following.form == tableRow && b.form != tableRow:
			b.sectionEnd = listEnd
		case following.level > 0 && o.endsWithColon(b):
			b.sectionEnd = i + 2
		case o.endsWithColon(b):
			b.sectionEnd = max(listEnd, following.sectionEnd)
		}
		for level := b.level; level > 0 && level <= plainLevel; level++ {
			next[level] = i
		}
	}
}

func (o *outline) findHeadings() {
	blocks := o.blocks
	inARow := 0
	// The last block introduces nothing.
	for i := range len(blocks) - 1 {
		b := &blocks[i]
		isInList := b.form == listItem && (blocks[i+1].form == listItem || i > 0 && blocks[i-1].form == listItem)
		if !isInList && blocks[i+1].form != tableRow {
			b.level = o.levelOf(b)
		}
		inARow++
		if b.level != plainLevel {
			inARow = 0
		}
		for j := i - 1; inARow > mostHeadings && j >= i-mostHeadings; j-- {
			blocks[j].level = 0
		}
	}
}

func (o *outline) endsWithColon(b *block) bool {
	last, _ := utf8.DecodeLastRune(bytes.TrimSpace(o.text[b.start:b.stop]))
	return last == ':' || last == '：'
}

// keepSectionsWhole cuts a block that introduces others only with all of them, and all of them only with it.
// A heading that stays must also keep a sentence of its section, or some tokens.
func (o *outline) keepSectionsWhole(fewestTokens int) {
	firstKept := len(o.blocks) // after the current block
	for i := len(o.blocks) - 1; i >= 0; i-- {
		b := &o.blocks[i]
		switch {
		case b.isCut && firstKept >= b.sectionEnd:
		case firstKept < b.sectionEnd && (b.level == 0 || o.hasSubstance(o.blocks[firstKept:b.sectionEnd], fewestTokens)):
			b.isCut = false
		default:
			b.isCut = false
			for j := i + 1; j < b.sectionEnd; j++ {
				o.blocks[j].isCut = false
			}
		}
		if !b.isCut {
			firstKept = i
		}
	}
}

// hasSubstance reports whether the blocks that stay have a sentence, or some tokens.
func (o *outline) hasSubstance(blocks []block, fewestTokens int) bool {
	for i := range blocks {
		if b := &blocks[i]; !b.isCut {
			fewestTokens -= b.end - b.first
			if fewestTokens <= 0 || endsSentence(o.text, b.start, b.stop) {
				return true
			}
		}
	}
	return false
}

// bytesOfBlocks returns the bytes of the blocks in [first, end). One line break will take their
// place, so it leaves the rest of an empty line before or after them, if there is one.
func (o *outline) bytesOfBlocks(first, end int) documents.Span {
	span := documents.Span{End: len(o.text)}
	if first > 0 {
		span.Start = o.blocks[first-1].stop
	}
	if end < len(o.blocks) {
		span.End = o.blocks[end].start
	}
	if first == 0 || end == len(o.blocks) {
		return span
	}
	before, after := o.text[span.Start:o.blocks[first].start], o.text[o.blocks[end-1].stop:span.End]
	if size := lineBreakAt(before); size < len(before) {
		span.Start += size
	} else if size := lineBreakAt(after); size < len(after) {
		span.End -= len(after) - size
	}
	return span
}
