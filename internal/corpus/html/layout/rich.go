package layout

import (
	"bytes"
	"slices"

	"github.com/minwise/minwise/internal/corpus/html/markup"
)

// Version 2 writes what the markup means, beyond its words: formulas, superscripts, the columns of
// tables, the numbers of lists, and the lines of code. It leaves out what a reader does not see.

// rich holds what that takes. Depths are those of open elements, or 0.
type rich struct {
	classes hintCache
	// ahead finds the end of an element. budget is how many more bytes it may read in vain.
	ahead  markup.Scanner
	budget int
	// spans holds the inline elements at whose end something is to be done.
	spans []span

	unseenDepth, spaceDepth int
	// unseenEnd and spaceEnd are the same for inline elements, as places in the source.
	unseenEnd, spaceEnd int32
	// folded says that a reader can unfold what is unseen.
	folded     bool
	divsInCode int
	inCode     bool
	// spanEnd is where in Text the last span ended, and atJoint says that another starts there.
	spanEnd int
	atJoint bool

	formulas
	listState
	tables
	scratch []byte
}

type span struct {
	tag markup.Tag
	// end is the place of its end tag in the source, and start that of its text in Text.
	end, start int32
	lines      int32
}

func (p *Page) resetRich() {
	p.budget, p.spans = 4*len(p.source), p.spans[:0]
	p.unseenDepth, p.spaceDepth, p.unseenEnd, p.spaceEnd, p.divsInCode = 0, 0, 0, 0, 0
	p.spanEnd, p.atJoint, p.inCode, p.folded = -1, false, false, false
	p.formulas, p.summary, p.isArticle = formulas{}, nil, false
	p.listState = listState{openLists: p.openLists[:0], marker: p.marker[:0]}
	p.tables = tables{openTables: p.openTables[:0], cells: p.cells[:0]}
}

// findEnd moves p.ahead to the end tag of the current element, and counts the bytes of text on
// the way. It gives up at a text that accept refuses, if accept is not nil.
func (p *Page) findEnd(accept func(text []byte) bool) (size int, found bool) {
	p.ahead = p.scanner
	s, from := &p.ahead, int(p.scanner.Range().End)
	for depth := 1; depth > 0; {
		kind := s.Next()
		if kind == markup.Done || int(s.Range().End)-from > p.budget || kind == markup.Characters && accept != nil && !accept(s.Token()) {
			p.budget -= int(s.Range().End) - from
			return 0, false
		}
		switch {
		case kind == markup.Characters:
			size += len(bytes.TrimSpace(s.Token()))
		case s.Key != p.scanner.Key:
		case kind == markup.StartTag:
			depth++
		case kind == markup.EndTag:
			depth--
		}
	}
	p.budget -= int(s.Range().End) - from
	return size, true
}

// skipElement moves past the current element, if it has an end.
func (p *Page) skipElement(accept func(text []byte) bool) bool {
	_, found := p.findEnd(accept)
	if found {
		p.scanner = p.ahead
	}
	return found
}

// skipLineNumbers moves past the current element if it holds only numbers that follow each other,
// and at least so many.
func (p *Page) skipLineNumbers(least int) bool {
	count, last := 0, 0
	_, found := p.findEnd(func(text []byte) bool {
		for word := range bytes.FieldsSeq(bytes.ReplaceAll(text, []byte("&#160;"), nil)) {
			n := number(word)
			if n < 0 || count > 0 && n != last+1 {
				return false
			}
			count, last = count+1, n
		}
		return true
	})
	if found && count >= least {
		p.scanner = p.ahead
	}
	return found && count >= least
}

// number returns the value of a few digits, or -1.
func number(digits []byte) int {
	if len(digits) == 0 || len(digits) > 7 {
		return -1
	}
	n := 0
	for _, c := range digits {
		if c-'0' > 9 {
			return -1
		}
		n = 10*n + int(c-'0')
	}
	return n
}

// shortAside is the size up to which hidden text within a line is left out at once.
const shortAside = 200

// richInline handles an inline tag, and reports whether nothing is left to do for it.
func (p *Page) richInline(kind markup.Kind) bool {
	s := &p.scanner
	if s.Tag == markup.Code {
		p.inCode = kind == markup.StartTag
	}
	if kind == markup.EndTag {
		if len(p.spans) > 0 {
			p.endSpans()
		}
		if s.Tag == markup.Span {
			p.spanEnd = len(p.Text)
		}
		return false
	}
	if kind != markup.StartTag {
		return false
	}
	if found := p.hints(); found != 0 && p.hintedInline(found) {
		return true
	}
	switch s.Tag {
	case markup.Span:
		p.atJoint = p.spanEnd == len(p.Text)
	case markup.Sup, markup.Sub, markup.Del:
		p.openSpan(s.Tag)
	case markup.A:
		// Code that links each line to itself shows the line's number.
		return p.within(markup.Pre) && p.atLineStart() && bytes.HasPrefix(p.value(s.Value(markup.Href)), []byte("#")) && p.skipLineNumbers(1)
	}
	return false
}

func (p *Page) hintedInline(found hints) bool {
	if p.skipsHinted(found) {
		return true
	}
	// In a cell that shows only an icon, what screen readers get is the value.
	if found&isUnseen != 0 || found&isAside != 0 && !p.atEmptyCell() {
		size, ok := p.findEnd(nil)
		if ok && size <= shortAside && (found&isAside != 0 || !p.unfolds()) && !bytes.Contains(p.source[p.scanner.Range().End:p.ahead.Range().Start], []byte("<math")) {
			p.scanner = p.ahead
			return true
		}
		if ok && size > shortAside && !p.unseen() {
			p.endLine(lineGap)
			p.unseenEnd, p.folded = p.ahead.Range().Start, p.unfolds()
			p.spans = append(p.spans, span{tag: markup.Div, end: p.unseenEnd})
		}
	}
	if found&isClassifier != 0 && !p.atLineStart() && p.Text[len(p.Text)-1] != ' ' {
		p.Text = append(p.Text, ": "...)
	}
	if found&keepsSpace != 0 && p.scanner.Tag == markup.Code {
		if _, ok := p.findEnd(nil); ok {
			p.spaceEnd = p.ahead.Range().Start
		}
	}
	if found&isBlock != 0 || found&isCodeLine != 0 && p.within(markup.Pre) {
		p.breakLine()
	}
	if found&isBlock != 0 {
		p.openSpan(markup.Br)
	}
	return false
}

// skipsHinted handles the hints that make an element of any tag give way, and reports whether one did.
func (p *Page) skipsHinted(found hints) bool {
	return found&isFormula != 0 && p.formulaWithin() || found&isPreview != 0 && p.hasFormulaScripts() && p.skipElement(nil) ||
		found&isGutter != 0 && (p.within(markup.Pre) || p.within(markup.Tr) || len(p.value(p.scanner.Value(markup.Class))) > 3) && p.skipLineNumbers(1)
}

// openSpan notes the current element, whose end is to be treated as that of a tag.
func (p *Page) openSpan(as markup.Tag) {
	if _, ok := p.findEnd(nil); ok && len(p.spans) < maxDepth {
		start := int32(-1) // which stands for that of the next line
		if p.writing {
			start = int32(len(p.Text))
		}
		p.spans = append(p.spans, span{as, p.ahead.Range().Start, start, p.total.lines})
	}
}

func (p *Page) endSpans() {
	at := p.scanner.Range().Start
	for len(p.spans) > 0 && p.spans[len(p.spans)-1].end <= at {
		s := p.spans[len(p.spans)-1]
		p.spans = p.spans[:len(p.spans)-1]
		switch {
		case s.tag == markup.Br:
			p.breakLine()
		case s.tag == markup.Div:
			p.endLine(lineGap)
		case s.end == at && p.writing && s.lines == p.total.lines:
			p.enclose(s.tag, int(max(s.start, p.line.Start)))
		}
	}
}

// enclose marks the text from start on as raised, lowered or struck out.
func (p *Page) enclose(tag markup.Tag, start int) {
	if start >= len(p.Text) {
		return
	}
	text := bytes.TrimLeft(p.Text[start:], " ")
	start = len(p.Text) - len(text)
	text = trimEnd(text)
	before, after := "~~", "~~"
	if tag != markup.Del {
		before, after = map[bool]string{true: "^{", false: "_{"}[tag == markup.Sup], "}"
	}
	if len(text) == 0 || tag != markup.Del && standsAlone(text) {
		return
	}
	p.Text = slices.Insert(p.Text, start+len(text), []byte(after)...)
	p.Text = slices.Insert(p.Text, start, []byte(before)...)
}

// standsAlone reports whether a superscript is understood without a mark.
func standsAlone(text []byte) bool {
	switch string(text) {
	case "st", "nd", "rd", "th", "®", "™", "©", "*", "†", "‡", "°", "$", "€", "£", ",":
		return true
	}
	return text[0] == '['
}

// partSpans puts a space between two spans, if the second starts what looks like a new word.
// Style sheets keep those apart.
func (p *Page) partSpans(text []byte) {
	p.atJoint = false
	if !p.writing || len(p.Text) != p.spanEnd || len(p.Text) < int(p.line.Start)+2 || p.preformatted() || p.inCode {
		return
	}
	before, last, next := p.Text[len(p.Text)-2], p.Text[len(p.Text)-1], text[0]
	endsWord := last-'a' < 26 || last-'0' < 10 || before-'a' < 26 && (last == ':' || last == '!' || last == '?')
	startsWord := next-'A' < 26 && len(text) > 1 && text[1]-'a' < 26 || next == '$' || next-'0' < 10 && last-'0' >= 10
	if endsWord && startsWord {
		p.space()
	}
}

func (p *Page) atLineStart() bool {
	return !p.writing || len(p.Text) == int(p.line.Start) || p.Text[len(p.Text)-1] == '\n'
}

// breakLine is lineBreak, but makes no empty line.
func (p *Page) breakLine() {
	if !p.atLineStart() {
		p.lineBreak()
	}
}

func (p *Page) unseen() bool { return p.unseenDepth > 0 || p.scanner.Range().Start < p.unseenEnd }

var rubyKey, baseKey, readingKey, bracketKey = markup.KeyOf("ruby"), markup.KeyOf("rb"), markup.KeyOf("rt"), markup.KeyOf("rp")

// withinLine reports whether an unknown tag is one that does not part lines.
func withinLine(key uint64) bool {
	return key == rubyKey || key == baseKey || key == readingKey || key == bracketKey || key == officeKey
}

var officeKey, mathJaxKey = markup.KeyOf("o:p"), markup.KeyOf("mjx-container")

// richStart handles any other start tag, and reports whether nothing is left to do for it.
// Otherwise it returns the tag's hints.
func (p *Page) richStart(kind markup.Kind) (found hints, done bool) {
	switch s := &p.scanner; s.Tag {
	case markup.Script:
		return 0, kind == markup.StartTag && p.formulaScript()
	case markup.Meta:
		p.noteMeta()
	case markup.Img:
		if p.formulaImage() {
			return 0, true
		}
		p.cellImage()
	case markup.Math:
		return 0, kind == markup.StartTag && p.formulaElement()
	case markup.Unknown:
		if kind == markup.StartTag && (s.Key == readingKey || s.Key == bracketKey) {
			p.skipReading()
			return 0, true
		}
		if withinLine(s.Key) || s.Key == mathJaxKey && kind == markup.StartTag && p.formulaWithin() {
			return 0, true
		}
	case markup.Pre:
		if kind == markup.StartTag && p.within(markup.Td) && p.skipLineNumbers(2) {
			return 0, true
		}
	}
	if kind != markup.StartTag || p.scanner.Tag.Void() {
		return 0, false
	}
	found = p.hints()
	if found != 0 && p.skipsHinted(found) {
		return 0, true
	}
	if p.scanner.Tag == markup.Div && p.within(markup.Pre) {
		p.divsInCode++
		p.breakLine()
		return 0, true
	}
	return found, false
}

// skipReading moves past the pronunciation above a word, whose end tag may be left out.
func (p *Page) skipReading() {
	for s := &p.scanner; ; {
		p.ahead = *s
		kind := p.ahead.Next()
		if kind != markup.Characters && (kind == markup.Done || !p.ahead.Tag.Inline()) {
			return
		}
		*s = p.ahead
	}
}

// richEnd is richStart for an end tag.
func (p *Page) richEnd() (done bool) {
	if p.scanner.Tag == markup.Div && p.divsInCode > 0 {
		p.divsInCode--
		p.breakLine()
		return true
	}
	return p.scanner.Tag == markup.Unknown && withinLine(p.scanner.Key)
}

// opened takes the element that is now the innermost.
func (p *Page) opened(tag markup.Tag, found hints) {
	depth := len(p.open) - 1
	if found&(isUnseen|isAside) != 0 && p.unseenDepth == 0 && (found&isUnseen != 0 || !tag.Heading()) {
		p.unseenDepth, p.folded = depth, p.unfolds()
	}
	if found&keepsSpace != 0 && p.spaceDepth == 0 {
		p.spaceDepth = depth
	}
	switch tag {
	case markup.Ul, markup.Ol:
		p.openList(tag, depth)
	case markup.Li:
		p.openItem(depth)
	case markup.Table:
		p.openTable(depth)
	case markup.Tr:
		p.openRow(depth)
	case markup.Td, markup.Th:
		p.openCell(tag)
	}
}

// closed takes the element that was at a depth, before its counts are final.
func (p *Page) closed(e element, depth int) {
	switch e.tag {
	case markup.Ul, markup.Ol, markup.Li:
		p.closeList(depth)
	case markup.Tr:
		p.closeRow(e.node, depth)
	case markup.Table:
		p.closeTable(depth)
	case markup.Pre:
		p.divsInCode = 0
	}
	if depth == p.unseenDepth {
		p.unseenDepth = 0
	}
	if depth == p.spaceDepth {
		p.spaceDepth = 0
	}
}
