package table

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strconv"
	"sync"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/minwise/minwise/internal/corpus/arrowio"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/storage"
)

// A stored sketch is a string of Hashes values of Bits each, lowest bit first. Its
// list has an element for each value at 8, 16 and 32 bits, and for each byte at
// other widths.
func sketchType(spec job.Spec) (list *arrow.FixedSizeListType, size int) {
	size = (spec.Hashes*spec.Bits + 7) / 8
	switch spec.Bits {
	case 32:
		return arrow.FixedSizeListOf(int32(spec.Hashes), arrow.PrimitiveTypes.Uint32), size
	case 16:
		return arrow.FixedSizeListOf(int32(spec.Hashes), arrow.PrimitiveTypes.Uint16), size
	}
	return arrow.FixedSizeListOf(int32(size), arrow.PrimitiveTypes.Uint8), size
}

// A SketchWriter makes one part of sketches/.
type SketchWriter struct {
	*arrowWriter
	bits, size int
	doc        int64
	id         []byte
	reduced    []uint32
}

// NewSketchWriter returns a writer for the sketches of a resolved Spec.
func NewSketchWriter(to io.Writer, spec job.Spec, textModel string) (w *SketchWriter, err error) {
	list, size := sketchType(spec)
	metadata := arrow.MetadataFrom(map[string]string{
		"format_version": strconv.Itoa(job.FormatVersion), "text_model": textModel, "shingle": strconv.Itoa(spec.Shingle),
		"hashes": strconv.Itoa(spec.Hashes), "seed": strconv.FormatUint(*spec.Seed, 10), "family": spec.Family,
		"independence": strconv.Itoa(spec.Independence), "bits": strconv.Itoa(spec.Bits),
	})
	w = &SketchWriter{bits: spec.Bits, size: size}
	w.arrowWriter, err = openArrowWriter(to, arrow.NewSchema([]arrow.Field{
		{Name: "doc", Type: arrow.PrimitiveTypes.Int64}, {Name: "id", Type: arrow.BinaryTypes.String}, {Name: "minhash", Type: list, Nullable: true},
	}, &metadata), []Column{{number: &w.doc}, {text: &w.id}})
	return w, err
}

// Write adds a row. A document without tokens has a nil sketch.
func (w *SketchWriter) Write(doc int64, id []byte, m sketch.MinHash) error {
	c := &(*w.built)[2]
	c.reserve()
	c.valid.add(m != nil)
	switch {
	case m == nil:
		c.values = append(c.values, make([]byte, w.size)...)
	case w.bits == 32:
		c.values = append(c.values, memory.Bytes(m)...)
	default:
		w.reduced = m.AppendBits(w.reduced[:0], w.bits)
		var pending uint64
		held := 0
		for _, value := range w.reduced {
			for pending, held = pending|uint64(value)<<held, held+w.bits; held >= 8; held -= 8 {
				c.values, pending = append(c.values, byte(pending)), pending>>8
			}
		}
		if held > 0 {
			c.values = append(c.values, byte(pending))
		}
	}
	w.doc, w.id = doc, id
	return w.arrowWriter.Write()
}

// A SketchReader steps through a part of sketches/.
type SketchReader struct {
	name       string
	in         io.ReadCloser
	stream     *ipc.Reader
	limit      arrowio.Limit
	bits, size int
	values     []byte // the rest of the batch
}

// An arena holds a usual batch twice, as Arrow's reader does. Fresh memory for each took a
// fifth of a run against earlier results.
type arena [3 * batchBytes]byte

var arenas = sync.Pool{New: func() any { return new(arena) }}

// OpenSketches reads a part that was written under spec.
func OpenSketches(ctx context.Context, store storage.Store, name string, spec job.Spec) (*SketchReader, error) {
	// After its magic, a file that this package wrote is a stream.
	in, err := store.Open(ctx, storage.Object{Name: name}, 8, -1)
	if err != nil {
		return nil, err
	}
	r := &SketchReader{name: name, in: in, bits: spec.Bits, limit: arrowio.Limit{Bytes: 4 * int64(spec.MaxRecord+batchBytes)}}
	_, r.size = sketchType(spec)
	r.limit.Arena = arenas.Get().(*arena)[:]
	return r, nil
}

func (r *SketchReader) nextBatch() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	r.limit.Reset()
	if r.stream == nil {
		r.stream, err = arrowio.OpenStream(bufio.NewReader(r.in), &r.limit)
		if err != nil {
			return err
		}
	}
	batch, err := r.stream.Read()
	if err == nil {
		r.values = batch.Column(2).Data().Children()[0].Buffers()[1].Bytes()[:int(batch.NumRows())*r.size]
	}
	return err
}

// Next fills dst with the next row's values as they are stored, or skips the row if
// dst is nil. The caller knows how many rows there are.
func (r *SketchReader) Next(dst []uint32) error {
	for len(r.values) == 0 {
		if err := r.nextBatch(); err != nil {
			return fmt.Errorf("read %s: %w", r.name, err)
		}
	}
	row := r.values[:r.size]
	r.values = r.values[r.size:]
	if r.bits == 32 {
		copy(memory.Bytes(dst), row)
		return nil
	}
	var pending uint64
	held := 0
	for i := range dst {
		for ; held < r.bits; held += 8 {
			pending, row = pending|uint64(row[0])<<held, row[1:]
		}
		dst[i], pending, held = uint32(pending&(1<<r.bits-1)), pending>>r.bits, held-r.bits
	}
	return nil
}

// Close frees the reader.
func (r *SketchReader) Close() error {
	if r.limit.Arena != nil {
		arenas.Put((*arena)(r.limit.Arena))
		r.limit.Arena, r.values = nil, nil
	}
	return r.in.Close()
}
