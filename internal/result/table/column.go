package table

import (
	"bytes"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/engine/shuffle"
)

// A Column binds a name to one of four kinds of variable.
type Column struct {
	name   string
	number *int64
	real   *float64
	truth  *bool
	text   *[]byte
	valid  *bool // nil if the column is never null
}

// Int binds a column of 64-bit integers.
func Int(name string, value *int64) Column { return Column{name: name, number: value} }

// Float binds a column of 64-bit floats.
func Float(name string, value *float64) Column { return Column{name: name, real: value} }

// Bool binds a column of booleans.
func Bool(name string, value *bool) Column { return Column{name: name, truth: value} }

// Text binds a column of strings.
func Text(name string, value *[]byte) Column { return Column{name: name, text: value} }

// NullUnless returns the column with a variable that is false where it is null. A reader also
// takes such a column for null in a table that lacks it.
func (c Column) NullUnless(valid *bool) Column {
	c.valid = valid
	return c
}

func (c *Column) isNull() bool { return c.valid != nil && !*c.valid }

// setValid notes whether the value that is being read is there, and clears it if not.
func (c Column) setValid(valid bool) bool {
	if c.valid != nil {
		*c.valid = valid
	}
	switch {
	case valid:
	case c.number != nil:
		*c.number = 0
	case c.real != nil:
		*c.real = 0
	case c.truth != nil:
		*c.truth = false
	default:
		*c.text = (*c.text)[:0]
	}
	return valid
}

// utf8Text returns the text with U+FFFD for bytes that no format could hold.
func (c *Column) utf8Text() []byte { return toUTF8(*c.text) }

func toUTF8(text []byte) []byte {
	if utf8.Valid(text) {
		return text
	}
	return bytes.ToValidUTF8(text, []byte("\ufffd"))
}

// findColumns returns the place of each column among the names of a stored table, or -1 for a
// nullable one that it lacks.
func findColumns(columns []Column, names []string) ([]int, error) {
	places := make([]int, len(columns))
	for i, c := range columns {
		places[i] = slices.Index(names, c.name)
		if places[i] < 0 && c.valid == nil {
			return nil, fmt.Errorf("it has no column %s", c.name)
		}
	}
	return places, nil
}

// A Row binds columns to its own fields.
type Row interface{ Columns() []Column }

// Columns is a Row that has no fields of its own.
type Columns []Column

// Columns implements Row.
func (c Columns) Columns() []Column { return c }

// Join returns the columns of some rows, side by side.
func Join(rows ...Row) (joined Columns) {
	for _, row := range rows {
		joined = append(joined, row.Columns()...)
	}
	return joined
}

// Nullable returns a row's columns, bound to new variables that can all be null.
func Nullable(row Row) Columns {
	columns := slices.Clone(row.Columns())
	for i, c := range columns {
		columns[i] = Column{name: c.name, valid: new(bool)}
		switch {
		case c.number != nil:
			columns[i].number = new(int64)
		case c.real != nil:
			columns[i].real = new(float64)
		case c.truth != nil:
			columns[i].truth = new(bool)
		default:
			columns[i].text = new([]byte)
		}
	}
	return columns
}

// AppendValues encodes the current values, so that another task can write them.
func (c Columns) AppendValues(to shuffle.Record) shuffle.Record {
	for _, column := range c {
		to = to.Bool(!column.isNull())
		switch {
		case column.isNull():
		case column.number != nil:
			to = to.Uint(uint64(*column.number))
		case column.real != nil:
			to = to.Float(*column.real)
		case column.truth != nil:
			to = to.Bool(*column.truth)
		default:
			to = to.Bytes(*column.text)
		}
	}
	return to
}

// SetValues decodes what AppendValues wrote. Without any values, every column becomes null.
func (c Columns) SetValues(values shuffle.Fields) {
	for _, column := range c {
		switch {
		case !column.setValid(len(values) > 0 && values.Bool()):
		case column.number != nil:
			*column.number = int64(values.Uint())
		case column.real != nil:
			*column.real = values.Float()
		case column.truth != nil:
			*column.truth = values.Bool()
		default:
			*column.text = append((*column.text)[:0], values.Bytes()...)
		}
	}
}
