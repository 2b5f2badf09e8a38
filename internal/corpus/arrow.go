package corpus

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/minwise/minwise/internal/corpus/arrowio"
)

// batchLimit allows a batch of any size that the object could honestly hold, since
// a batch can only be read whole.
func (s *scan) batchLimit() *arrowio.Limit {
	return &arrowio.Limit{Bytes: max(bombSize, 2*int64(s.maxRecord), bombRatio*s.piece.Size)}
}

func (s *scan) arrowBatches() (n int64) {
	_ = protect("Arrow file", func() error { // the task that reads it will tell
		file, err := arrowio.OpenFile(s.source, s.piece.Size, s.batchLimit())
		if err == nil {
			n = int64(file.NumRecords())
		}
		return err
	})
	return n
}

func (s *scan) readArrowFile(sample []byte) error {
	codec := arrowCompression(sample)
	return protect("Arrow file", func() error {
		limit := s.batchLimit()
		file, err := arrowio.OpenFile(s.source, s.piece.Size, limit)
		if err != nil {
			return err
		}
		defer file.Close()
		next, to := s.piece.units(file.NumRecords())
		return s.readBatches(arrowInput{file.Schema(), true, codec, func() (arrow.Record, error) {
			if next++; next > to {
				return nil, io.EOF
			}
			limit.Reset()
			return file.Record(next - 1)
		}})
	})
}

func (s *scan) readArrowStream(in *window) error {
	codec := arrowCompression(in.peek(sampleSize))
	return protect("Arrow stream", func() error {
		limit := s.batchLimit()
		stream, err := arrowio.OpenStream(in, limit)
		if err != nil {
			return err
		}
		defer stream.Release()
		return s.readBatches(arrowInput{stream.Schema(), false, codec, func() (arrow.Record, error) {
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

func (s *scan) readBatches(in arrowInput) error {
	if s.out != nil {
		return s.copyBatches(in)
	}
	all := arrowLeaves(in.schema.Fields(), arrowLeaf{})
	names := make([]string, len(all))
	for i, leaf := range all {
		names[i] = leaf.name
	}
	columns, err := s.findColumns(names)
	if err != nil {
		return err
	}
	var leaves [fieldCount]*arrowLeaf
	for field, column := range columns {
		if column >= 0 {
			leaves[field] = &all[column]
		}
	}
	if text := leaves[textField]; text.kind.ID() != arrow.NULL {
		if _, ok := text.kind.(arrow.BinaryDataType); !ok {
			return &columnError{text.name, text.kind.String()}
		}
	}

	var text, id []byte
	return in.each(func(batch arrow.Record) error {
		for row := range int(batch.NumRows()) {
			if err := s.next(nil, func(r *Record) error {
				if column, i := leaves[textField].value(batch, row); column != nil {
					text, _ = appendArrowText(text[:0], column, i)
					r.Text = text
				}
				if column, i := leaves[idField].value(batch, row); column != nil {
					id, _ = appendArrowText(id[:0], column, i)
					r.ID, r.HasID = id, true
				}
				r.HasText = true
				column, i := leaves[keyField].value(batch, row)
				return s.setArrowKey(r, column, i)
			}); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *scan) setArrowKey(r *Record, column arrow.Array, row int) error {
	switch values := column.(type) {
	case nil:
		return nil
	case *array.Timestamp:
		r.Key = seconds(values.Value(row).ToTime(values.DataType().(*arrow.TimestampType).Unit))
	case *array.Date32:
		r.Key = float64(values.Value(row)) * daySeconds
	case *array.Date64:
		r.Key = float64(values.Value(row)) / 1e3
	default:
		text, isText := appendArrowText(nil, column, row)
		if isText {
			return s.setKey(r, text, false)
		}
		return s.setNumberKey(r, string(text))
	}
	r.HasKey = true
	return nil
}
