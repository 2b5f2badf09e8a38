package table

import (
	"errors"
	"fmt"
	"io"
	"reflect"

	"github.com/parquet-go/parquet-go"
)

// groupBytes bounds a row group, which is built in memory.
const groupBytes = 16 << 20

type parquetWriter struct {
	file    *parquet.Writer //nolint:staticcheck // its successor is for rows of a Go type, which these are not
	columns []Column
	row     [1]parquet.Row
	size    int
}

func newParquetWriter(to io.Writer, columns []Column) Writer {
	// Only a struct gives parquet-go a schema whose columns keep their order.
	fields := make([]reflect.StructField, len(columns))
	for i, c := range columns {
		kind := reflect.TypeFor[string]()
		switch {
		case c.number != nil:
			kind = reflect.TypeFor[int64]()
		case c.real != nil:
			kind = reflect.TypeFor[float64]()
		case c.truth != nil:
			kind = reflect.TypeFor[bool]()
		}
		if c.valid != nil {
			kind = reflect.PointerTo(kind)
		}
		fields[i] = reflect.StructField{Name: fmt.Sprint("F", i), Type: kind, Tag: reflect.StructTag(`parquet:"` + c.name + `,plain"`)}
	}
	schema := parquet.NewSchema("minwise", parquet.SchemaOf(reflect.New(reflect.StructOf(fields)).Interface()))
	return &parquetWriter{columns: columns, file: parquet.NewWriter(to, schema, parquet.Compression(&parquet.Snappy), parquet.DataPageVersion(1))}
}

func (w *parquetWriter) Write() error {
	row := w.row[0][:0]
	for i, c := range w.columns {
		var value parquet.Value
		w.size += 8
		switch {
		case c.isNull():
		case c.number != nil:
			value = parquet.Int64Value(*c.number)
		case c.real != nil:
			value = parquet.DoubleValue(*c.real)
		case c.truth != nil:
			value = parquet.BooleanValue(*c.truth)
		default:
			value = parquet.ByteArrayValue(c.utf8Text())
			w.size += len(*c.text)
		}
		defined := 0
		if c.valid != nil && *c.valid {
			defined = 1
		}
		row = append(row, value.Level(0, defined, i))
	}
	w.row[0] = row
	if _, err := w.file.WriteRows(w.row[:]); err != nil || w.size < groupBytes {
		return err
	}
	w.size = 0
	return w.file.Flush()
}

func (w *parquetWriter) Close() error { return w.file.Close() }

func readParquet(in readerAt, columns []Column, visit func() error) error {
	file, err := parquet.OpenFile(in, in.object.Size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(1<<20))
	if err != nil {
		return err
	}
	var names []string
	for _, field := range file.Schema().Fields() {
		names = append(names, field.Name())
	}
	places, err := findColumns(columns, names)
	if err != nil {
		return err
	}
	rows := parquet.NewReader(file)
	defer rows.Close()
	for batch := make([]parquet.Row, 64); ; {
		n, err := rows.ReadRows(batch)
		for _, row := range batch[:n] {
			for i, c := range columns {
				switch {
				case !c.setValid(places[i] >= 0 && !row[places[i]].IsNull()):
				case c.number != nil:
					*c.number = row[places[i]].Int64()
				case c.real != nil:
					*c.real = row[places[i]].Double()
				case c.truth != nil:
					*c.truth = row[places[i]].Boolean()
				default:
					*c.text = append((*c.text)[:0], row[places[i]].ByteArray()...)
				}
			}
			if err := visit(); err != nil {
				return err
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
