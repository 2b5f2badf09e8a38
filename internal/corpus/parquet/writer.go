package parquet

import (
	"encoding/binary"
	"io"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	pq "github.com/parquet-go/parquet-go/format"
)

// groupBytes bounds the row groups of a Writer, which are built in memory, and read whole for one document.
const groupBytes = 8 << 20

const magic = "PAR1"

// A Writer writes rows in row groups of bounded size.
type Writer struct {
	pages *pageWriter
	rows  [1]parquet.Row
	size  int
}

// NewWriter starts a file.
func NewWriter(to io.Writer, schema *parquet.Schema, options ...parquet.WriterOption) *Writer {
	return &Writer{pages: newPageWriter(&output{to: to}, schema, options...)}
}

// Write copies a row.
func (w *Writer) Write(row parquet.Row) error {
	for _, v := range row {
		w.size += 8
		if v.Kind() == parquet.ByteArray {
			w.size += len(v.ByteArray())
		}
	}
	w.rows[0] = row
	if _, err := w.pages.WriteRows(w.rows[:]); err != nil || w.size < groupBytes {
		return err
	}
	w.size = 0
	return w.pages.Flush()
}

// Close writes the footer.
func (w *Writer) Close() error {
	metadata, err := w.pages.finish()
	if err != nil {
		return err
	}
	return w.pages.file.writeFooter(metadata)
}

// An output is a file that is being written.
type output struct {
	to   io.Writer
	size int64
}

func (o *output) Write(p []byte) (int, error) {
	if o.size == 0 {
		if _, err := io.WriteString(o.to, magic); err != nil {
			return 0, err
		}
		o.size = int64(len(magic))
	}
	n, err := o.to.Write(p)
	o.size += int64(n)
	return n, err
}

func (o *output) writeFooter(metadata *pq.FileMetaData) error {
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), metadata)
	if err != nil {
		return err
	}
	_, err = o.Write(append(binary.LittleEndian.AppendUint32(footer, uint32(len(footer))), magic...))
	return err
}

// A pageWriter lets parquet-go write pages into a file, but not what it puts around them. Its
// page index cannot be turned off, and claims that a page without bounds holds only "". Spark and
// DataFusion would skip such pages.
type pageWriter struct {
	*parquet.Writer
	file *output
	// shift turns an offset of parquet-go's into one in the file.
	shift int64
	// skip is how many of the next bytes are not for the file, and finished says that none is.
	skip     int
	finished bool
}

func newPageWriter(file *output, schema *parquet.Schema, options ...parquet.WriterOption) *pageWriter {
	options = append(options, schema, parquet.DictionaryMaxBytes(1<<20), parquet.WriteBufferSize(-1))
	for _, path := range schema.Columns() {
		column, _ := schema.Lookup(path...)
		kind := column.Node.Type()
		// The least and greatest values of text would fill the footer with whole documents. parquet-go
		// gets them wrong for a type that it does not know, and for floats among which is a NaN.
		_, unknown := kind.(annotatedType)
		if unknown || kind.Kind() == parquet.ByteArray || kind.Kind() == parquet.Float || kind.Kind() == parquet.Double {
			options = append(options, parquet.SkipPageBounds(path...), parquet.SkipPageStatistics(path...))
		}
	}
	w := &pageWriter{file: file, shift: max(file.size-int64(len(magic)), 0), skip: len(magic)}
	w.Writer = parquet.NewWriter(writerFunc(w.pass), options...)
	return w
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func (w *pageWriter) pass(p []byte) (int, error) {
	if w.finished {
		return len(p), nil
	}
	skipped := min(w.skip, len(p))
	w.skip -= skipped
	n, err := w.file.Write(p[skipped:])
	return skipped + n, err
}

// finish writes the last pages, and returns the metadata of all.
func (w *pageWriter) finish() (*pq.FileMetaData, error) {
	if err := w.Flush(); err != nil {
		return nil, err
	}
	w.finished = true
	if err := w.Close(); err != nil {
		return nil, err
	}
	metadata := w.File().Metadata()
	for _, group := range metadata.RowGroups {
		for i := range group.Columns {
			chunk := &group.Columns[i]
			chunk.ColumnIndexOffset, chunk.ColumnIndexLength = 0, 0
			chunk.OffsetIndexOffset, chunk.OffsetIndexLength = 0, 0
			chunk.MetaData.DataPageOffset += w.shift
			if chunk.MetaData.DictionaryPageOffset > 0 {
				chunk.MetaData.DictionaryPageOffset += w.shift
			}
		}
	}
	return metadata, nil
}
