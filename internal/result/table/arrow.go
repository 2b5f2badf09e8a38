package table

import (
	"cmp"
	"encoding/binary"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	arrowmemory "github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/minwise/minwise/internal/corpus/arrowio"
	"github.com/minwise/minwise/internal/memory"
)

// An arrowColumn builds a batch's column in buffers that serve the next batch too. Arrow's
// own builders allocate and clear theirs again each time, which took a tenth of a job.
type arrowColumn struct {
	// valid is empty for a column that is never null.
	valid   bitmap
	offsets []uint32
	values  []byte
	truths  bitmap
}

type bitmap struct {
	bytes    []byte
	n, zeros int
}

func (b *bitmap) add(bit bool) {
	if b.n%8 == 0 {
		b.bytes = append(b.bytes[:b.n/8], 0)
	}
	if bit {
		b.bytes[b.n/8] |= 1 << (b.n % 8)
	} else {
		b.zeros++
	}
	b.n++
}

// reserve grows a column in far fewer steps than append would.
func (a *arrowColumn) reserve() { a.values = memory.Grow(a.values, reserved) }

const reserved = 4 << 10

func (a *arrowColumn) add(c *Column) {
	if cap(a.values)-len(a.values) < reserved/2 {
		a.reserve()
	}
	null := c.isNull()
	if c.valid != nil {
		a.valid.add(!null)
	}
	switch {
	case c.text != nil:
		if len(a.offsets) == 0 {
			a.offsets = append(a.offsets, 0)
		}
		if !null {
			a.values = append(a.values, c.utf8Text()...)
		}
		a.offsets = append(a.offsets, uint32(len(a.values)))
	case c.truth != nil:
		a.truths.add(*c.truth)
	case null:
		a.values = binary.LittleEndian.AppendUint64(a.values, 0)
	case c.number != nil:
		a.values = binary.LittleEndian.AppendUint64(a.values, uint64(*c.number))
	default:
		a.values = binary.LittleEndian.AppendUint64(a.values, math.Float64bits(*c.real))
	}
}

// take returns the column, which lasts until the next add, and starts another.
func (a *arrowColumn) take(kind arrow.DataType, rows int) arrow.Array {
	buffers := []*arrowmemory.Buffer{arrowmemory.NewBufferBytes(a.valid.bytes), arrowmemory.NewBufferBytes(a.values)}
	var children []arrow.ArrayData
	switch kind := kind.(type) {
	case *arrow.StringType:
		buffers = slices.Insert(buffers, 1, arrowmemory.NewBufferBytes(memory.Bytes(a.offsets)))
	case *arrow.BooleanType:
		buffers[1] = arrowmemory.NewBufferBytes(a.truths.bytes)
	case *arrow.FixedSizeListType:
		children = append(children, array.NewData(kind.Elem(), rows*int(kind.Len()), []*arrowmemory.Buffer{nil, buffers[1]}, nil, 0, 0))
		buffers = buffers[:1]
	}
	if a.valid.zeros == 0 {
		buffers[0] = nil
	}
	defer a.reset()
	return array.MakeFromData(array.NewData(kind, rows, buffers, children, a.valid.zeros, 0))
}

func (a *arrowColumn) reset() {
	*a = arrowColumn{bitmap{bytes: a.valid.bytes[:0]}, a.offsets[:0], a.values[:0], bitmap{bytes: a.truths.bytes[:0]}}
}

// arrowColumns holds a pool for each number of columns.
var arrowColumns [32]sync.Pool

type arrowWriter struct {
	file    *arrowio.FileWriter
	schema  *arrow.Schema
	columns []Column
	built   *[]arrowColumn // one for each field, also any that columns lacks
	rows    int            // of the batch
}

func openArrowWriter(to io.Writer, schema *arrow.Schema, columns []Column) (*arrowWriter, error) {
	built, ok := arrowColumns[schema.NumFields()].Get().(*[]arrowColumn)
	if !ok {
		built = new(make([]arrowColumn, schema.NumFields()))
	}
	file, err := arrowio.NewFileWriter(to, schema)
	return &arrowWriter{file: file, schema: schema, columns: columns, built: built}, err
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
	w.rows++
	size, built := 0, *w.built
	for i := range built {
		if i < len(w.columns) {
			built[i].add(&w.columns[i])
		}
		size += len(built[i].values)
	}
	if size < batchBytes {
		return nil
	}
	return w.flush()
}

func (w *arrowWriter) flush() error {
	rows, arrays := w.rows, make([]arrow.Array, len(*w.built))
	if rows == 0 {
		return nil
	}
	for i := range arrays {
		arrays[i] = (*w.built)[i].take(w.schema.Field(i).Type, rows)
	}
	w.rows = 0
	return w.file.Write(array.NewRecord(w.schema, arrays, int64(rows)))
}

func (w *arrowWriter) Close() error {
	defer arrowColumns[len(*w.built)].Put(w.built)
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
