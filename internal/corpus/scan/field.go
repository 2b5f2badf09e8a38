package scan

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// The fields that a job reads from a record.
const (
	TextField = iota
	IDField
	KeyField
	FieldCount
)

type noFieldError struct {
	flag, field string
	present     []string
}

// NoField returns the error for a field that the input does not have.
func NoField(flag, field string, present []string) error { return &noFieldError{flag, field, present} }

func (e *noFieldError) Error() string {
	const most = 30
	var names []string
	for _, name := range e.present[:min(len(e.present), most)] {
		names = append(names, Quote(name))
	}
	if len(e.present) > most {
		names = append(names, "...")
	}
	there := "the fields there are " + strings.Join(names, ", ")
	if len(names) == 0 {
		there = "there are no fields"
	}
	return fmt.Sprintf("no record has the field %q (%s): choose one with --%s", e.field, there, e.flag)
}

// Quote shows the start of a user's value in a message.
func Quote[T string | []byte](value T) string {
	if len(value) > 60 {
		return strconv.Quote(strings.ToValidUTF8(string(value[:60]), "")) + "..."
	}
	return strconv.Quote(string(value))
}

// SameName compares field names as a person would.
func SameName(name, wanted string) bool {
	return wanted != "" && strings.EqualFold(strings.TrimSpace(name), wanted)
}

// findColumn returns the column of exactly the wanted name, or else the only one
// that is the same to a person, or -1.
func findColumn(names []string, wanted string) (int, error) {
	for _, matches := range []func(string, string) bool{func(a, b string) bool { return a == b && b != "" }, SameName} {
		found := -1
		for i, name := range names {
			if matches(name, wanted) {
				if found >= 0 {
					return -1, fmt.Errorf("columns %d and %d are both named %q: rename one", found+1, i+1, wanted)
				}
				found = i
			}
		}
		if found >= 0 {
			return found, nil
		}
	}
	return -1, nil
}

// FindColumns places the job's fields among a table's columns. Only the text
// column must be there.
func (s *Scan) FindColumns(names []string) (columns [FieldCount]int, err error) {
	s.Names = names
	for field, wanted := range s.Paths {
		if columns[field], err = findColumn(names, wanted); err != nil {
			return columns, err
		}
	}
	if columns[TextField] < 0 {
		return columns, NoField("text-field", s.Spec.TextField, names)
	}
	return columns, nil
}

// SetKey reads the text of a --keep field. In a file that separates its columns by
// semicolons, a point is as likely to group thousands as not.
func (s *Scan) SetKey(r *Record, value []byte, semicolons bool) (err error) {
	r.Key, r.HasKey, err = parseKey(string(value), keyStyle{s.Spec.DateOrder, s.Spec.Decimal, semicolons})
	if err != nil {
		return fmt.Errorf("its %q is %s, which %w", s.KeepField, Quote(value), err)
	}
	return nil
}

// SetNumberKey reads a typed value from its plain text.
func (s *Scan) SetNumberKey(r *Record, text string) error {
	key, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return fmt.Errorf("its %q is %s, which %w", s.KeepField, Quote(text), errNotKey)
	}
	r.Key, r.HasKey = key, !math.IsNaN(key)
	return nil
}

// WrongType returns the error for a column whose type the job cannot use.
func WrongType(name, kind string) error { return &columnError{name, kind} }

// A columnError says that a column has a type which the job cannot use.
type columnError struct{ name, kind string }

func (e *columnError) Error() string {
	return fmt.Sprintf("the column %q is %s, which does not suit its use: choose another with --text-field, --id-field or --keep", e.name, e.kind)
}

// aboutFields reports whether err is mended by options rather than in the file.
func aboutFields(err error) bool {
	_, missing := errors.AsType[*noFieldError](err)
	_, unsuited := errors.AsType[*columnError](err)
	return missing || unsuited
}
