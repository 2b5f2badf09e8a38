// Package parquet reads and rewrites Parquet files.
package parquet

import (
	"github.com/parquet-go/parquet-go"
	pq "github.com/parquet-go/parquet-go/format"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// Format is split by row groups.
var Format = &scan.Format{
	Name: "Parquet", Binary: true, Seeks: true,
	Read: func(s *scan.Scan, _ scan.Content) error { return read(s) }, Split: split, ReadPart: read, CheckEdits: scan.AnyEdit,
	Layout: layout,
}

const what = "Parquet file"

// A reader is one pass over a file.
type reader struct {
	*scan.Scan
	source *source
	leaves []leaf
	// table is nil if the job's fields are not there.
	table *scan.Table
	// cursors has one for each leaf, of which those in wanted are used.
	cursors []cursor
	wanted  []int
}

// open checks all that makes a whole file unreadable, so that its parts agree with it.
func open(s *scan.Scan) (r *reader, err error) {
	r = &reader{Scan: s}
	return r, scan.Protect(what, func() error {
		r.source, err = openSource(s)
		if err != nil {
			return err
		}
		r.leaves = leavesOf(r.source.file.Root(), "", nil)
		r.cursors = make([]cursor, len(r.leaves))
		if err := r.findColumns(); err != nil {
			return err
		}
		return r.source.check(r.wanted)
	})
}

func split(s *scan.Scan, _ scan.Content, n int64) []int64 {
	r, err := open(s)
	if err != nil {
		return nil // the task that reads it will tell
	}
	return scan.EvenBounds(int64(len(r.source.file.RowGroups())), n)
}

func read(s *scan.Scan) error {
	r, err := open(s)
	switch {
	case s.Out != nil && (err == nil || scan.AboutFields(err)):
		return scan.Protect(what, r.rewrite)
	case err != nil:
		return err
	}
	return r.readRows()
}

func (r *reader) findColumns() (err error) {
	columns := make([]scan.Column, len(r.leaves))
	for i, l := range r.leaves {
		columns[i] = l.describe()
	}
	r.table, err = r.NewTable(columns)
	if err == nil {
		r.wanted = r.table.Columns()
	}
	return err
}

// readRows reads the piece. Damage loses the rest of its row group, and no more.
func (r *reader) readRows() error {
	groups := r.source.file.RowGroups()
	from, to := r.Piece.Units(len(groups))
	r.source.want(r.wanted, from, to)
	decode := func(record *scan.Record) error { return r.table.Decode(r, record) }
	for i, group := range groups[from:to] {
		r.StartUnit(scan.Location{InGroup: true, From: int64(from + i)})
		lastRow := r.Row + group.NumRows()
		err := r.walk(group, r.wanted, group.NumRows(), func(int64) error { return r.Next(nil, decode) })
		if err != nil {
			err = r.Lose(lastRow-r.Row, err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// walk moves the cursors of some columns through the first rows of a group. It assembles rows
// itself, because parquet-go's row reader seeks within a column chunk.
func (r *reader) walk(group parquet.RowGroup, columns []int, rows int64, visit func(row int64) error) error {
	defer r.source.closeGroup()
	return scan.Protect(what, func() error {
		for _, i := range columns {
			r.cursors[i] = cursor{pages: group.ColumnChunks()[i].Pages(), repeated: r.leaves[i].isList()}
			defer r.cursors[i].close()
		}
		for row := range rows {
			for _, i := range columns {
				if err := r.cursors[i].advance(); err != nil {
					return err
				}
			}
			if err := visit(row); err != nil {
				return err
			}
		}
		return nil
	})
}

// Values implements scan.Row.
func (r *reader) Values(column int) []scan.Value { return r.cursors[column].describe() }

// Text implements scan.Row.
func (r *reader) Text(column, value int) []byte {
	v, logical := r.cursors[column].row[value], r.leaves[column].logicalType()
	if _, isDecimal := logical.(*pq.DecimalType); v.Kind() == parquet.ByteArray && !isDecimal {
		return v.ByteArray()
	}
	return appendText(nil, v, logical)
}

// Key implements scan.Row.
func (r *reader) Key(column, value, rule int) (scan.Key, error) {
	return keyOf(r.Scan, rule, r.cursors[column].row[value], r.leaves[column].logicalType())
}
