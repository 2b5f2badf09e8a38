package table

import (
	"cmp"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/minwise/minwise/internal/arrowio"
)

type arrowWriter struct {
	file       *ipc.FileWriter
	builder    *array.RecordBuilder
	columns    []Column
	rows, size int
}

func newArrowWriter(to io.Writer, columns []Column) (Writer, error) {
	fields := make([]arrow.Field, len(columns))
	for i, c := range columns {
		fields[i] = arrow.Field{Name: c.name, Nullable: c.valid != nil, Type: arrow.BinaryTypes.String}
		switch {
		case c.number != nil:
			fields[i].Type = arrow.PrimitiveTypes.Int64
		case c.real != nil:
			fields[i].Type = arrow.PrimitiveTypes.Float64
		case c.truth != nil:
			fields[i].Type = arrow.FixedWidthTypes.Boolean
		}
	}
	schema := arrow.NewSchema(fields, nil)
	file, err := arrowio.NewFileWriter(to, schema)
	return &arrowWriter{file: file, builder: array.NewRecordBuilder(memory.DefaultAllocator, schema), columns: columns}, err
}

func (w *arrowWriter) Write() error {
	for i := range w.columns {
		switch c, builder := &w.columns[i], w.builder.Field(i); {
		case c.isNull():
			builder.AppendNull()
		case c.number != nil:
			builder.(*array.Int64Builder).Append(*c.number)
		case c.real != nil:
			builder.(*array.Float64Builder).Append(*c.real)
		case c.truth != nil:
			builder.(*array.BooleanBuilder).Append(*c.truth)
		default:
			builder.(*array.StringBuilder).BinaryBuilder.Append(c.utf8Text())
			w.size += len(*c.text)
		}
	}
	if w.rows++; w.rows < batchRows && w.size < batchBytes {
		return nil
	}
	rows := w.rows
	err := w.flush()
	w.builder.Reserve(rows)
	return err
}

func (w *arrowWriter) flush() error {
	if w.rows == 0 {
		return nil
	}
	w.rows, w.size = 0, 0
	return w.file.Write(w.builder.NewRecord())
}

func (w *arrowWriter) Close() error { return cmp.Or(w.flush(), w.file.Close()) }

func readArrow(in readerAt, columns []Column, visit func() error) error {
	limit := &arrowio.Limit{Bytes: 4*in.object.Size + 1<<20}
	file, err := arrowio.OpenFile(in, in.object.Size, limit)
	if err != nil {
		return err
	}
	defer file.Close()
	for n := range file.NumRecords() {
		limit.Reset()
		batch, err := file.Record(n)
		if err != nil {
			return err
		}
		for row := range int(batch.NumRows()) {
			for i, c := range columns {
				values := batch.Column(i)
				if c.valid != nil {
					*c.valid = values.IsValid(row)
				}
				switch values := values.(type) {
				case *array.Int64:
					*c.number = values.Value(row)
				case *array.Float64:
					*c.real = values.Value(row)
				case *array.Boolean:
					*c.truth = values.Value(row)
				default:
					*c.text = append((*c.text)[:0], values.(*array.String).Value(row)...)
				}
			}
			if err := visit(); err != nil {
				return err
			}
		}
	}
	return nil
}
