package markup

import (
	"bytes"

	"golang.org/x/net/html"
)

// An Attribute is one of those that say what an element is for.
type Attribute uint8

// The attributes that a Scanner notes.
const (
	otherAttribute Attribute = iota
	Class
	ID
	Role
	Href
	ItemProp
	InlineStyle
	Hidden
	AriaHidden
	Type
	Alt
	Src
	Start
	ItemValue
	Colspan
	Rowspan
)

var attributeNames = [...]string{
	Class: "class", ID: "id", Role: "role", Href: "href", ItemProp: "itemprop", InlineStyle: "style", Hidden: "hidden", AriaHidden: "aria-hidden",
	Type: "type", Alt: "alt", Src: "src", Start: "start", ItemValue: "value", Colspan: "colspan", Rowspan: "rowspan",
}

// attributeSlots has a place of its own for the key of each name.
var attributeKeys, attributeSlots = func() (keys [16]uint64, table [1 << slotBits]Attribute) {
	for a := Class; a <= Rowspan; a++ {
		keys[a] = keyOf(attributeNames[a])
		table[slotOf(keys[a])] = a
	}
	return keys, table
}()

func attributeOf(key uint64) Attribute {
	a := attributeSlots[slotOf(key)]
	if attributeKeys[a%16] != key {
		a = otherAttribute
	}
	return a
}

func attributeNamed(name []byte) Attribute {
	if a := attributeOf(keyOf(name)); len(name) == len(attributeNames[a]) && hasPrefixFold(name, attributeNames[a]) {
		return a
	}
	return otherAttribute
}

func (s *Scanner) note(a Attribute, value Range) {
	if a == otherAttribute || !s.Has(a) {
		s.found |= 1 << a
		s.values[a%16] = value
	}
}

// Has reports whether the last tag has an attribute.
func (s *Scanner) Has(a Attribute) bool { return s.found&(1<<a) != 0 }

// HasAny is Has for a set with a bit for each attribute.
func (s *Scanner) HasAny(set uint16) bool { return s.found&set != 0 }

// Value returns the place of an attribute's value in the last tag, as written, or the zero Range.
func (s *Scanner) Value(a Attribute) Range {
	if !s.Has(a) {
		return Range{}
	}
	return s.values[a%16]
}

// attributes reads up to the ">" of a tag. It returns that place, and whether the tag closes itself.
func (s *Scanner) attributes(first int) (end int, closes bool) {
	page, at := s.page, first
	// Most attributes are one space, a short name, and a value in double quotes.
	for at+10 <= len(page) && page[at] == ' ' {
		size, key := letters(page, at+1)
		value := at + size + len(` ="`)
		if uint(size-1) >= 7 || page[value-2] != '=' || page[value-1] != '"' {
			break
		}
		at = find(page, value, '"') + 1
		if at >= len(page) {
			return len(page), false
		}
		s.note(attributeOf(key), Range{int32(value), int32(at - 1)})
		if page[at] == '>' {
			return at, false
		}
	}
	var name, value Range
	at = skipSpace(page, at)
	for at < len(page) && page[at] != '>' {
		name, value, at = attribute(page, at)
		s.note(attributeNamed(page[name.Start:name.End]), value)
	}
	if at == len(page) || page[at-1] != '/' {
		return at, false
	}
	// The slash may end a value without quotes, unless its attribute is a repeat, which is dropped.
	return at, int(value.End) != at || value.Start == value.End || repeats(page, first, name)
}

// attribute reads the attribute at page[at], and returns where the next thing in the tag starts.
func attribute(page []byte, at int) (name, value Range, next int) {
	name.Start = int32(at)
	if page[at] == '=' {
		at++
	}
	for at < len(page) && classes[page[at]] == 0 {
		at++
	}
	name.End = int32(at)
	value = Range{name.End, name.End}
	at = skipSpace(page, at)
	switch {
	case at == len(page):
		return name, value, at
	case page[at] == '/':
		return name, value, skipSpace(page, at+1)
	case page[at] != '=':
		return name, value, at
	}
	at = skipSpace(page, at+1)
	if at < len(page) && (page[at] == '"' || page[at] == '\'') {
		end := find(page, at+1, page[at])
		return name, Range{int32(at + 1), int32(end)}, skipSpace(page, min(end+1, len(page)))
	}
	value.Start = int32(at)
	for at < len(page) && classes[page[at]]&(space|closer) == 0 {
		at++
	}
	value.End = int32(at)
	return name, value, skipSpace(page, at)
}

// repeats reports whether an attribute between page[at] and last has the name of last.
func repeats(page []byte, at int, last Range) bool {
	wanted := page[last.Start:last.End]
	for at = skipSpace(page, at); at < int(last.Start); {
		var name Range
		name, _, at = attribute(page, at)
		same := int(name.End-name.Start) == len(wanted)
		for i := 0; same && i < len(wanted); i++ {
			same = lowered[page[int(name.Start)+i]] == lowered[wanted[i]]
		}
		if same {
			return true
		}
	}
	return false
}

func skipSpace(page []byte, at int) int {
	for at < len(page) && classes[page[at]] == space {
		at++
	}
	return at
}

// EachAttribute calls visit with the name and value, as written, of each attribute of the current tag.
func (s *Scanner) EachAttribute(visit func(name, value []byte)) {
	tag := s.Token()
	for at := skipSpace(tag, 1+len(s.Name())); at < len(tag)-1; {
		var name, value Range
		name, value, at = attribute(tag, at)
		if name.Start < name.End {
			visit(tag[name.Start:name.End], tag[value.Start:value.End])
		}
	}
}

// Name returns that of the current start tag, as written.
func (s *Scanner) Name() []byte {
	tag := s.Token()
	end := len("<a")
	for classes[tag[end]]&(space|slash|closer) == 0 {
		end++
	}
	return tag[1:end]
}

// Attribute returns the value, as written, of the current tag's attribute with a name in lower
// case, or nil. It reads the tag again, so it is slower than Value.
func (s *Scanner) Attribute(lower string) (found []byte) {
	s.EachAttribute(func(name, value []byte) {
		if found == nil && len(name) == len(lower) && hasPrefixFold(name, lower) {
			found = value
		}
	})
	return found
}

// CanonicalLink returns the target of the current link tag if its rel is "canonical", or else nil.
func (s *Scanner) CanonicalLink() []byte {
	for relation := range bytes.FieldsSeq(s.Attribute("rel")) {
		if bytes.EqualFold(relation, []byte("canonical")) {
			return bytes.TrimSpace(Unescape(s.Attribute("href")))
		}
	}
	return nil
}

// Unescape resolves the character references in an attribute's value.
func Unescape(value []byte) []byte {
	if bytes.IndexByte(value, '&') < 0 {
		return value
	}
	return []byte(html.UnescapeString(string(value)))
}
