package shuffle

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"
	"math/bits"
	"sync"

	"github.com/minwise/minwise/internal/checksum"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/storage"
)

// A file is
//
//	magic, version
//	the blocks of section 0, of section 1, ...
//	an index entry for each section, and one for the end
//
// A block is a 4-byte length, a CRC-32C and that many bytes. A section's blocks
// form one stream of records, each after its length. An entry is the 8-byte offset
// at which its section starts, and a CRC-32C of that and the section's number.
const (
	header      = "minwise sections 1\n"
	blockHeader = 8
	maxBlock    = 64 << 10
	entrySize   = 12
	// inlineIndex is the largest index that a File carries, saving its readers a
	// request each.
	inlineIndex = 2 << 10
)

func appendEntry(index []byte, section int, offset int64) []byte {
	index = binary.LittleEndian.AppendUint64(index, uint64(offset))
	return binary.LittleEndian.AppendUint32(index, checksum.Update(uint32(section), index[len(index)-8:]))
}

func sealBlock(block []byte) []byte {
	payload := block[blockHeader:]
	binary.LittleEndian.PutUint32(block, uint32(len(payload)))
	binary.LittleEndian.PutUint32(block[4:], checksum.Update(uint32(len(payload)), payload))
	return block
}

// A File is what a reader must know of a written file.
type File struct {
	Size     int64  `json:"size"`
	Sections int    `json:"sections"`
	Index    []byte `json:"index,omitempty"`
}

// A Writer gathers records into sections, each in the order added. Its first
// error waits for Store.
type Writer struct {
	space     Space
	blockSize int
	arena     arena
	sections  []section
	spill     spillFile
	err       error
}

type section struct {
	open    []byte // the block being filled
	full    [][]byte
	spilled []extent
	size    int64
}

type extent struct{ offset, size int64 }

// NewWriter returns a Writer of this many sections. Call Close when done with it.
func NewWriter(sections int, space Space) *Writer {
	// Half of the memory may stand in blocks that are nearly empty.
	fair := max(uint64(space.Memory)/uint64(2*sections+1), 128)
	return &Writer{
		space:     space,
		blockSize: min(1<<(bits.Len64(fair)-1), maxBlock),
		sections:  make([]section, sections),
		spill:     spillFile{dir: space.Dir},
	}
}

// A CPU follows only so many streams of writes by itself. Beyond that, each record would wait for memory.
const manySections, prefetchAhead = 32, 128

// Add appends a record to a section.
func (w *Writer) Add(section int, record []byte) {
	s := &w.sections[section]
	if n := len(record); n < 0x80 && n < cap(s.open)-len(s.open) {
		s.open = append(append(s.open, byte(n)), record...)
		s.size += int64(n + 1)
		if ahead := len(s.open) + prefetchAhead; len(w.sections) > manySections && ahead < cap(s.open) {
			memory.Prefetch(s.open[ahead : ahead+1])
		}
		return
	}
	w.AddJoined(section, record, nil)
}

// MaxInPlace is the size of the longest record that can be built in place.
const MaxInPlace = 0x7f

// Room returns an empty record in a section's own memory, or nil if that is nearly full. Building
// a record there and calling AddBuilt spares a copy.
func (w *Writer) Room(section int) Record {
	open := w.sections[section].open
	if cap(open)-len(open) < 2*MaxInPlace {
		return nil
	}
	return open[len(open)+1 : len(open)+1]
}

// AddBuilt appends the record that was built in the section's Room, given its size.
func (w *Writer) AddBuilt(section, size int) {
	s := &w.sections[section]
	end := len(s.open)
	s.open = s.open[:end+1+size]
	s.open[end] = byte(size)
	s.size += int64(1 + size)
}

// AddJoined appends one record that is given in two parts.
func (w *Writer) AddJoined(section int, head, tail []byte) {
	s := &w.sections[section]
	var length [9]byte
	if size := len(head) + len(tail); size+len(length) <= cap(s.open)-len(s.open) {
		start := len(s.open)
		s.open = append(append(Record(s.open).Uint(uint64(size)), head...), tail...)
		s.size += int64(len(s.open) - start)
		return
	}
	for _, part := range [...][]byte{Record(length[:0]).Uint(uint64(len(head) + len(tail))), head, tail} {
		s.size += int64(len(part))
		for len(part) > 0 {
			if len(s.open) == cap(s.open) {
				w.nextBlock(s)
			}
			n := min(len(part), cap(s.open)-len(s.open))
			s.open, part = append(s.open, part[:n]...), part[n:]
		}
	}
}

func (w *Writer) nextBlock(s *section) {
	if w.arena.size > max(w.space.Memory, slabSize, 2*int64(len(w.sections)*w.blockSize)) {
		w.spillAll()
	}
	s.closeBlock()
	block, _, _ := w.arena.alloc(w.blockSize)
	s.open = block[:blockHeader]
}

func (s *section) closeBlock() {
	if s.open != nil {
		s.full, s.open = append(s.full, s.open), nil
	}
}

// flush writes the blocks in memory. Only now do they need a checksum.
func (s *section) flush(out io.Writer) (size int64, err error) {
	s.closeBlock()
	for _, block := range s.full {
		if _, err := out.Write(sealBlock(block)); err != nil {
			return 0, err
		}
		size += int64(len(block))
	}
	s.full = nil
	return size, nil
}

var writeBuffers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, maxBlock) }}

// buffered makes writes of one size at whole multiples of it, for which Linux keeps a file in fewer and
// larger pages. That saves more than the copy costs.
func buffered(w io.Writer, write func(*bufio.Writer) error) error {
	out := writeBuffers.Get().(*bufio.Writer)
	out.Reset(w)
	defer writeBuffers.Put(out)
	defer out.Reset(nil)
	if err := write(out); err != nil {
		return err
	}
	return out.Flush()
}

func (w *Writer) spillAll() {
	err := buffered(&w.spill, func(out *bufio.Writer) error {
		offset := w.spill.size
		for i := range w.sections {
			s := &w.sections[i]
			if s.open != nil {
				size, _ := s.flush(out) // out remembers any error
				s.spilled = append(s.spilled, extent{offset, size})
				offset += size
			}
		}
		return nil
	})
	if w.err == nil {
		w.err = err
	}
	w.arena.free()
}

// Size returns the bytes added to the sections in [from, to).
func (w *Writer) Size(from, to int) (size int64) {
	for i := from; i < to; i++ {
		size += w.sections[i].size
	}
	return size
}

// Open reads back what was added to a section. Nothing more may be added to the Writer.
func (w *Writer) Open(section int) *Reader {
	s := &w.sections[section]
	s.closeBlock()
	r := &Reader{name: "a spill file", held: s.full, err: w.err}
	var spilled []io.Reader
	for _, e := range s.spilled {
		spilled = append(spilled, io.NewSectionReader(&w.spill, e.offset, e.size))
		r.left += e.size
	}
	r.source = io.NopCloser(io.MultiReader(spilled...))
	return r
}

// Store writes the file as an object.
func (w *Writer) Store(ctx context.Context, store storage.Store, name string, durability storage.Durability) (File, error) {
	out, err := store.Create(ctx, name, durability)
	if err != nil {
		return File{}, err
	}
	defer out.Abort()
	if local, ok := out.(interface{ Reserve(size int64) }); ok {
		local.Reserve(w.Size(0, len(w.sections)))
	}
	file, err := w.Finish(out)
	if err != nil {
		return File{}, err
	}
	return file, out.Commit()
}

// Finish writes the file, in many writes. A storage.Writer buffers those.
func (w *Writer) Finish(out io.Writer) (File, error) {
	if w.err != nil {
		return File{}, w.err
	}
	if _, err := io.WriteString(out, header); err != nil {
		return File{}, err
	}
	var index []byte
	offset := int64(len(header))
	for i := range w.sections {
		index = appendEntry(index, i, offset)
		size, err := w.writeSection(out, &w.sections[i])
		if err != nil {
			return File{}, err
		}
		offset += size
	}
	index = appendEntry(index, len(w.sections), offset)
	_, err := out.Write(index)
	file := File{Size: offset + int64(len(index)), Sections: len(w.sections)}
	if len(index) <= inlineIndex {
		file.Index = index
	}
	return file, err
}

func (w *Writer) writeSection(out io.Writer, s *section) (size int64, err error) {
	buffer := getSlab()[:slabSize]
	defer putSlabs(buffer)
	for _, e := range s.spilled {
		if _, err := io.CopyBuffer(out, io.NewSectionReader(&w.spill, e.offset, e.size), buffer); err != nil {
			return 0, err
		}
		size += e.size
	}
	held, err := s.flush(out)
	return size + held, err
}

// Close frees the Writer's memory and disk.
func (w *Writer) Close() {
	w.sections = nil
	w.arena.free()
	w.spill.close()
}
