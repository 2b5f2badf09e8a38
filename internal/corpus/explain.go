package corpus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"unicode"

	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/storage"
)

// explain completes the error that ended a scan. It reads the object again, which only
// a message is worth.
func (r *Reader) explain(ctx context.Context, s *scan.Scan, bad *RecordError) {
	if bad.Row > 0 && s.Piece.From > 0 {
		counter := Visitor{Want: func(int64) bool { return false }, Reject: func(int64, error) {}}
		before, _ := r.Read(ctx, Piece{Object: s.Piece.Object, To: s.Piece.From}, counter)
		bad.Row += before
	}
	names, layout := s.Names, s.Layout
	if r.try(ctx, s.Piece.Object, s.TextPaths()).documents > 0 {
		return
	}
	// Skipping a file that cannot be read at all helps if the job has others.
	bad.Hopeless = bad.Row > 0 || len(s.Spec.Inputs) == 1 && isArgument(s)
	fields, ok := errors.AsType[*scan.FieldError](bad.Cause)
	if !ok || layout != "" {
		return
	}
	if suggested, example := r.suggest(ctx, s.Piece.Object, names); suggested != nil {
		fields.Advice = fmt.Sprintf("try %s, with which a text starts %s", textFlags(suggested), scan.Quote(example))
		if !isArgument(s) || len(s.Spec.Inputs) > 1 {
			fields.Advice += " (if the files differ, give a --text-field for each name)"
		}
	}
}

// A trial is what the first records of an object give with certain text fields.
type trial struct {
	documents, bytes int
	first            string
}

func (r *Reader) try(ctx context.Context, object storage.Object, fields []string) (t trial) {
	const enoughDocuments, enoughRows = 20, 10000
	spec := r.options.Spec
	spec.TextField, spec.TextFields = fields[0], fields
	if !slices.Equal(fields, r.options.TextPaths()) {
		spec.Keep, spec.KeepRules = "first", nil
	}
	// Bad rows cannot end a reading, so the context does.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	_, _ = NewReader(r.store, spec).Read(ctx, Piece{Object: object}, Visitor{
		Reject: func(row int64, _ error) {
			if row > enoughRows {
				cancel()
			}
		},
		Document: func(row int64, record *Record) error {
			if record.HasText {
				t.documents++
				t.bytes += len(record.Text)
				t.first = cmp.Or(t.first, string(record.Text[:min(len(record.Text), 100)]))
			}
			if t.documents == enoughDocuments || row > enoughRows {
				return fs.SkipAll
			}
			return nil
		},
	})
	return t
}

// suggest returns text fields that work, with the start of a text: those of a known
// layout, and the longest field in any case.
func (r *Reader) suggest(ctx context.Context, object storage.Object, names []string) (fields []string, example string) {
	const mostTried = 30
	known := knownLayout(names)
	if t := r.tryAll(ctx, object, known); t.bytes == 0 {
		known = nil
	}
	longest, most := "", 0
	for _, name := range names[:min(len(names), mostTried)] {
		t := r.try(ctx, object, []string{name})
		// A path through the array in a wrapper would make one document of all its records.
		for inner := name; t.documents == 1 && !slices.Contains(known, name) && strings.Contains(inner, "."); {
			_, inner, _ = strings.Cut(inner, ".")
			if within := r.try(ctx, object, []string{inner}); within.documents > 1 {
				name, t = inner, within
			}
		}
		if t.bytes > most {
			longest, most = name, t.bytes
		}
	}
	fields = known
	if longest != "" && !slices.Contains(fields, longest) && r.tryAll(ctx, object, known).bytes < most {
		fields = append(fields, longest)
	}
	example = r.tryAll(ctx, object, fields).first
	if example == "" {
		return nil, ""
	}
	return fields, example
}

func (r *Reader) tryAll(ctx context.Context, object storage.Object, fields []string) trial {
	if len(fields) == 0 {
		return trial{}
	}
	return r.try(ctx, object, fields)
}

// layoutFields names the fields of chat, ShareGPT, Alpaca, preference and question-and-answer
// data, in the order in which they are joined.
var layoutFields = strings.Fields(`system system_prompt instruction prompt question query problem context input inputs
	messages conversations conversation dialogue dialog turns chosen rejected response_a response_b
	output outputs targets response completion solution answer title abstract`)

// turnFields are the places of text within such a field. Chats that call tools can differ in
// nothing but the calls.
var turnFields = []string{"", ".content", ".content.text", ".value", ".text", ".tool_calls.function.arguments", ".function_call.arguments"}

// knownLayout returns the text fields of a known layout among a record's fields, or nil.
func knownLayout(names []string) (fields []string) {
	for _, word := range layoutFields {
		for _, within := range turnFields {
			if i := slices.IndexFunc(names, func(name string) bool { return scan.SameName(name, word+within) }); i >= 0 {
				fields = append(fields, strings.TrimSpace(names[i]))
			}
		}
	}
	if len(fields) == 1 && strings.EqualFold(fields[0], "title") {
		return nil // many distinct documents share one
	}
	return fields
}

func textFlags(fields []string) string {
	flags := make([]string, len(fields))
	for i, field := range fields {
		if strings.ContainsFunc(field, func(c rune) bool {
			return !unicode.IsLetter(c) && !unicode.IsDigit(c) && !strings.ContainsRune("_-.", c)
		}) {
			field = "'" + strings.ReplaceAll(field, "'", `'\''`) + "'"
		}
		flags[i] = "--text-field " + field
	}
	return strings.Join(flags, " ")
}
