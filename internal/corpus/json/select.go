package json

import (
	"math"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// matchSelectors finds the fields that have a selector for a member.
func (p *parser) matchSelectors(name []byte, outer place, inner *place) {
	for set := outer.passing & p.selective; set != 0; set = set.rest() {
		i := set.first()
		path := &p.fields[i].path
		switch {
		case outer.matched <= path.Selectors[0].At && path.Written[outer.matched:] == string(name):
			p.endAt(i, true, inner) // the brackets are part of its name
		case (inner.ending|inner.passing)&(1<<i) != 0 && p.selector(i, inner) != nil:
			inner.selecting |= 1 << i
		}
	}
}

// selector returns the one that a field has at a place, or nil.
func (p *parser) selector(field int, at *place) *scan.Selector {
	path, offset := &p.fields[field].path, at.matched-1
	if at.ending&(1<<field) != 0 {
		offset = len(path.Name)
	}
	for i := range path.Selectors {
		if path.Selectors[i].At == offset {
			return &path.Selectors[i]
		}
	}
	return nil
}

// choose returns what is wanted of the element at p.at, once the selectors have had their say.
func (p *parser) choose(at place, index, length int) place {
	for ; at.selecting != 0; at.selecting = at.selecting.rest() {
		field := at.selecting.first()
		s := p.selector(field, &at)
		if s.Field == "" && !s.ChoosesIndex(index, length) || s.Field != "" && !s.ChoosesValue(p.peekField(s.Field)) {
			at.ending &^= 1 << field
			at.passing &^= 1 << field
		}
	}
	return at
}

// lookAhead returns a parser that stands where p does, and picks one field. Its errors do not
// matter, because p will meet them too.
func (p *parser) lookAhead(name string) *parser {
	if p.lookahead == nil {
		p.lookahead = &parser{fields: make([]field, 1), maxValues: math.MaxInt}
	}
	p.lookahead.fields[0].path.Name = name
	p.lookahead.start(p.data[p.at:])
	return p.lookahead
}

// peekField returns a field of the element at p.at.
func (p *parser) peekField(name string) (text []byte, known bool) {
	ahead := p.lookAhead(name)
	_ = ahead.value(place{passing: 1})
	values := ahead.fields[0].values
	if len(values) == 0 || values[0].kind == 'n' {
		return nil, false
	}
	return values[0].text, true
}

// lengthFor counts the elements of the list at p.at, if a selector counts from its end.
func (p *parser) lengthFor(at place) (length int) {
	for set := at.selecting; set != 0; set = set.rest() {
		if p.selector(set.first(), &at).Index >= 0 {
			continue
		}
		ahead := p.lookAhead("")
		_ = ahead.members(0, ']', func() error {
			length++
			return ahead.value(place{depth: 1})
		})
		break
	}
	return length
}
