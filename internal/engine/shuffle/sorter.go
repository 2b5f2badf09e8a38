package shuffle

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"io"
	"sync"

	"github.com/minwise/minwise/internal/memory"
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
	largest int // record

	next   int
	merge  *merger
	record []byte
	short  [32]byte
	err    error
}

// An entry is a short record, or stands for a longer one in the arena. Band keys, which
// are most of what a job sorts, are short: they cost no cache miss to fetch in order.
type entry struct {
	key uint64 // the record's first eight bytes
	// rest is seven more bytes and the size, for a short record. For another it is the
	// slab, the offset in it, the size, and a zero byte.
	rest uint64
}

const (
	maxShort = 15
	isShort  = 0x80

	offsetBits = 19
	sizeBits   = 19
	// hugeSize stands for that of a record which has a slab to itself.
	hugeSize  = 1<<sizeBits - 1
	entryCost = 2 * 16 // an entry and its place in the radix sort's spare array
)

type sortBuffers struct {
	entries []entry
	touched byte // keeps the loads of prefetch alive
}

// A Sorter needs its spare array only while it sorts, so far fewer of those are in use at once.
var (
	sortBufferPool = sync.Pool{New: func() any { return new(sortBuffers) }}
	sparePool      = sync.Pool{New: func() any { return new([]entry) }}
)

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
		s.entries = append(memory.Make[entry](room), s.entries...)
	}
	e := entry{key: keyAt(record, 0)}
	if size := len(record); size <= maxShort {
		e.rest = keyAt(record, 8) | isShort | uint64(size)
	} else {
		stored, slab, offset := s.arena.alloc(size)
		copy(stored, record)
		s.largest = max(s.largest, size)
		e.rest = ((uint64(slab)<<offsetBits|uint64(offset))<<sizeBits | uint64(min(size, hugeSize))) << 8
	}
	s.entries = append(s.entries, e)
}

// keyAt returns eight bytes of a record, with zeros past its end.
func keyAt(record []byte, depth int) uint64 {
	if len(record) >= depth+8 {
		return binary.BigEndian.Uint64(record[depth:])
	}
	if len(record) >= 8 {
		return binary.BigEndian.Uint64(record[len(record)-8:]) << (8 * (depth + 8 - len(record)))
	}
	var key uint64
	for i := depth; i < len(record); i++ {
		key |= uint64(record[i]) << (56 - 8*(i-depth))
	}
	return key
}

// stored returns an entry's record, in buffer if it is short.
func (s *Sorter) stored(e entry, buffer *[32]byte) []byte {
	if e.rest&isShort != 0 {
		binary.BigEndian.PutUint64(buffer[:], e.key)
		binary.BigEndian.PutUint64(buffer[8:], e.rest)
		return buffer[:e.rest&maxShort]
	}
	at := e.rest >> 8
	slab, offset, size := s.arena.slabs[at>>(offsetBits+sizeBits)], at>>sizeBits&(1<<offsetBits-1), at&hugeSize
	if size == hugeSize {
		return slab
	}
	return slab[offset : offset+size]
}

func (s *Sorter) sortEntries() {
	spare := sparePool.Get().(*[]entry)
	defer sparePool.Put(spare)
	if cap(*spare) < len(s.entries) {
		*spare = memory.Make[entry](min(cap(s.entries), len(s.entries)*5/4))
	}
	s.radixSort(s.entries, (*spare)[:len(s.entries)], 0)
}

func (s *Sorter) spillRun() {
	if s.err == nil {
		s.sortEntries()
		start := s.spill.size
		s.err = buffered(&s.spill, func(out *bufio.Writer) error {
			for i, e := range s.entries {
				if e.rest&isShort != 0 {
					size := e.rest & maxShort
					short := binary.BigEndian.AppendUint64(append(out.AvailableBuffer(), byte(size)), e.key)
					_, _ = out.Write(binary.BigEndian.AppendUint64(short, e.rest)[:1+size])
					continue
				}
				s.prefetch(i)
				record := s.stored(e, nil)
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
	if i%batch != 0 || s.arena.size == 0 {
		return
	}
	var sum byte
	for _, e := range s.entries[i:min(i+batch, len(s.entries))] {
		if e.rest&isShort == 0 {
			sum += s.stored(e, nil)[0]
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
	s.spillRun()
	s.freeEntries()
	// Each run needs a buffer for the largest record. If those do not fit, some runs are merged
	// first. With 4 KiB each, 16 MiB merge 64 GiB of short records in one pass.
	least := max(int64(s.largest)+9, 4<<10)
	fanIn := int(max(s.space.Memory/least, 8))
	for len(s.runs) > fanIn && s.err == nil {
		n := min(fanIn, len(s.runs)-fanIn+1)
		merged := s.mergeRuns(s.runs[:n], least)
		s.runs = append(s.runs[n:], merged)
	}
	if s.err == nil {
		s.merge, s.err = s.openRuns(s.runs, least)
	}
	return s.err
}

func (s *Sorter) openRuns(extents []extent, least int64) (*merger, error) {
	size := max(min(s.space.Memory/int64(len(extents)), slabSize), least)
	var runs []*run
	for _, e := range extents {
		runs = append(runs, &run{source: io.NewSectionReader(&s.spill, e.offset, e.size), buffer: make([]byte, min(size, e.size+9))})
	}
	return newMerger(runs)
}

// mergeRuns appends one run to the spill file that has the records of several.
func (s *Sorter) mergeRuns(extents []extent, least int64) extent {
	start := s.spill.size
	s.err = buffered(&s.spill, func(out *bufio.Writer) error {
		m, err := s.openRuns(extents, least)
		for err == nil {
			var record []byte
			record, err = m.next()
			if record == nil {
				break
			}
			_, _ = out.Write(Record(out.AvailableBuffer()).Uint(uint64(len(record))))
			_, _ = out.Write(record)
		}
		return cmp.Or(err, s.ctx.Err())
	})
	return extent{start, s.spill.size - start}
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
	s.record = s.stored(s.entries[s.next], &s.short)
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

// compare orders two entries whose records start with the same eight bytes.
func (s *Sorter) compare(a, b entry) int {
	if a.rest&b.rest&isShort != 0 {
		return cmp.Compare(a.rest, b.rest)
	}
	var buffers [2][32]byte
	x, y := s.stored(a, &buffers[0]), s.stored(b, &buffers[1])
	return cmp.Or(bytes.Compare(x[min(len(x), 8):], y[min(len(y), 8):]), len(x)-len(y))
}
