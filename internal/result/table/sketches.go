package table

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/minwise/minwise/internal/corpus/arrowio"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/objects"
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
	id, stored []byte
	hasSketch  bool
	reduced    []uint32
	packed     []byte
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
	}, &metadata), []Column{{number: &w.doc}, {text: &w.id}, {text: &w.stored, valid: &w.hasSketch}})
	return w, err
}

// Write adds a row. A document without tokens has a nil sketch.
func (w *SketchWriter) Write(doc int64, id []byte, m sketch.MinHash) error {
	w.doc, w.id, w.hasSketch = doc, id, m != nil
	switch {
	case m == nil:
		w.packed = append(w.packed[:0], make([]byte, w.size)...)
		w.stored = w.packed
	case w.bits == 32:
		w.stored = memory.Bytes(m)
	default:
		w.stored = w.pack(m)
	}
	return w.arrowWriter.Write()
}

func (w *SketchWriter) pack(m sketch.MinHash) []byte {
	w.reduced, w.packed = m.AppendBits(w.reduced[:0], w.bits), w.packed[:0]
	var pending uint64
	held := 0
	for _, value := range w.reduced {
		for pending, held = pending|uint64(value)<<held, held+w.bits; held >= 8; held -= 8 {
			w.packed, pending = append(w.packed, byte(pending)), pending>>8
		}
	}
	if held > 0 {
		w.packed = append(w.packed, byte(pending))
	}
	return w.packed
}

// A SketchReader reads rows of a part of sketches/, and only those: a run of a series needs few.
type SketchReader struct {
	name       string
	in         *objects.SparseReader
	bits, size int
	// batch is the current one, and firstRow the number of its first row.
	batch    arrowio.Placement
	firstRow int64
}

// NewSketchReader reads a part that was written under spec.
func NewSketchReader(ctx context.Context, store storage.Store, name string, spec job.Spec) *SketchReader {
	// After its magic, a file that this package wrote is a stream.
	const magicSize = 8
	r := &SketchReader{name: name, in: objects.NewSparseReader(ctx, store, storage.Object{Name: name}), bits: spec.Bits}
	r.batch.End = magicSize
	_, r.size = sketchType(spec)
	return r
}

func (r *SketchReader) stored(row int64) (_ []byte, err error) {
	for row >= r.firstRow+r.batch.Rows {
		r.firstRow += r.batch.Rows
		r.batch, err = arrowio.Locate(r.in.Range, r.batch.End)
		if err != nil {
			return nil, err
		}
		if r.batch.LastBufferSize/int64(r.size) < r.batch.Rows {
			return nil, errors.New("its sketches are shorter than its plan says")
		}
	}
	return r.in.Range(r.batch.LastBuffer+(row-r.firstRow)*int64(r.size), r.size)
}

// Read fills dst with a row's values as they are stored. Rows are read in order, and the caller knows
// how many there are.
func (r *SketchReader) Read(number int64, dst []uint32) error {
	row, err := r.stored(number)
	if err != nil {
		return fmt.Errorf("read %s: %w", r.name, err)
	}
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
func (r *SketchReader) Close() error { return r.in.Close() }
