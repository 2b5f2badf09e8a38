// Package arrow reads and rewrites Arrow IPC files and streams.
package arrow

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/minwise/minwise/internal/corpus/arrowio"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

// A file is split by batches, and a stream is read from its start.
var (
	FileFormat = &scan.Format{
		Name: "Arrow", Binary: true, Seeks: true, Split: split,
		Read:       func(s *scan.Scan, c scan.Content) error { return readFile(s, c.In.Peek(window.SampleSize)) },
		ReadPart:   func(s *scan.Scan) error { return readFile(s, nil) },
		CheckEdits: checkFileEdits, Layout: fileLayout,
	}
	StreamFormat = &scan.Format{Name: "Arrow", Binary: true, Read: readStream, CheckEdits: checkStreamEdits, Layout: streamLayout}
)

const whatFile, whatStream = "Arrow file", "Arrow stream"

// A reader is one pass over a file or a stream.
type reader struct {
	*scan.Scan
	// limit allows a batch of any size that the object could honestly hold, since a
	// batch can only be read whole.
	limit    *arrowio.Limit
	schema   *arrow.Schema
	decimals arrowio.Decimals
	leaves   []leaf
	// table is nil if the job's fields are not there. It reads the leaves in wanted.
	table  *scan.Table
	wanted []int

	copy *copier
	// index is nil unless the copy adds one. firstRow is the scan's row before the first, as in an archive.
	index    *RowIndex
	firstRow int64
}

func newReader(s *scan.Scan) *reader {
	return &reader{Scan: s, limit: &arrowio.Limit{Bytes: max(s.BombLimit(), scan.BombRatio*s.Piece.Size)}}
}

// openFile checks all that makes a whole file unreadable, so that its parts agree with it.
func (r *reader) openFile() (file *arrowio.File, err error) {
	err = scan.Protect(whatFile, func() (err error) {
		file, err = arrowio.OpenFile(r.Source, r.Piece.Size, r.limit)
		if err != nil {
			return err
		}
		return r.findColumns(file.Schema(), file.Decimals)
	})
	return file, err
}

func (r *reader) openStream(in *window.Window) (stream *ipc.Reader, err error) {
	err = scan.Protect(whatStream, func() (err error) {
		decimals := arrowio.Decimals{}
		stream, err = decimals.OpenStream(in, r.limit)
		if err != nil {
			return err
		}
		return r.findColumns(stream.Schema(), decimals)
	})
	return stream, err
}

func split(s *scan.Scan, _ scan.Content, n int64) []int64 {
	file, err := newReader(s).openFile()
	if err != nil {
		return nil // the task that reads it will tell
	}
	return scan.EvenBounds(int64(file.NumRecords()), n)
}

// readFile loses to damage the rest of a batch, and no more.
func readFile(s *scan.Scan, sample []byte) error {
	r := newReader(s)
	file, err := r.openFile()
	if err := r.start(err, true, sample); err != nil {
		return err
	}
	defer r.finish()
	from, to := s.Piece.Units(file.NumRecords())
	for i := from; i < to && !s.PastLastRow(); i++ {
		s.StartUnit(scan.Location{InGroup: true, From: int64(i)})
		before := s.Row
		err := scan.Protect(whatFile, func() error {
			r.limit.Reset()
			batch, err := file.Record(i)
			if err != nil {
				return err
			}
			return r.readBatch(batch)
		})
		if err == nil {
			continue
		}
		if err := cmp.Or(s.Stop, s.Source.Err()); err != nil {
			return err
		}
		if err := s.Lose(max(file.Rows(i)-(s.Row-before), 1), err); err != nil {
			return err
		}
	}
	return nil
}

func readStream(s *scan.Scan, c scan.Content) error {
	r, sample := newReader(s), slices.Clone(c.In.Peek(window.SampleSize))
	stream, err := r.openStream(c.In)
	if err := r.start(err, false, sample); err != nil {
		return err
	}
	defer r.finish()
	return scan.Protect(whatStream, func() error {
		for !s.PastLastRow() {
			r.limit.Reset()
			batch, err := stream.Read()
			if errors.Is(err, io.EOF) {
				return nil
			}
			if err == nil {
				err = r.readBatch(batch)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *reader) findColumns(schema *arrow.Schema, decimals arrowio.Decimals) (err error) {
	r.schema, r.decimals = schema, decimals
	for i, field := range schema.Fields() {
		r.leaves = appendLeaves(r.leaves, leaf{Column: scan.Column{Name: field.Name}, place: []int{i}, kind: field.Type})
	}
	columns := make([]scan.Column, len(r.leaves))
	for i := range r.leaves {
		l := &r.leaves[i]
		columns[i] = l.Column
		if decimal, ok := decimals.At(l.place); ok {
			l.unit, _ = new(big.Rat).SetString(fmt.Sprintf("1e%d", -decimal.Scale%100))
			l.digits = max(int(decimal.Scale%100), 0)
		}
	}
	r.table, err = r.NewTable(columns)
	if err == nil {
		r.wanted = r.table.Columns()
	}
	return err
}

// moveTo makes a row of a batch the current one.
func (r *reader) moveTo(batch arrow.Record, row int) {
	for _, i := range r.wanted {
		r.leaves[i].moveTo(batch, row)
	}
}

func (r *reader) readBatch(batch arrow.Record) error {
	if r.copy != nil {
		return r.copyBatch(batch)
	}
	row := 0
	decode := func(record *scan.Record) error {
		// Damaged offsets show only when a value is taken.
		var keyErr error
		err := scan.Protect("Arrow batch", func() error {
			r.moveTo(batch, row)
			keyErr = r.table.Decode(r, record)
			return nil
		})
		return cmp.Or(err, keyErr)
	}
	for ; row < int(batch.NumRows()); row++ {
		if err := r.Next(nil, decode); err != nil {
			return err
		}
	}
	return nil
}
