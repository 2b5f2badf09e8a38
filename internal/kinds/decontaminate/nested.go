package decontaminate

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
)

// A nesting finds the items in JSON whose records hold lists of them. The readers of a corpus
// would join such a list into one text.
type nesting struct {
	layout
	idField, answerField string
	// toItem is the path from a record to the object of one item, and question the path on from there.
	toItem, question []string
	items            []entry
	// isList says that a record had a list of items.
	isList bool
}

// newNesting returns nil if the layout cannot lead through a list of items.
func newNesting(l layout, idField, answerField string) *nesting {
	main := l.fields[max(slices.IndexFunc(l.fields, isQuestion), 0)]
	path := strings.Split(main, ".")
	n := slices.IndexFunc(path, func(name string) bool { return slices.Contains(ownLists, normal(name)) })
	if n < 0 {
		n = len(path) - 1
	}
	if n == 0 && !isQuestionList(main) || strings.Contains(strings.Join(l.fields, ""), "[") {
		return nil
	}
	return &nesting{layout: l, idField: cmp.Or(idField, "id"), answerField: answerField, toItem: path[:n], question: path[n:]}
}

// eachValue visits the JSON values of a text, and reports whether it has nothing else.
func eachValue(data []byte, visit func(any)) bool {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	for {
		var value any
		if err := decoder.Decode(&value); err != nil {
			return errors.Is(err, io.EOF)
		}
		visit(value)
	}
}

// appendPaths appends the paths to the texts in a value, as far as its first members show them.
func appendPaths(to []string, value any, path string) []string {
	const mostMembers = 40
	switch value := value.(type) {
	case []any:
		for _, element := range value[:min(len(value), mostMembers)] {
			to = appendPaths(to, element, path)
		}
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(value))[:min(len(value), mostMembers)] {
			to = appendPaths(to, value[key], path+"."+key)
		}
	case string:
		if path != "" && len(to) < mostMembers*mostMembers && !slices.Contains(to, path[1:]) {
			to = append(to, path[1:])
		}
	}
	return to
}

// findRecords looks for the objects in which the path starts, at any depth.
func (n *nesting) findRecords(value any, isTop bool) {
	switch value := value.(type) {
	case []any:
		for _, element := range value {
			n.findRecords(element, isTop)
		}
	case map[string]any:
		if value[slices.Concat(n.toItem, n.question)[0]] != nil {
			n.isList = n.isList || !isTop
			n.descend(value, nil, 0)
			return
		}
		for _, key := range slices.Sorted(maps.Keys(value)) {
			n.findRecords(value[key], false)
		}
	}
}

// descend follows toItem. outer holds the objects on the way, of which those from own on belong to
// one item alone.
func (n *nesting) descend(value any, outer []map[string]any, own int) {
	switch value := value.(type) {
	case []any:
		n.isList = true
		for _, element := range value {
			n.descend(element, outer, len(outer))
		}
	case map[string]any:
		objects := append(slices.Clip(outer), value)
		if len(outer) < len(n.toItem) {
			n.descend(value[n.toItem[len(outer)]], objects, own)
		} else {
			n.add(objects, own)
		}
	}
}

func (n *nesting) add(objects []map[string]any, own int) {
	item := objects[len(objects)-1]
	if list, ok := item[n.question[0]].([]any); ok && isQuestionList(n.question[0]) {
		n.isList = true
		for _, question := range list {
			n.items = append(n.items, entry{text: joined(appendStrings(nil, question, n.question[1:]))})
		}
		return
	}
	e := entry{text: n.textOf(objects, n.fields...), choices: n.textOf(objects, n.choices...)}
	for _, object := range objects[own:] {
		if id := appendStrings(nil, object, strings.Split(n.idField, ".")); len(id) == 1 {
			e.id = []byte(id[0])
		}
	}
	if e.id == nil && strings.Contains(n.idField, ".") {
		e.id = n.textOf(objects, n.idField)
	}
	if n.answerField != "" {
		e.answer = joined(appendStrings(nil, item, strings.Split(n.answerField, ".")))
		if e.answer == nil {
			e.answer = n.textOf(objects, n.answerField)
		}
	}
	if e.text != nil {
		n.items = append(n.items, e)
	}
}

// textOf joins some fields of an item. Each is read from the innermost object that is on its way.
func (n *nesting) textOf(objects []map[string]any, fields ...string) []byte {
	var parts []string
	for _, field := range fields {
		path, depth := strings.Split(field, "."), 0
		for depth < min(len(n.toItem), len(path)-1) && path[depth] == n.toItem[depth] {
			depth++
		}
		parts = appendStrings(parts, objects[depth], path[depth:])
	}
	return joined(parts)
}

func joined(parts []string) []byte {
	if len(parts) == 0 {
		return nil
	}
	return []byte(strings.Join(parts, "\n"))
}

// appendStrings appends the texts and numbers at a path, through any lists.
func appendStrings(to []string, value any, path []string) []string {
	switch value := value.(type) {
	case []any:
		for _, element := range value {
			to = appendStrings(to, element, path)
		}
	case map[string]any:
		if len(path) > 0 {
			to = appendStrings(to, value[path[0]], path[1:])
		}
	case string:
		if len(path) == 0 && value != "" {
			to = append(to, value)
		}
	case json.Number:
		if len(path) == 0 {
			to = append(to, strings.TrimSuffix(value.String(), ".0"))
		}
	}
	return to
}
