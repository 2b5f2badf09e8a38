// Package arrow reads and rewrites Arrow IPC files and streams.
package arrow

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/minwise/minwise/internal/corpus/arrowio"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

// A file is split by batches, and a stream is read from its start.
var (
	FileFormat   = &scan.Format{Name: "Arrow", Binary: true, Seeks: true, Read: readFile, Split: split, ReadPart: readPart}
	StreamFormat = &scan.Format{Name: "Arrow", Binary: true, Read: readStream}
)

func readFile(s *scan.Scan, c scan.Content) error {
	return readArrowFile(s, c.In.Peek(window.SampleSize))
}

func readPart(s *scan.Scan) error { return readArrowFile(s, nil) }

func readStream(s *scan.Scan, c scan.Content) error { return readArrowStream(s, c.In) }

func split(s *scan.Scan, _ scan.Content, n int64) []int64 { return scan.EvenBounds(arrowBatches(s), n) }

// batchLimit allows a batch of any size that the object could honestly hold, since
// a batch can only be read whole.
func batchLimit(s *scan.Scan) *arrowio.Limit {
	return &arrowio.Limit{Bytes: max(s.BombLimit(), scan.BombRatio*s.Piece.Size)}
}

func arrowBatches(s *scan.Scan) (n int64) {
	_ = scan.Protect("Arrow file", func() error { // the task that reads it will tell
		file, err := arrowio.OpenFile(s.Source, s.Piece.Size, batchLimit(s))
		if err == nil {
			n = int64(file.NumRecords())
		}
		return err
	})
	return n
}

func readArrowFile(s *scan.Scan, sample []byte) error {
	codec := arrowCompression(sample)
	return scan.Protect("Arrow file", func() error {
		limit := batchLimit(s)
		file, err := arrowio.OpenFile(s.Source, s.Piece.Size, limit)
		if err != nil {
			return err
		}
		defer file.Close()
		next, to := s.Piece.Units(file.NumRecords())
		return readBatches(s, arrowInput{file.Schema(), true, codec, func() (arrow.Record, error) {
			if next++; next > to {
				return nil, io.EOF
			}
			limit.Reset()
			return file.Record(next - 1)
		}})
	})
}

func readArrowStream(s *scan.Scan, in *window.Window) error {
	codec := arrowCompression(in.Peek(window.SampleSize))
	return scan.Protect("Arrow stream", func() error {
		limit := batchLimit(s)
		stream, err := arrowio.OpenStream(in, limit)
		if err != nil {
			return err
		}
		defer stream.Release()
		return readBatches(s, arrowInput{stream.Schema(), false, codec, func() (arrow.Record, error) {
			limit.Reset()
			return stream.Read()
		}})
	})
}

type arrowInput struct {
	schema *arrow.Schema
	isFile bool
	codec  string
	next   func() (arrow.Record, error) // io.EOF at the end
}

func (in arrowInput) each(visit func(arrow.Record) error) error {
	for {
		batch, err := in.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = visit(batch)
		}
		if err != nil {
			return err
		}
	}
}

// An arrowLeaf is a column, or a field of a struct at any depth.
type arrowLeaf struct {
	name string
	path []int
	kind arrow.DataType
}

func arrowLeaves(fields []arrow.Field, above arrowLeaf) (leaves []arrowLeaf) {
	for i, field := range fields {
		leaf := arrowLeaf{above.name + field.Name, append(slices.Clone(above.path), i), field.Type}
		if inner, ok := field.Type.(*arrow.StructType); ok {
			leaf.name += "."
			leaves = append(leaves, arrowLeaves(inner.Fields(), leaf)...)
			continue
		}
		if dictionary, ok := field.Type.(*arrow.DictionaryType); ok {
			leaf.kind = dictionary.ValueType
		}
		leaves = append(leaves, leaf)
	}
	return leaves
}

// value finds the leaf in a row. The array is nil for null, or if l is.
func (l *arrowLeaf) value(batch arrow.Record, row int) (arrow.Array, int) {
	if l == nil {
		return nil, 0
	}
	column := batch.Column(l.path[0])
	for _, i := range l.path[1:] {
		if column.IsNull(row) {
			return nil, 0
		}
		column = column.(*array.Struct).Field(i)
	}
	if dictionary, ok := column.(*array.Dictionary); ok && !column.IsNull(row) {
		column, row = dictionary.Dictionary(), dictionary.GetValueIndex(row)
	}
	if column.IsNull(row) || l.kind.ID() == arrow.NULL {
		return nil, 0
	}
	return column, row
}

// appendArrowText appends a value of any string or binary type.
func appendArrowText(dst []byte, column arrow.Array, row int) ([]byte, bool) {
	switch values := column.(type) {
	case interface{ Value(int) string }:
		return append(dst, values.Value(row)...), true
	case *array.FixedSizeBinary:
		return fmt.Appendf(dst, "%x", values.Value(row)), true
	case interface{ Value(int) []byte }:
		return append(dst, values.Value(row)...), true
	case *array.Float64:
		return strconv.AppendFloat(dst, values.Value(row), 'f', -1, 64), false
	}
	return append(dst, column.ValueStr(row)...), false
}

func readBatches(s *scan.Scan, in arrowInput) error {
	if s.Out != nil {
		return copyBatches(s, in)
	}
	all := arrowLeaves(in.schema.Fields(), arrowLeaf{})
	names := make([]string, len(all))
	for i, leaf := range all {
		names[i] = leaf.name
	}
	columns, err := s.FindColumns(names)
	if err != nil {
		return err
	}
	var leaves [scan.FieldCount]*arrowLeaf
	for field, column := range columns {
		if column >= 0 {
			leaves[field] = &all[column]
		}
	}
	if text := leaves[scan.TextField]; text.kind.ID() != arrow.NULL {
		if _, ok := text.kind.(arrow.BinaryDataType); !ok {
			return scan.WrongType(text.name, text.kind.String())
		}
	}

	var text, id []byte
	return in.each(func(batch arrow.Record) error {
		for row := range int(batch.NumRows()) {
			if err := s.Next(nil, func(r *scan.Record) error {
				if column, i := leaves[scan.TextField].value(batch, row); column != nil {
					text, _ = appendArrowText(text[:0], column, i)
					r.Text = text
				}
				if column, i := leaves[scan.IDField].value(batch, row); column != nil {
					id, _ = appendArrowText(id[:0], column, i)
					r.ID, r.HasID = id, true
				}
				r.HasText = true
				column, i := leaves[scan.KeyField].value(batch, row)
				return setArrowKey(s, r, column, i)
			}); err != nil {
				return err
			}
		}
		return nil
	})
}

func setArrowKey(s *scan.Scan, r *scan.Record, column arrow.Array, row int) error {
	switch values := column.(type) {
	case nil:
		return nil
	case *array.Timestamp:
		r.Key = scan.Seconds(values.Value(row).ToTime(values.DataType().(*arrow.TimestampType).Unit))
	case *array.Date32:
		r.Key = float64(values.Value(row)) * scan.DaySeconds
	case *array.Date64:
		r.Key = float64(values.Value(row)) / 1e3
	default:
		text, isText := appendArrowText(nil, column, row)
		if isText {
			return s.SetKey(r, text, false)
		}
		return s.SetNumberKey(r, string(text))
	}
	r.HasKey = true
	return nil
}
