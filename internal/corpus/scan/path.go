package scan

import (
	"regexp"
	"strconv"
	"strings"
)

// A Path names a field. Dots reach into objects and through lists, and brackets after a list
// choose among its elements: messages[role=user].content, messages[role!=system], messages[0].
type Path struct {
	// Written is the path as the user gave it. A field with exactly this name is taken first.
	Written string
	// Name is the path without its selectors.
	Name      string
	Selectors []Selector
}

// A Selector chooses elements of a list, by a field of theirs or by their place.
type Selector struct {
	// At is the length of the list's name within Path.Name.
	At int
	// Field is empty if the selector is an Index.
	Field, Value string
	Negated      bool
	// Index counts from 0, or back from the end if it is negative.
	Index int
}

var selectorSyntax = regexp.MustCompile(`\[\s*(?:(-?\d{1,9})|([^\[\]=!]+?)\s*(!=|==?)\s*([^\[\]]*?))\s*\](\.|$)`)

// ParsePath never fails: brackets that hold no selector are part of a name.
func ParsePath(written string) Path {
	p := Path{Written: written}
	rest := written
	for m := selectorSyntax.FindStringSubmatch(rest); m != nil; m = selectorSyntax.FindStringSubmatch(rest) {
		before, after, _ := strings.Cut(rest, m[0])
		p.Name += before
		index, _ := strconv.Atoi(m[1]) // it is empty beside a field
		p.Selectors = append(p.Selectors, Selector{At: len(p.Name), Field: m[2], Value: unquote(m[4]), Negated: m[3] == "!=", Index: index})
		p.Name += m[5]
		rest = after
	}
	p.Name += rest
	return p
}

func unquote(value string) string {
	if n := len(value); n >= 2 && value[0] == value[n-1] && (value[0] == '"' || value[0] == '\'') {
		return value[1 : n-1]
	}
	return value
}

// ChoosesIndex reports whether a selector without a Field chooses an element of a list.
func (s *Selector) ChoosesIndex(index, length int) bool {
	return index == s.Index || index == length+s.Index && s.Index < 0
}

// ChoosesValue reports whether a selector chooses an element whose Field has a value. One that
// is null or missing equals nothing.
func (s *Selector) ChoosesValue(value []byte, known bool) bool {
	return (known && string(value) == s.Value) != s.Negated
}

// IsSystemPrompt reports whether the field's name says that it holds a chat's instructions.
func (p *Path) IsSystemPrompt() bool {
	last := p.Name[strings.LastIndexByte(p.Name, '.')+1:]
	return SameName(last, "system") || SameName(last, "system_prompt")
}
