// Package flat writes documents as a table, for inputs that have no fields of their own.
package flat

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"unicode/utf8"

	pq "github.com/parquet-go/parquet-go"

	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/corpus/json"
	"github.com/minwise/minwise/internal/corpus/parquet"
	"github.com/minwise/minwise/internal/corpus/scan"
)

// A Row is one document. Date, Title, URL and Site are empty where they are not known.
type Row struct {
	ID, Text, Date, Title, URL, Site []byte
	Tokens, ClusterSize              int64
	// Compared is false for a page whose text is in doubt.
	Compared bool
}

// Options choose the columns that hold a Row's ClusterSize.
type Options struct{ ClusterSize, Annotated bool }

// A column has one of three kinds of value. A text that is not required is null where it is empty.
type column struct {
	name     string
	text     *[]byte
	required bool
	number   *int64
	truth    *bool
}

func (r *Row) columns(o Options) []column {
	columns := []column{
		{name: "id", text: &r.ID, required: true}, {name: "text", text: &r.Text, required: true},
		{name: "date", text: &r.Date}, {name: "title", text: &r.Title},
	}
	if o.Annotated {
		columns = append(columns, column{name: scan.SizeField, number: &r.ClusterSize})
	}
	columns = append(columns,
		column{name: "url", text: &r.URL}, column{name: "site", text: &r.Site},
		column{name: "tokens", number: &r.Tokens}, column{name: "compared", truth: &r.Compared})
	if o.ClusterSize {
		columns = append(columns, column{name: "cluster_size", number: &r.ClusterSize})
	}
	return columns
}

func (c column) isNull() bool { return c.text != nil && !c.required && len(*c.text) == 0 }

// A Writer writes a table. Its Close leaves the stream open.
type Writer interface {
	Write(Row) error
	io.Closer
}

// NewWriter starts a table in one of the formats of --kept-format.
func NewWriter(to io.Writer, format string, o Options) (Writer, error) {
	row := new(Row)
	columns := row.columns(o)
	switch format {
	case "parquet":
		return newParquetWriter(to, row, columns), nil
	case "jsonl.zst":
		packer, err := codec.Zstd().NewPacker(to)
		return &jsonWriter{to: packer, close: packer.Close, row: row, columns: columns}, err
	}
	buffered := bufio.NewWriterSize(to, 64<<10)
	return &jsonWriter{to: buffered, close: buffered.Flush, row: row, columns: columns}, nil
}

// valid returns text as UTF-8, which both formats demand.
func valid(text []byte) []byte {
	if utf8.Valid(text) {
		return text
	}
	return bytes.ToValidUTF8(text, []byte("\ufffd"))
}

type jsonWriter struct {
	to      io.Writer
	close   func() error
	row     *Row
	columns []column
	line    []byte
}

func (w *jsonWriter) Write(row Row) error {
	*w.row = row
	line := w.line[:0]
	line = append(line, '{')
	for _, c := range w.columns {
		if c.isNull() {
			continue
		}
		line = json.AppendString(line, []byte(c.name))
		line = append(line, ':')
		switch {
		case c.number != nil:
			line = strconv.AppendInt(line, *c.number, 10)
		case c.truth != nil:
			line = strconv.AppendBool(line, *c.truth)
		default:
			line = json.AppendString(line, valid(*c.text))
		}
		line = append(line, ',')
	}
	line[len(line)-1] = '}'
	line = append(line, '\n')
	w.line = line
	if packer, ok := w.to.(*codec.Packer); ok {
		packer.StartMemberIfFull()
	}
	_, err := w.to.Write(w.line)
	return err
}

func (w *jsonWriter) Close() error { return w.close() }

type parquetWriter struct {
	*parquet.Writer
	row     *Row
	columns []column
	values  pq.Row
}

func newParquetWriter(to io.Writer, row *Row, columns []column) *parquetWriter {
	// Only a struct gives parquet-go a schema whose columns keep their order.
	fields := make([]reflect.StructField, len(columns))
	for i, c := range columns {
		kind := reflect.TypeFor[*string]()
		switch {
		case c.number != nil:
			kind = reflect.TypeFor[int64]()
		case c.truth != nil:
			kind = reflect.TypeFor[bool]()
		case c.required:
			kind = reflect.TypeFor[string]()
		}
		fields[i] = reflect.StructField{Name: fmt.Sprint("F", i), Type: kind, Tag: reflect.StructTag(`parquet:"` + c.name + `,plain"`)}
	}
	schema := pq.NewSchema("minwise", pq.SchemaOf(reflect.New(reflect.StructOf(fields)).Interface()))
	return &parquetWriter{Writer: parquet.NewWriter(to, schema, pq.Compression(new(fastZstd)), pq.DataPageVersion(1)), row: row, columns: columns}
}

func (w *parquetWriter) Write(row Row) error {
	*w.row = row
	w.values = w.values[:0]
	for i, c := range w.columns {
		value, definitionLevel := pq.NullValue(), 0
		switch {
		case c.isNull():
		case c.number != nil:
			value = pq.Int64Value(*c.number)
		case c.truth != nil:
			value = pq.BooleanValue(*c.truth)
		case c.required:
			value = pq.ByteArrayValue(valid(*c.text))
		default:
			value, definitionLevel = pq.ByteArrayValue(valid(*c.text)), 1
		}
		w.values = append(w.values, value.Level(0, definitionLevel, i))
	}
	return w.Writer.Write(w.values)
}
