package decontaminate

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A file is one of a benchmark's.
type file struct {
	storage.Object
	layout
	ctx   context.Context
	store storage.Store
	// spec holds the benchmark's reading options.
	spec        job.Spec
	answerField string
	// joinsLists is for version 1 of the rule, which made one item of each record.
	joinsLists bool
}

// An entry is an item as its file has it. It lasts until the visit returns.
type entry struct {
	row                       int64
	id, text, choices, answer []byte
}

func (f *file) specFor(fields ...string) job.Spec {
	spec := f.spec
	spec.TextField, spec.TextFields = fields[0], fields
	spec.NoHeader = spec.NoHeader || f.noHeader
	return spec
}

func (f *file) read(spec job.Spec, visitor corpus.Visitor) error {
	_, err := corpus.NewReader(f.store, spec).Read(f.ctx, corpus.Piece{Object: f.Object}, visitor)
	return err
}

// each visits the file's items. It gives warn what the file's reader has to say.
func (f *file) each(warn func(string), visit func(entry)) error {
	items, err := f.readNested()
	for i, e := range items {
		e.row = int64(i + 1)
		visit(e)
	}
	if items != nil || err != nil {
		return err
	}
	answers, err := f.readAnswers()
	if err != nil {
		return err
	}
	choices := map[int64][]byte{}
	if len(f.choices) > 0 {
		if _, err := f.fill(choices, f.specFor(f.choices...), textOf); err != nil {
			return err
		}
	}
	// The readers of tables join a list with line breaks.
	isList := !f.joinsLists && len(f.fields) == 1 && isQuestionList(f.fields[0]) && f.isColumnar()
	return f.read(f.specFor(f.fields...), corpus.Visitor{
		Warn: warn,
		Document: func(row int64, record *corpus.Record) error {
			e := entry{row: row, text: record.Text, choices: choices[row], answer: answers[row]}
			if record.HasID {
				e.id = append([]byte{}, record.ID...)
			}
			if !isList {
				visit(e)
				return f.ctx.Err()
			}
			for line := range bytes.Lines(record.Text) {
				visit(entry{row: row, id: e.id, text: bytes.TrimSpace(line)})
			}
			return f.ctx.Err()
		},
	})
}

// isColumnar reports whether the file is Parquet or Arrow, whose columns may hold lists.
func (f *file) isColumnar() bool {
	name := strings.ToLower(f.Name + "." + f.spec.InputFormat)
	return strings.Contains(name, ".parquet") || strings.Contains(name, ".arrow") || strings.Contains(name, ".feather")
}

// largestNested is the size of the largest JSON file whose lists of items are divided.
const largestNested = 512 << 20

// eachJSON visits the file's values, and reports whether it is all sound JSON. Any other file is
// left to the usual reader and its messages.
func (f *file) eachJSON(visit func(any)) (isJSON bool, err error) {
	if f.isColumnar() {
		return false, nil
	}
	whole := f.specFor("text")
	whole.InputFormat, whole.MaxRecord = "text", largestNested
	isJSON = true
	err = f.read(whole, corpus.Visitor{
		Reject: func(int64, error) { isJSON = false },
		Document: func(_ int64, record *corpus.Record) error {
			// An archive may have other members too.
			if data := bytes.TrimLeft(record.Text, "\ufeff \t\r\n"); bytes.HasPrefix(data, []byte("{")) || bytes.HasPrefix(data, []byte("[")) {
				isJSON = isJSON && eachValue(data, visit)
			}
			return f.ctx.Err()
		},
	})
	return isJSON && err == nil, err
}

// readNested returns the items of a JSON file whose records hold lists of them, or else nil.
func (f *file) readNested() ([]entry, error) {
	n := newNesting(f.layout, f.spec.IDField, f.answerField)
	if n == nil || f.joinsLists {
		return nil, nil
	}
	isJSON, err := f.eachJSON(func(value any) { n.findRecords(value, true) })
	if !isJSON || !n.isList {
		return nil, err
	}
	return n.items, nil
}

// A sample is what the first records of a file give for one field.
type sample struct {
	// names lists the fields of the first record.
	names   []string
	records int
	// bytes counts the text of the field, and first is its start.
	bytes int
	first string
}

func (f *file) sample(field string) (s sample) {
	const enough = 20
	// Ending the context spares the reader its search for advice about a missing field.
	ctx, cancel := context.WithCancel(f.ctx)
	defer cancel()
	next := func() error {
		s.records++
		if s.records < enough {
			return nil
		}
		cancel()
		return fs.SkipAll
	}
	reader := corpus.NewReader(f.store, f.specFor(field))
	// A fault in the file is reported when its items are read.
	_, _ = reader.Read(ctx, corpus.Piece{Object: f.Object}, corpus.Visitor{
		Reject: func(row int64, _ error) {
			if row > 0 {
				_ = next()
			}
		},
		Document: func(_ int64, record *corpus.Record) error {
			s.bytes += len(record.Text)
			s.first = cmp.Or(s.first, string(record.Text[:min(len(record.Text), 200)]))
			return next()
		},
	})
	s.names = reader.Fields
	return s
}

// layouts returns those that fit the file best, given the fields of its first record.
func (f *file) layouts(names []string) []layout {
	if l, ok := withoutHeader(names); ok {
		return []layout{l}
	}
	return slices.DeleteFunc(recognise(names), func(l layout) bool {
		return slices.Contains(names, l.fields[0]) && f.sample(l.fields[0]).bytes == 0
	})
}

// deepen completes the names of a file that is one JSON object, since its reader lists only the outer ones.
func (f *file) deepen(s *sample) {
	var paths []string
	if s.records == 1 {
		// A fault in the file is reported when its items are read.
		_, _ = f.eachJSON(func(value any) { paths = appendPaths(paths, value, "") })
	}
	if slices.ContainsFunc(paths, func(path string) bool { return strings.Contains(path, ".") }) {
		s.names = paths
	}
}

// chooseLayout sets the layout of a file whose benchmark names no field.
func (f *file) chooseLayout() error {
	f.fields = []string{"text"}
	s := f.sample("text")
	if s.bytes > 0 || len(s.names) == 0 {
		return nil
	}
	f.deepen(&s)
	layouts := f.layouts(s.names)
	if len(layouts) == 1 {
		f.layout = layouts[0]
		return nil
	}
	return &layoutError{file: f.Name, names: s.names, suggestions: f.suggest(s.names), isLone: len(layouts) == 0 && f.isLone(s)}
}

// isLone reports whether a file is one small JSON object, as the description of a task is.
func (f *file) isLone(s sample) bool {
	const largest = 64 << 10
	return s.records == 1 && f.Size < largest && strings.HasSuffix(strings.ToLower(f.Name), ".json")
}

// suggest returns the fields that could hold the items: those of known layouts, or else the
// longest that is no answer. An answer that is joined to its question would hide a leak of the question alone.
func (f *file) suggest(names []string) (all []suggestion) {
	const mostTried = 30
	for _, l := range f.layouts(names) {
		if !l.noHeader {
			all = append(all, suggestion{fields: l.fields, example: f.sample(l.fields[0]).first})
		}
	}
	var longest sample
	for _, name := range names[:min(len(names), mostTried)] {
		if all != nil && longest.bytes == 0 || answerName.MatchString(normal(name)) {
			continue
		}
		if s := f.sample(name); s.bytes > longest.bytes {
			longest, all = s, []suggestion{{fields: []string{name}, example: s.first}}
		}
	}
	if i := slices.IndexFunc(names, func(name string) bool { return normal(name) == "answer" }); i >= 0 && f.answerField == "" {
		for j := range all {
			all[j].answerField = names[i]
		}
	}
	return all
}

// explain words an error of reading the file for a benchmark, whose bad records cannot be skipped.
// hasItems says that some came before it.
func (f *file) explain(err error, hasItems bool) error {
	bad, ok := errors.AsType[*corpus.RecordError](err)
	if !ok {
		return err
	}
	if fields, ok := errors.AsType[*scan.FieldError](bad.Cause); ok && !hasItems && fields.Layout == "" {
		s := f.sample(f.fields[0])
		f.deepen(&s)
		isLone := bad.Row == 0 && len(f.layouts(s.names)) == 0 && f.isLone(s)
		return &layoutError{file: f.Name, problem: fields.Problem, suggestions: f.suggest(s.names), isLone: isLone}
	}
	if bad.Row > 0 {
		return fmt.Errorf("%s: record %d: %s", f.Name, bad.Row, bad.Cause.Error())
	}
	return fmt.Errorf("%s: %s", f.Name, bad.Cause.Error())
}
