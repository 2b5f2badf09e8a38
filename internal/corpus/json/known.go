package json

import (
	"bytes"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// A knownMember is one of a record's own members. Most records have the same names in the same order as
// the record before, so what was wanted of each need not be worked out again.
type knownMember struct {
	// head is the member as written, up to its colon. It is empty if the member was not learned.
	head []byte
	// field ends here, or is -1. exact says that the name is that field's to the letter.
	field     int
	exact     bool
	pageField int
}

// The bounds of what is learned.
const maxKnown, maxHead = 64, 128

// record parses the object that is a whole record.
func (p *parser) record() error {
	index := -1
	return p.members(0, '}', func() error {
		index++
		if index < len(p.known) && p.names == nil {
			if known := &p.known[index]; len(known.head) > 0 && bytes.HasPrefix(p.data[p.at:], known.head) {
				return p.knownMember(known)
			}
		}
		return p.newMember(index)
	})
}

func (p *parser) knownMember(known *knownMember) error {
	p.at += len(known.head)
	if known.field < 0 {
		return p.memberValue(place{depth: 1}, known.pageField)
	}
	f := &p.fields[known.field]
	if f.present || known.pageField >= 0 || p.skipSpace() != '"' {
		inner := place{depth: 1}
		p.endAt(known.field, known.exact, &inner)
		return p.memberValue(inner, known.pageField)
	}
	// This is what endAt and value do for a field's first value, if that is a string.
	f.present, f.exact, f.element, f.first = true, known.exact, 0, 0
	f.values = append(f.values, value{})
	v := &f.values[0]
	v.kind, v.start = '"', int32(p.at)
	text, err := p.text()
	v.text, v.end = text, int32(p.at)
	p.used += len(text)
	p.values++
	return p.checkValues(err)
}

// newMember parses the member at some index, and learns it if it is just one field's value or nobody's.
func (p *parser) newMember(index int) error {
	start := p.at
	name, inner, err := p.name(place{passing: 1<<len(p.fields) - 1})
	if err != nil {
		return err
	}
	known := knownMember{field: -1, pageField: scan.PageField(string(name))}
	if index == len(p.known) && index < maxKnown {
		p.known = append(p.known, knownMember{})
	}
	isPlain := inner.passing == 0 && inner.named == inner.ending && inner.named.rest() == 0 && inner.named&p.selective == 0
	if isPlain && index < len(p.known) && p.at-start <= maxHead {
		known.head = p.known[index].head[:0]
		known.head = append(known.head, p.data[start:p.at]...)
		if inner.ending != 0 {
			known.field = inner.ending.first()
			known.exact = p.fields[known.field].exact
		}
		p.known[index] = known
	}
	return p.memberValue(inner, known.pageField)
}

func (p *parser) memberValue(at place, pageField int) error {
	p.skipSpace()
	from := p.at
	err := p.value(at)
	if pageField >= 0 {
		p.page[pageField] = scan.Span{Start: from, End: p.at}
	}
	return err
}
