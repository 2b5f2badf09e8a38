// Package csv reads and rewrites tables of delimited text: CSV, TSV and their kin.
package csv

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

// The delimiters, in the order in which they are tried.
const (
	commaFirst = ",;\t|"
	tabFirst   = "\t,;|"
)

// The two formats differ only in the delimiter that is tried first.
var (
	Format    = newFormat("CSV", commaFirst)
	TabFormat = newFormat("TSV", tabFirst)
)

func newFormat(name, delimiters string) *scan.Format {
	read := func(s *scan.Scan, c scan.Content) error { return (&table{Scan: s, in: c.In}).read(delimiters) }
	layout := func(s *scan.Scan, c scan.Content) string {
		t := &table{Scan: s, in: c.In}
		end := c.In.LineEnd(s.MaxRecord)
		if t.readHeader(delimiters) != nil {
			return ""
		}
		return fmt.Sprintf("%q %q %q", t.dialect.delimiter, end, t.names)
	}
	return &scan.Format{Name: name, CheckEdits: scan.AnyEdit, Read: read, Layout: layout}
}

// A table is one pass over a file.
type table struct {
	*scan.Scan
	in     *window.Window
	names  []string
	fields *scan.Table
	// dialect is that of the last row that showed one.
	dialect dialect
	row     row
	trial   row
	warned  bool
}

func (t *table) read(delimiters string) error {
	sample := t.in.Peek(window.SampleSize)
	if len(charset.TrimBlank(sample)) == 0 && len(sample) < window.SampleSize {
		return cmp.Or(t.in.Failure(), t.Between(sample))
	}
	end := window.LineEnd(sample)
	if err := t.readHeader(delimiters); err != nil {
		return err
	}
	t.Edit = t.edit
	defer t.EndLine(end)
	for len(t.in.Peek(1)) > 0 {
		err := t.peekRow()
		switch {
		case err == nil:
			err = t.readRow(t.in.Take(t.row.size))
		case errors.Is(err, errLongRow):
			err = fmt.Errorf("a row is larger than --max-record %s, or has a quote that is never closed", t.Spec.MaxRecord)
		case errors.Is(err, errStrayText), errors.Is(err, errWideRow):
			if err := t.Bad(err); err != nil {
				return err
			}
			_, err = t.in.SkipLine(t.in.LineEnd(t.MaxRecord))
		}
		if err != nil {
			return err
		}
	}
	return t.in.Failure()
}

func (t *table) readHeader(delimiters string) (err error) {
	var header earlyRow
	found := true
	if t.Spec.NoHeader {
		header = numberColumns(t.Scan, t.in, delimiters)
	} else {
		header, found = findHeader(t.Scan, t.in, delimiters)
		likeData := func(name string) bool { return isNumber(name) || len(name) > 40 }
		if slices.ContainsFunc(header.names, likeData) || isNumber(t.TextPaths()[0]) {
			t.Layout = "If the first row is data, pass --no-header and a column's number, as in --text-field 2"
		}
	}
	t.names, t.dialect = header.names, dialect{delimiter: header.delimiter}
	columns := make([]scan.Column, len(header.names))
	for i, name := range header.names {
		columns[i] = scan.Column{Name: name, IsText: true}
	}
	t.fields, err = t.NewTable(columns)
	if err != nil {
		return cmp.Or(t.in.Failure(), err)
	}
	if !found {
		return t.NoText()
	}
	if err := t.AtStart(t.in.Take(header.start)); err != nil || t.Spec.NoHeader {
		return err
	}
	if err := t.row.peek(t.in, 0, header.end, t.dialect); err != nil {
		return err
	}
	raw := t.in.Take(t.row.size)
	if t.Continues() {
		return nil
	}
	return t.passHeader(raw)
}

// peekRow splits the next row in the dialect that makes sense of it.
func (t *table) peekRow() error {
	err := t.row.peek(t.in, 0, t.MaxRecord, t.dialect)
	if err == nil && !t.row.quoted && (t.isWhole(&t.row) || !t.dialect.oftenUnquoted()) {
		return nil
	}
	sound := err == nil && t.isWhole(&t.row)
	swallowed := t.swallowedRows(err)
	if sound && swallowed == 0 {
		return nil
	}
	if t.dialect.oftenUnquoted() && t.try(dialect{delimiter: t.dialect.delimiter, literal: true}) {
		return nil
	}
	if sound && swallowed > 1 && !t.warned {
		t.warned = true
		t.Warn("a quoted cell of record %d holds lines that look like rows: if its quote is stray, those were not read as documents", t.Row+1)
	}
	other := dialect{delimiter: t.dialect.delimiter, backslashes: !t.dialect.backslashes}
	if !sound && t.try(other) {
		t.dialect = other
		return nil
	}
	// The trials may have moved the input's buffer.
	return t.row.peek(t.in, 0, t.MaxRecord, t.dialect)
}

// try takes the next row in a dialect, if it has the right number of cells there.
func (t *table) try(d dialect) bool {
	if t.trial.peek(t.in, 0, t.MaxRecord, d) != nil || !t.isWhole(&t.trial) {
		return false
	}
	t.row, t.trial = t.trial, t.row
	return true
}

// swallowedRows counts the later lines of the row just split, if most of its lines would
// be rows themselves were quotes text. That is how two stray quotes look.
func (t *table) swallowedRows(splitErr error) int {
	if splitErr != nil || len(t.names) < 2 {
		return 0
	}
	raw := bytes.TrimRight(t.in.Unread[:t.row.size], "\r\n")
	end := []byte{window.LineEnd(raw)}
	if !bytes.Contains(raw, end) {
		return 0
	}
	delimiter := []byte{t.dialect.delimiter}
	first, _, _ := bytes.Cut(raw, delimiter)
	numbered := isNumber(string(first))
	var lines, rows int
	for line := range bytes.SplitSeq(raw, end) {
		if len(line) < len(t.names) {
			continue // it is blank, or next to it
		}
		lines++
		first, _, _ = bytes.Cut(line, delimiter)
		// An indented line of code is no row.
		if bytes.Count(line, delimiter) == len(t.names)-1 && len(first) > 0 && (!numbered || isNumber(string(first))) {
			rows++
		}
		if rows == 0 || lines > 2*rows+2 {
			return 0
		}
	}
	if 4*rows < 3*lines {
		return 0
	}
	return rows - 1
}

// width counts a row's cells, without blank ones beyond the header's.
func (t *table) width(r *row) int {
	n := len(r.cells)
	for n > len(t.names) && r.cells[n-1].isBlank() {
		n--
	}
	return n
}

// isWhole reports whether a row has a cell for each column with a name, and no more.
func (t *table) isWhole(r *row) bool {
	n := t.width(r)
	for n < len(t.names) && strings.TrimSpace(t.names[n]) == "" {
		n++
	}
	return n == len(t.names)
}

func (t *table) readRow(raw []byte) error {
	if t.row.isBlank() && (!t.row.quoted || len(t.names) != 1) {
		return t.Between(raw)
	}
	repeats := func(c cell, name string) bool { return string(bytes.TrimPrefix(c.text, []byte(charset.Mark))) == name }
	if len(t.names) > 1 && !t.Spec.NoHeader && slices.EqualFunc(t.row.cells, t.names, repeats) {
		t.PassOver("repeated header rows")
		return t.passHeader(raw)
	}
	return t.Next(raw, func(r *scan.Record) error {
		if !t.isWhole(&t.row) {
			model := "header"
			if t.Spec.NoHeader {
				model = "first row"
			}
			return fmt.Errorf("it has %d cells and the %s has %d (it starts with %s)",
				t.width(&t.row), model, len(t.names), scan.Quote(bytes.TrimSpace(raw)))
		}
		return t.decode(r)
	})
}

func (t *table) decode(r *scan.Record) error {
	err := t.fields.Decode(t, r)
	r.ID = bytes.TrimSpace(r.ID)
	r.HasID = len(r.ID) > 0
	return err
}

var oneValue = make([]scan.Value, 1)

// Values implements scan.Row.
func (*table) Values(int) []scan.Value { return oneValue }

// Text implements scan.Row.
func (t *table) Text(column, _ int) []byte { return t.row.cells[column].text }

// Key implements scan.Row.
func (t *table) Key(column, _, rule int) (scan.Key, error) {
	return t.ParseKey(rule, t.row.cells[column].text, t.dialect.delimiter == ';')
}
