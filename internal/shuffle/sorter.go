package shuffle

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"slices"
	"sync"
)

// A Sorter puts any number of records in byte order. Add them all, call Sort, then
// read them with Next. Its first error waits for Sort or Err.
type Sorter struct {
	ctx     context.Context
	space   Space
	arena   arena
	buffers *sortBuffers
	entries []entry
	spill   spillFile
	runs    []extent

	next   int
	merge  *merger
	record []byte
	err    error
}

// An entry stands for a record in the arena.
type entry struct {
	key uint64 // eight bytes of the record
	at  uint64 // slab, offset in it, and size
}

// An entry's size is capped; a record that large has a slab to itself.
const (
	offsetBits = 19
	sizeBits   = 19
	hugeSize   = 1<<sizeBits - 1
	entryCost  = 2 * 16 // an entry and its place in the radix sort's spare array
)

type sortBuffers struct {
	entries, spare []entry
	touched        byte // keeps the loads of prefetch alive
}

var sortBufferPool = sync.Pool{New: func() any { return new(sortBuffers) }}

// NewSorter returns an empty Sorter. Call Close when done with it.
func NewSorter(ctx context.Context, space Space) *Sorter {
	buffers := sortBufferPool.Get().(*sortBuffers)
	return &Sorter{ctx: ctx, space: space, spill: spillFile{dir: space.Dir}, buffers: buffers, entries: buffers.entries[:0]}
}

// Add copies a record in.
func (s *Sorter) Add(record []byte) {
	if s.arena.size+int64(len(s.entries))*entryCost > max(s.space.Memory, 2*slabSize) {
		s.spillRun()
	}
	if len(s.entries) == cap(s.entries) {
		// Append would overshoot the budget, and copy more often.
		room := min(max(4*len(s.entries), 1<<12), max(len(s.entries)+1<<12, int(s.space.Memory/entryCost)))
		s.entries = append(make([]entry, 0, room), s.entries...)
	}
	stored, slab, offset := s.arena.alloc(len(record))
	copy(stored, record)
	at := (uint64(slab)<<offsetBits|uint64(offset))<<sizeBits | uint64(min(len(record), hugeSize))
	s.entries = append(s.entries, entry{keyAt(record, 0), at})
}

func keyAt(record []byte, depth int) uint64 {
	if len(record) >= depth+8 {
		return binary.BigEndian.Uint64(record[depth:])
	}
	var key uint64
	for i := depth; i < len(record); i++ {
		key |= uint64(record[i]) << (56 - 8*(i-depth))
	}
	return key
}

func (s *Sorter) stored(e entry) []byte {
	slab := s.arena.slabs[e.at>>(offsetBits+sizeBits)]
	offset, size := e.at>>sizeBits&(1<<offsetBits-1), e.at&hugeSize
	if size == hugeSize {
		return slab
	}
	return slab[offset : offset+size]
}

func (s *Sorter) sortEntries() {
	s.buffers.spare = slices.Grow(s.buffers.spare[:0], len(s.entries))
	s.radixSort(s.entries, s.buffers.spare[:len(s.entries)], 0)
}

func (s *Sorter) spillRun() {
	if s.err == nil {
		s.sortEntries()
		start := s.spill.size
		s.err = buffered(&s.spill, func(out *bufio.Writer) error {
			for i, e := range s.entries {
				s.prefetch(i)
				record := s.stored(e)
				_, _ = out.Write(Record(out.AvailableBuffer()).Uint(uint64(len(record))))
				_, _ = out.Write(record)
			}
			return s.ctx.Err()
		})
		s.runs = append(s.runs, extent{start, s.spill.size - start})
	}
	s.entries = s.entries[:0]
	s.arena.free()
}

// prefetch touches a batch of sorted records together, so that their cache misses
// overlap.
func (s *Sorter) prefetch(i int) {
	const batch = 32
	if i%batch != 0 {
		return
	}
	var sum byte
	for _, e := range s.entries[i:min(i+batch, len(s.entries))] {
		if record := s.stored(e); len(record) > 0 {
			sum += record[0]
		}
	}
	s.buffers.touched = sum
}

// Sort ends the adding.
func (s *Sorter) Sort() error {
	if len(s.runs) == 0 {
		s.sortEntries()
		return s.err
	}
	if s.spillRun(); s.err != nil {
		return s.err
	}
	s.freeEntries()
	// One pass merges every run. With 4 KiB each, 16 MiB serve 64 GiB of records.
	size := min(max(s.space.Memory/int64(len(s.runs)), 4<<10), slabSize)
	var runs []*run
	for _, e := range s.runs {
		runs = append(runs, &run{source: io.NewSectionReader(&s.spill, e.offset, e.size), buffer: make([]byte, min(size, e.size+9))})
	}
	s.merge, s.err = newMerger(runs)
	return s.err
}

// Next advances to the next record. When it returns false, Err tells why.
func (s *Sorter) Next() bool {
	if s.next%1024 == 0 && s.err == nil {
		s.err = s.ctx.Err()
	}
	switch {
	case s.err != nil:
		return false
	case s.merge != nil:
		s.record, s.err = s.merge.next()
		s.next++
		return s.record != nil
	case s.next == len(s.entries):
		return false
	}
	s.prefetch(s.next)
	s.record = s.stored(s.entries[s.next])
	s.next++
	return true
}

// Record returns the current record, which lasts until the next call of Next.
func (s *Sorter) Record() Fields { return s.record }

// Err returns the error that ended the reading, if any.
func (s *Sorter) Err() error { return s.err }

func (s *Sorter) freeEntries() {
	if s.buffers != nil {
		s.buffers.entries = s.entries
		sortBufferPool.Put(s.buffers)
		s.buffers, s.entries = nil, nil
	}
}

// Close frees the Sorter's memory and disk.
func (s *Sorter) Close() {
	s.freeEntries()
	s.arena.free()
	s.spill.close()
}

func (s *Sorter) compare(a, b entry) int { return bytes.Compare(s.stored(a), s.stored(b)) }
