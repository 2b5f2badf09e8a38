package scan

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// The places in Options.Paths of the fields that a job reads from a record.
const (
	IDField = iota
	KeyField
	// FirstText is followed by the other text fields.
	FirstText
)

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
	exactly := func(name, wanted string) bool { return name == wanted && wanted != "" }
	for _, matches := range []func(string, string) bool{exactly, SameName} {
		found := -1
		for i, name := range names {
			if !matches(name, wanted) {
				continue
			}
			if found >= 0 {
				return -1, fmt.Errorf("columns %d and %d are both named %q: rename one", found+1, i+1, wanted)
			}
			found = i
		}
		if found >= 0 {
			return found, nil
		}
	}
	return -1, nil
}

// Columns places the job's fields in a table.
type Columns struct {
	// ID and Key are -1 if the table lacks them.
	ID, Key int
	// Text has the text fields that the table has, in the order in which they are joined.
	Text []int
}

// FindColumns places the job's fields among a table's columns. Only one text
// column must be there.
func (s *Scan) FindColumns(names []string) (Columns, error) {
	s.Names = names
	var columns Columns
	for field, wanted := range s.Paths {
		column, err := findColumn(names, wanted)
		switch {
		case err != nil:
			return columns, err
		case field == IDField:
			columns.ID = column
		case field == KeyField:
			columns.Key = column
		case column >= 0:
			s.SawField(field)
			if !slices.Contains(columns.Text, column) {
				columns.Text = append(columns.Text, column)
			}
		default:
			// Leaving out a field that is there would compare records by the rest alone.
			inside := func(name string) bool { return strings.HasPrefix(name, wanted+".") }
			if slices.ContainsFunc(names, inside) && !slices.ContainsFunc(s.TextPaths(), inside) {
				return columns, WrongType(wanted, "made of other fields")
			}
			onTheWay := func(name string) bool {
				return strings.HasPrefix(wanted, name+".") && !slices.Contains(s.TextPaths(), name)
			}
			if i := slices.IndexFunc(names, onTheWay); i >= 0 {
				return columns, WrongType(names[i], "not made of other fields")
			}
		}
	}
	if columns.Text == nil {
		return columns, s.NoText()
	}
	return columns, nil
}

// SawField notes that the piece has the text field at this place in Paths.
func (s *Scan) SawField(field int) { s.Seen |= 1 << (field - FirstText) }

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
