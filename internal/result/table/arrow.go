package table

import (
	"cmp"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/minwise/minwise/internal/corpus/arrowio"
)

type arrowWriter struct {
	file  *arrowio.FileWriter
	batch *batchBuilder
}

// openArrowWriter takes a text column for a field that is a fixed-size list. Its text is the list's
// bytes, also where it is null.
func openArrowWriter(to io.Writer, schema *arrow.Schema, columns []Column) (*arrowWriter, error) {
	file, err := arrowio.NewFileWriter(to, schema)
	return &arrowWriter{file: file, batch: newBatchBuilder(schema, columns)}, err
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
	return openArrowWriter(to, arrow.NewSchema(fields, nil), columns)
}

func (w *arrowWriter) Write() error {
	if w.batch.add() {
		return w.flush()
	}
	return nil
}

func (w *arrowWriter) flush() error {
	if w.batch.rows == 0 {
		return nil
	}
	return w.file.Write(w.batch.take())
}

func (w *arrowWriter) Close() error {
	defer w.batch.close()
	return cmp.Or(w.flush(), w.file.Close())
}

func readArrow(in readerAt, columns []Column, visit func() error) error {
	limit := &arrowio.Limit{Bytes: 4*in.object.Size + 1<<20}
	file, err := arrowio.OpenFile(in, in.object.Size, limit)
	if err != nil {
		return err
	}
	defer file.Close()
	var names []string
	for _, field := range file.Schema().Fields() {
		names = append(names, field.Name)
	}
	places, err := findColumns(columns, names)
	if err != nil {
		return err
	}
	for n := range file.NumRecords() {
		limit.Reset()
		batch, err := file.Record(n)
		if err != nil {
			return err
		}
		for row := range int(batch.NumRows()) {
			for i, c := range columns {
				if !c.setValid(places[i] >= 0 && batch.Column(places[i]).IsValid(row)) {
					continue
				}
				switch values := batch.Column(places[i]).(type) {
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
