// Package arrow reads and rewrites Arrow IPC files and streams.
package arrow

import (
	"cmp"
	"errors"
	"io"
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
		CheckEdits: checkFileEdits,
	}
	StreamFormat = &scan.Format{Name: "Arrow", Binary: true, Read: readStream, CheckEdits: checkStreamEdits}
)

const whatFile, whatStream = "Arrow file", "Arrow stream"

// A reader is one pass over a file or a stream.
type reader struct {
	*scan.Scan
	// limit allows a batch of any size that the object could honestly hold, since a
	// batch can only be read whole.
	limit  *arrowio.Limit
	schema *arrow.Schema
	// The leaves of the job's fields. Those of absent fields are nil.
	texts   []*leaf
	id, key *leaf

	copy *copier

	joiner      scan.Joiner
	first, more []byte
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
		return r.findColumns(file.Schema())
	})
	return file, err
}

func (r *reader) openStream(in *window.Window) (stream *ipc.Reader, err error) {
	err = scan.Protect(whatStream, func() (err error) {
		stream, err = arrowio.OpenStream(in, r.limit)
		if err != nil {
			return err
		}
		return r.findColumns(stream.Schema())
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
	for i := from; i < to; i++ {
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
		for {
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
	})
}

func (r *reader) findColumns(schema *arrow.Schema) error {
	r.schema = schema
	var leaves []*leaf
	for i, field := range schema.Fields() {
		leaves = appendLeaves(leaves, leaf{name: field.Name, column: i, kind: field.Type})
	}
	names := make([]string, len(leaves))
	for i, l := range leaves {
		names[i] = l.name
	}
	columns, err := r.FindColumns(names)
	if err != nil {
		return err
	}
	for _, i := range columns.Text {
		if !leaves[i].holdsText() {
			return scan.WrongType(names[i], leaves[i].kind.String())
		}
		r.texts = append(r.texts, leaves[i])
	}
	if columns.ID >= 0 {
		r.id = leaves[columns.ID]
	}
	if columns.Key >= 0 {
		r.key = leaves[columns.Key]
	}
	if r.key != nil && r.key.inList {
		return scan.WrongType(r.key.name, "a list")
	}
	return nil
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
			keyErr = r.decode(batch, row, record)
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

func (r *reader) decode(batch arrow.Record, row int, record *scan.Record) (err error) {
	r.joiner.Reset()
	for _, l := range r.texts {
		l.each(batch, row, func(values arrow.Array, i int) {
			// The joiner holds on to its first string.
			buffer := &r.more
			if r.joiner.Text() == nil {
				buffer = &r.first
			}
			*buffer, _ = appendText((*buffer)[:0], values, i)
			r.joiner.Add(*buffer)
		})
	}
	record.Text, record.HasText = r.joiner.Text(), true
	r.id.each(batch, row, func(values arrow.Array, i int) {
		if !record.HasID {
			r.more = r.more[:0]
		}
		r.more, _ = appendText(r.more, values, i)
		record.ID, record.HasID = r.more, true
	})
	r.key.each(batch, row, func(values arrow.Array, i int) { err = setKey(r.Scan, record, values, i) })
	return err
}
