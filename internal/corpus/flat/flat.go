// Package flat writes documents as a table of id, text, date and title, for inputs that
// have no fields of their own.
package flat

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/klauspost/compress/zstd"
	pq "github.com/parquet-go/parquet-go"

	"github.com/minwise/minwise/internal/corpus/json"
	"github.com/minwise/minwise/internal/corpus/parquet"
	"github.com/minwise/minwise/internal/corpus/scan"
)

// A Row is one document. Date and Title are empty where they are not known.
type Row struct {
	ID, Text, Date, Title []byte
	ClusterSize           int64
}

// A Writer writes a table. Its Close leaves the stream open.
type Writer interface {
	Write(Row) error
	io.Closer
}

// NewWriter starts a table in one of the formats of --kept-format. Only an annotated one
// has the cluster sizes.
func NewWriter(to io.Writer, format string, annotated bool) (Writer, error) {
	switch format {
	case "parquet":
		return newParquetWriter(to, annotated), nil
	case "jsonl.zst":
		packer, err := zstd.NewWriter(to, zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true), zstd.WithLowerEncoderMem(true))
		return &jsonWriter{to: packer, close: packer.Close, annotated: annotated}, err
	}
	buffered := bufio.NewWriterSize(to, 64<<10)
	return &jsonWriter{to: buffered, close: buffered.Flush, annotated: annotated}, nil
}

// valid returns text as UTF-8, which both formats demand.
func valid(text []byte) []byte {
	if utf8.Valid(text) {
		return text
	}
	return bytes.ToValidUTF8(text, []byte("\ufffd"))
}

type jsonWriter struct {
	to        io.Writer
	close     func() error
	annotated bool
	line      []byte
}

func (w *jsonWriter) Write(row Row) error {
	w.line = w.line[:0]
	w.add(`{"id":`, row.ID)
	w.add(`,"text":`, row.Text)
	if len(row.Date) > 0 {
		w.add(`,"date":`, row.Date)
	}
	if len(row.Title) > 0 {
		w.add(`,"title":`, row.Title)
	}
	if w.annotated {
		w.line = fmt.Appendf(w.line, `,"%s":%d`, scan.SizeField, row.ClusterSize)
	}
	w.line = append(w.line, "}\n"...)
	_, err := w.to.Write(w.line)
	return err
}

func (w *jsonWriter) add(before string, value []byte) {
	w.line = json.AppendString(append(w.line, before...), valid(value))
}

func (w *jsonWriter) Close() error { return w.close() }

// Only a struct gives parquet-go a schema whose columns keep their order.
type (
	columns struct {
		ID    string  `parquet:"id,plain"`
		Text  string  `parquet:"text,plain"`
		Date  *string `parquet:"date,plain"`
		Title *string `parquet:"title,plain"`
	}
	annotatedColumns struct {
		columns
		ClusterSize int64 `parquet:"minwise_cluster_size"`
	}
)

type parquetWriter struct {
	*parquet.Writer
	annotated bool
	values    pq.Row
}

func newParquetWriter(to io.Writer, annotated bool) *parquetWriter {
	schema := pq.SchemaOf(columns{})
	if annotated {
		schema = pq.SchemaOf(annotatedColumns{})
	}
	file := parquet.NewWriter(to, pq.NewSchema("minwise", schema), pq.Compression(&pq.Zstd), pq.DataPageVersion(1))
	return &parquetWriter{Writer: file, annotated: annotated}
}

func (w *parquetWriter) Write(row Row) error {
	w.values = w.values[:0]
	for _, required := range [][]byte{row.ID, row.Text} {
		w.add(pq.ByteArrayValue(valid(required)), 0)
	}
	for _, optional := range [][]byte{row.Date, row.Title} {
		if len(optional) == 0 {
			w.add(pq.NullValue(), 0)
		} else {
			w.add(pq.ByteArrayValue(valid(optional)), 1)
		}
	}
	if w.annotated {
		w.add(pq.Int64Value(row.ClusterSize), 0)
	}
	return w.Writer.Write(w.values)
}

func (w *parquetWriter) add(v pq.Value, definitionLevel int) {
	w.values = append(w.values, v.Level(0, definitionLevel, len(w.values)))
}
