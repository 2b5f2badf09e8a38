package json

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/memory"
)

// maxDepth is the deepest nesting accepted, the same as in encoding/json.
const maxDepth = 10000

// A parser checks one JSON object and picks the job's fields from it in a single
// pass. It exists because encoding/json alone takes longer than the rest of a job.
// Beyond the standard it accepts NaN and Infinity, as Python writes them.
type parser struct {
	// fields follows scan.Options.Paths, and may end with scan.SizeField.
	fields []field
	texts  fieldSet
	// selective has the fields whose paths have selectors.
	selective fieldSet
	// lookahead finds what a selector asks about an element, before that is parsed.
	lookahead *parser
	// maxValues bounds the values of a record, which take far more memory than an empty string.
	maxValues, values int
	// page has the places of the fields that a table of pages has. End is 0 for those that are missing.
	page [scan.PageFields]scan.Span
	// names, if not nil, gathers the dotted paths of a record's fields.
	names *[]string
	// known has the members of the last record, as far as they could be learned.
	known []knownMember

	data []byte
	at   int
	// decoded holds the strings that were picked, up to used. No string grows when it is
	// decoded, so it is as large as data.
	decoded []byte
	used    int
	// lost counts the record's lone surrogates.
	lost int
}

// A field gathers the values that its path leads to. Only a path that passes through a
// list, or ends at one, has several.
type field struct {
	path    scan.Path
	values  []value
	present bool

	// A name that is repeated within one element of a list replaces values[first:],
	// unless only the earlier name matched to the letter.
	element, first int
	exact          bool
}

type value struct {
	// kind is the value's first byte: '"', '{', '[', 'n', 't', 'f', or '0' for any
	// number. It is tooShallow for a string where the path goes on, if the record would
	// be compared by other strings without it.
	kind       byte
	role       scan.Role
	start, end int32  // in the record
	text       []byte // a string's content, or else the value as written
}

const tooShallow = '.'

// A fieldSet has a bit for each of a parser's fields.
type fieldSet uint64

const maxFields = 64

func (s fieldSet) first() int { return bits.TrailingZeros64(uint64(s)) }

func (s fieldSet) rest() fieldSet { return s & (s - 1) }

// A place says what is wanted of the value being parsed.
type place struct {
	// ending has the fields whose paths end here, and passing those whose paths go on
	// after their first matched bytes.
	ending, passing fieldSet
	// named has the ending fields, and those that a better name has ended before.
	named fieldSet
	// selecting has the ending and passing fields that have a selector for this value.
	selecting fieldSet
	matched   int
	depth     int
	// element is where the innermost element of a list starts, or 0 outside any.
	element int
	// path is only kept while names are gathered.
	path string
}

// want sets the fields to pick.
func (p *parser) want(s *scan.Scan) {
	paths := s.Paths
	p.texts = 1<<len(paths) - 1<<s.FirstText
	if s.Spec.Annotate {
		paths = append(slices.Clip(paths), scan.ParsePath(scan.SizeField))
	}
	p.fields = slices.Grow(p.fields[:0], len(paths))[:len(paths)]
	p.known = p.known[:0]
	p.selective, p.maxValues = 0, max(s.MaxRecord/bytesPerValue, minValues)
	for i, path := range paths {
		p.fields[i].path = path
		if path.Selectors != nil {
			p.selective |= 1 << i
		}
	}
}

// A record may have one value for each bytesPerValue of --max-record, or else minValues.
const bytesPerValue, minValues = 64, 1 << 16

func (p *parser) start(data []byte) {
	p.data, p.at, p.used, p.lost, p.values = data, 0, 0, 0, 0
	p.page = [scan.PageFields]scan.Span{}
	for i := range p.fields {
		p.fields[i].values = p.fields[i].values[:0]
		p.fields[i].present = false
	}
	if need := len(data) + padding; need > len(p.decoded) {
		p.decoded = memory.Grow(p.decoded[:0], need)
		p.decoded = p.decoded[:cap(p.decoded)]
	}
}

// parse reads a record that is an object.
func (p *parser) parse(data []byte) error {
	p.start(data)
	if p.skipSpace() != '{' {
		if p.value(place{}) != nil {
			return fmt.Errorf("it is not JSON: it starts with %s", scan.Quote(bytes.TrimSpace(data)))
		}
		return errors.New("it is not a JSON object")
	}
	if err := p.record(); err != nil {
		return err
	}
	return p.end()
}

// parseString reads a record that is nothing but its text.
func (p *parser) parseString(data []byte) error {
	p.start(data)
	p.fields[p.texts.first()].present = true
	if err := p.value(place{ending: 1 << p.texts.first()}); err != nil {
		return err
	}
	return p.end()
}

func (p *parser) end() error {
	p.skipSpace()
	if p.at < len(p.data) && len(charset.TrimBlank(p.data[p.at:])) > 0 {
		return p.unexpected("the end of the record")
	}
	return nil
}

// hasText reports whether the last record, or as much as was parsed of it, has a text field.
func (p *parser) hasText() bool {
	for set := p.texts; set != 0; set = set.rest() {
		if p.fields[set.first()].present {
			return true
		}
	}
	return false
}

var errEnds = errors.New("invalid JSON: it ends too soon")

func (p *parser) unexpected(expected string) error {
	if p.at >= len(p.data) {
		return errEnds
	}
	return fmt.Errorf("invalid JSON: at byte %d, %s stands in place of %s", p.at+1, scan.Quote(p.data[p.at:p.at+1]), expected)
}

// skipSpace returns the next other byte, or 0 at the end.
func (p *parser) skipSpace() byte {
	for ; p.at < len(p.data); p.at++ {
		if c := p.data[p.at]; c > ' ' || !charset.IsSpace(c) {
			return c
		}
	}
	return 0
}

func (p *parser) object(outer place) error {
	start, role := p.at, scan.NoRole
	err := p.members(outer.depth, '}', func() error {
		name, inner, err := p.name(outer)
		if err != nil {
			return err
		}
		// The value is decoded over the name.
		isRole := outer.element == start && scan.IsRoleField(string(name))
		first := p.skipSpace()
		from := p.at
		err = p.value(inner)
		if isRole && first == '"' && err == nil {
			role = scan.RoleOf(p.data[from+1 : p.at-1])
		}
		return err
	})
	if role != scan.NoRole {
		p.setRole(outer.passing&p.texts, start, role)
	}
	return err
}

// name parses a member up to its value, and returns what is wanted of that.
func (p *parser) name(outer place) (name []byte, inner place, err error) {
	if p.skipSpace() != '"' {
		return nil, inner, p.unexpected("a quoted name")
	}
	name, err = p.text()
	if err != nil {
		return nil, inner, err
	}
	if p.skipSpace() != ':' {
		return nil, inner, p.unexpected("a colon")
	}
	p.at++
	inner = place{matched: outer.matched + len(name) + 1, depth: outer.depth + 1, element: outer.element}
	for set := outer.passing; set != 0; set = set.rest() {
		p.match(set.first(), name, outer.matched, &inner)
	}
	if outer.passing&p.selective != 0 {
		p.matchSelectors(name, outer, &inner)
	}
	if p.names != nil && inner.depth <= maxNamedDepth {
		inner.path = strings.TrimPrefix(outer.path+"."+string(name), ".")
	}
	return name, inner, nil
}

// setRole gives a role to the values after an offset that have none.
func (p *parser) setRole(fields fieldSet, after int, role scan.Role) {
	for ; fields != 0; fields = fields.rest() {
		values := p.fields[fields.first()].values
		for i := len(values) - 1; i >= 0 && int(values[i].start) > after; i-- {
			values[i].role = cmp.Or(values[i].role, role)
		}
	}
}

// match adds a field to what is wanted of a member, if its path leads there.
func (p *parser) match(i int, name []byte, matched int, inner *place) {
	f := &p.fields[i]
	rest, n := f.path.Name[matched:], len(name)
	if len(rest) > n && rest[n] == '.' && strings.EqualFold(rest[:n], string(name)) {
		inner.passing |= 1 << i
		return
	}
	exact := rest == string(name) && n > 0
	if exact || isAlike(name, rest) {
		p.endAt(i, exact, inner)
	}
}

// endAt makes a member the value of a field.
func (p *parser) endAt(i int, exact bool, inner *place) {
	f := &p.fields[i]
	inner.named |= 1 << i
	if f.present && f.element == inner.element {
		if f.exact && !exact {
			return
		}
		f.values = f.values[:f.first]
	}
	f.present, f.exact = true, exact
	f.element, f.first = inner.element, len(f.values)
	inner.ending |= 1 << i
}

// isAlike is scan.SameName, but quick to tell most names apart.
func isAlike(name []byte, wanted string) bool {
	const mostSpaces = 4
	if wanted == "" || len(name) < len(wanted) || len(name) > len(wanted)+mostSpaces {
		return false
	}
	startsOtherwise := name[0] > ' ' && name[0] < utf8.RuneSelf && name[0]|0x20 != wanted[0]|0x20
	return !startsOtherwise && scan.SameName(string(name), wanted)
}

// members parses the members of the object or array that opens at p.at.
func (p *parser) members(depth int, closer byte, member func() error) error {
	if depth >= maxDepth {
		return fmt.Errorf("it is nested more than %d deep", maxDepth)
	}
	p.at++
	if p.skipSpace() == closer {
		p.at++
		return nil
	}
	for {
		if err := member(); err != nil {
			return err
		}
		next := p.skipSpace()
		if next != ',' && next != closer {
			return p.unexpected("a comma or " + string(closer))
		}
		p.at++
		if next == closer {
			return nil
		}
	}
}

// list parses an array. Only text fields reach into one, and those that choose among its elements.
func (p *parser) list(outer place) error {
	inner := outer
	inner.ending &= p.texts | outer.selecting
	inner.passing &= p.texts | outer.selecting
	inner.depth++
	index, length := 0, p.lengthFor(outer)
	return p.members(outer.depth, ']', func() error {
		p.skipSpace()
		inner.element = p.at
		if inner.selecting == 0 {
			return p.value(inner)
		}
		index++
		return p.value(p.choose(inner, index-1, length))
	})
}

// value parses any value, and gives it to the fields that end there.
func (p *parser) value(at place) (err error) {
	v := value{kind: p.skipSpace()}
	v.start = int32(p.at)
	if at.selecting != 0 && v.kind != '[' {
		at = p.choose(at, 0, 1) // it stands for a list of one
	}
	// A string is part of the text once, however many of the flags name it.
	takers := at.ending &^ (at.ending & p.texts).rest()
	switch v.kind {
	case '"':
		v.text, err = p.text()
	case '{':
		err = p.object(at)
		if at.passing&p.texts != 0 {
			takers &^= p.texts // a longer path takes the text from within
		}
	case '[':
		err = p.list(at)
		takers &^= p.texts | at.selecting
	default:
		v.kind, err = p.scalar()
	}
	if takers|at.passing == 0 && at.path == "" {
		return err
	}
	v.end = int32(p.at)
	isEmptyList := v.kind == '[' && int(v.end-v.start) == len("[]")
	if at.path != "" && (v.kind != '{' && v.kind != '[' || isEmptyList) {
		p.noteName(at.path)
	}
	if v.kind != '"' {
		v.text = p.data[v.start:v.end]
	} else if isOneOfSeveral := at.element > 0 || p.texts.rest() != 0; isOneOfSeveral && len(v.text) > 0 && takers == 0 {
		v.kind, takers = tooShallow, at.passing&p.texts
	}
	if takers != 0 && (v.kind == '"' || v.kind == tooShallow) {
		p.used += len(v.text)
	}
	for ; takers != 0; takers = takers.rest() {
		f := &p.fields[takers.first()]
		f.values = append(f.values, v)
		p.values++
	}
	return p.checkValues(err)
}

// checkValues returns err, unless the record has too many values.
func (p *parser) checkValues(err error) error {
	if p.values > p.maxValues {
		return fmt.Errorf("its fields hold over %d strings, which takes a larger --max-record", p.maxValues)
	}
	return err
}

// Only messages need the names of fields, so not all are gathered.
const (
	maxNamedDepth = 6
	maxNames      = 200
)

func (p *parser) noteName(path string) {
	if len(*p.names) < maxNames && !slices.Contains(*p.names, path) {
		*p.names = append(*p.names, path)
	}
}
