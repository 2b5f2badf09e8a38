package table

import (
	"bytes"
	"encoding/binary"
	"math"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	arrowmemory "github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/minwise/minwise/internal/memory"
)

// The builders here hold a batch's columns in buffers that serve the next batch too. Arrow's own
// allocate and clear theirs again each time, which took a tenth of a job. Adding a row only copies its
// values. Nulls, bits and UTF-8 are dealt with once for each batch.

// batchRows is the most rows in a batch.
const batchRows = 8 << 10

// A builder holds one column. It uses the buffers that the column's type needs.
type builder struct {
	values        []byte // first, since the collector looks at all that comes before a pointer
	words         [batchRows]uint64
	offsets       [batchRows + 1]uint32
	truths, valid [batchRows]bool
}

var builders memory.Pool[builder]

// A source is a bound variable, and the buffer that takes its value in each row. That is no pointer to an
// array, which Go checks for nil by loading its start: the starts of all columns would compete for one
// place in the CPU's cache.
type source[From, To any] struct {
	from *From
	to   []To
}

type textSource struct {
	from *[]byte
	// takesRoom is false for a null string.
	takesRoom *bool
	to        *builder
}

// A batchBuilder lists its columns by type, so that adding a row has no choices to make.
type batchBuilder struct {
	schema *arrow.Schema
	built  []*builder
	rows   int

	numbers []source[int64, uint64]
	reals   []source[float64, uint64]
	flags   []source[bool, bool]
	texts   []textSource
}

func newBatchBuilder(schema *arrow.Schema, columns []Column) *batchBuilder {
	b := &batchBuilder{schema: schema}
	for i, c := range columns {
		to := builders.Get()
		to.values = to.values[:0]
		b.built = append(b.built, to)
		if c.valid != nil {
			b.flags = append(b.flags, source[bool, bool]{c.valid, to.valid[:]})
		}
		switch {
		case c.number != nil:
			b.numbers = append(b.numbers, source[int64, uint64]{c.number, to.words[:]})
		case c.real != nil:
			b.reals = append(b.reals, source[float64, uint64]{c.real, to.words[:]})
		case c.truth != nil:
			b.flags = append(b.flags, source[bool, bool]{c.truth, to.truths[:]})
		case c.valid != nil && schema.Field(i).Type.ID() == arrow.STRING:
			b.texts = append(b.texts, textSource{c.text, c.valid, to})
		default:
			b.texts = append(b.texts, textSource{c.text, new(true), to})
		}
	}
	return b
}

// add appends the bound row, and reports whether the batch is full.
func (b *batchBuilder) add() (full bool) {
	row := b.rows
	for _, s := range b.numbers {
		s.to[row] = uint64(*s.from)
	}
	for _, s := range b.reals {
		s.to[row] = math.Float64bits(*s.from)
	}
	for _, s := range b.flags {
		s.to[row] = *s.from
	}
	b.rows++
	size := 8 * b.rows * (len(b.numbers) + len(b.reals))
	for _, s := range b.texts {
		to := s.to
		if *s.takesRoom {
			if len(*s.from) > cap(to.values)-len(to.values) {
				to.values = memory.Grow(to.values, len(*s.from)) // in fewer steps than append takes
			}
			to.values = append(to.values, *s.from...)
		}
		to.offsets[row+1] = uint32(len(to.values))
		size += len(to.values)
	}
	return size >= batchBytes || b.rows == batchRows
}

// take returns the batch, which lasts until the next add, and starts another.
func (b *batchBuilder) take() arrow.Record {
	arrays := make([]arrow.Array, len(b.built))
	for i, column := range b.built {
		arrays[i] = column.array(b.schema.Field(i), b.rows)
		column.values = column.values[:0]
	}
	batch := array.NewRecord(b.schema, arrays, int64(b.rows))
	b.rows = 0
	return batch
}

func (b *batchBuilder) close() {
	for _, column := range b.built {
		builders.Put(column)
	}
	*b = batchBuilder{}
}

func (c *builder) array(field arrow.Field, rows int) arrow.Array {
	nulls, buffer := 0, arrowmemory.NewBufferBytes
	buffers := []*arrowmemory.Buffer{nil}
	if field.Nullable {
		nulls = bytes.Count(memory.Bytes(c.valid[:rows]), []byte{0})
	}
	if nulls > 0 {
		buffers[0] = buffer(packBits(c.valid[:rows]))
	}
	var children []arrow.ArrayData
	switch kind := field.Type.(type) {
	case *arrow.StringType:
		c.makeUTF8(rows)
		buffers = append(buffers, buffer(memory.Bytes(c.offsets[:rows+1])), buffer(c.values))
	case *arrow.BooleanType:
		buffers = append(buffers, buffer(packBits(c.truths[:rows])))
	case *arrow.FixedSizeListType:
		children = append(children, array.NewData(kind.Elem(), rows*int(kind.Len()), []*arrowmemory.Buffer{nil, buffer(c.values)}, nil, 0, 0))
	default:
		if nulls > 0 {
			c.clearNulls(rows)
		}
		buffers = append(buffers, buffer(memory.Bytes(c.words[:rows])))
	}
	return array.MakeFromData(array.NewData(field.Type, rows, buffers, children, nulls, 0))
}

func (c *builder) clearNulls(rows int) {
	for row, valid := range memory.Bytes(c.valid[:rows]) {
		c.words[row] &= -uint64(valid)
	}
}

func packBits(flags []bool) []byte {
	packed, rest := make([]byte, 0, len(flags)/8+1), memory.Bytes(flags)
	// The product moves the lowest bit of each byte to the top byte.
	pack := func(eight []byte) byte { return byte(binary.LittleEndian.Uint64(eight) * 0x0102040810204080 >> 56) }
	for ; len(rest) >= 8; rest = rest[8:] {
		packed = append(packed, pack(rest))
	}
	if len(rest) > 0 {
		var last [8]byte
		copy(last[:], rest)
		packed = append(packed, pack(last[:]))
	}
	return packed
}

// makeUTF8 puts U+FFFD for the bytes that a string cannot hold.
func (c *builder) makeUTF8(rows int) {
	valid := utf8.Valid(c.values)
	for _, offset := range c.offsets[:rows] {
		valid = valid && (int(offset) == len(c.values) || utf8.RuneStart(c.values[offset]))
	}
	if valid {
		return
	}
	var fixed []byte
	start := uint32(0)
	for row := range rows {
		end := c.offsets[row+1]
		fixed = append(fixed, toUTF8(c.values[start:end])...)
		start, c.offsets[row+1] = end, uint32(len(fixed))
	}
	c.values = fixed
}
