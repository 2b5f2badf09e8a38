// Package parquet reads and rewrites Parquet files.
package parquet

import (
	"slices"

	"github.com/parquet-go/parquet-go"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// Format is split by row groups.
var Format = &scan.Format{
	Name: "Parquet", Binary: true, Seeks: true,
	Read: func(s *scan.Scan, _ scan.Content) error { return read(s) }, Split: split, ReadPart: read, CheckEdits: scan.AnyEdit,
}

const what = "Parquet file"

// A reader is one pass over a file.
type reader struct {
	*scan.Scan
	source  *source
	leaves  []leaf
	columns scan.Columns
	// cursors has one for each leaf, of which those in wanted are used.
	cursors []cursor
	wanted  []int
	joiner  scan.Joiner
	id      []byte
}

// open checks all that makes a whole file unreadable, so that its parts agree with it.
func open(s *scan.Scan) (r *reader, err error) {
	r = &reader{Scan: s}
	return r, scan.Protect(what, func() error {
		r.source, err = openSource(s)
		if err != nil {
			return err
		}
		r.leaves = leavesOf(r.source.file.Root(), "")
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
	decode := r.decode
	return r.eachRow(func() error { return s.Next(nil, decode) }, func() error { return nil })
}

func (r *reader) findColumns() (err error) {
	names := make([]string, len(r.leaves))
	for i, l := range r.leaves {
		names[i] = l.name
	}
	r.columns, err = r.FindColumns(names)
	if err != nil {
		return err
	}
	for _, i := range r.columns.Text {
		if l := r.leaves[i]; !l.holdsText() {
			return scan.WrongType(l.name, l.Type().String())
		}
	}
	r.wanted = slices.Clone(r.columns.Text)
	for _, i := range []int{r.columns.ID, r.columns.Key} {
		if i < 0 || slices.Contains(r.wanted, i) && !r.leaves[i].isList() {
			continue
		}
		if r.leaves[i].isList() {
			return scan.WrongType(names[i], "a list")
		}
		r.wanted = append(r.wanted, i)
	}
	return nil
}

// eachRow moves the cursors through the piece. Damage loses the rest of its row group,
// and no more.
func (r *reader) eachRow(visit, endGroup func() error) error {
	groups := r.source.file.RowGroups()
	from, to := r.Piece.Units(len(groups))
	r.source.want(r.wanted, from, to)
	for _, group := range groups[from:to] {
		lastRow := r.Row + group.NumRows()
		err := scan.Protect(what, func() error { return r.readGroup(group, visit) })
		r.source.closeGroup()
		if err != nil {
			err = r.Lose(lastRow-r.Row, err)
		}
		if err == nil {
			err = endGroup()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readGroup assembles rows itself, because parquet-go's row reader seeks within a
// column chunk.
func (r *reader) readGroup(group parquet.RowGroup, visit func() error) error {
	for _, i := range r.wanted {
		r.cursors[i] = cursor{pages: group.ColumnChunks()[i].Pages(), repeated: r.leaves[i].isList()}
		defer r.cursors[i].close()
	}
	for range group.NumRows() {
		for _, i := range r.wanted {
			if err := r.cursors[i].advance(); err != nil {
				return err
			}
		}
		if err := visit(); err != nil {
			return err
		}
	}
	return nil
}

// value returns the current row's value in a column that is no list, or null for -1.
func (r *reader) value(column int) parquet.Value {
	if column < 0 {
		return parquet.NullValue()
	}
	return r.cursors[column].row[0]
}

func (r *reader) decode(record *scan.Record) error {
	r.joiner.Reset()
	for _, column := range r.columns.Text {
		for _, v := range r.cursors[column].row {
			if !v.IsNull() {
				r.joiner.Add(v.ByteArray())
			}
		}
	}
	record.Text, record.HasText = r.joiner.Text(), true
	if id := r.value(r.columns.ID); !id.IsNull() {
		r.id = appendText(r.id[:0], id, r.leaves[r.columns.ID].logicalType())
		record.ID, record.HasID = r.id, true
	}
	if key := r.value(r.columns.Key); !key.IsNull() {
		return setKey(r.Scan, record, key, r.leaves[r.columns.Key].logicalType())
	}
	return nil
}
