package shuffle

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/minwise/minwise/internal/memory"
)

// A memorySorter sorts the records that fit in memory. One pass divides them into buckets that fit
// the CPU's cache, and each bucket is sorted just before it is read. Nearly all its memory is slabs,
// so it leaves no garbage. The zero value is ready.
type memorySorter struct {
	// arena holds the long records, and entrySlabs the entries.
	arena, entrySlabs arena
	// added holds the entries by slab, except those in open.
	added [][]entry
	open  []entry
	count int

	// buckets are still to be sorted, sorted is the rest of the current one, and batch is being read.
	buckets       [][]entry
	sorted, batch []entry
	// large holds the buckets that do not go into slabs, and spare is for the radix sort.
	large, spare []byte
	// short holds the short records of the batch, each at the place of its distance from the batch's end.
	short [batchSize][entryBytes]byte
	// ahead is the rest of the bucket, from the next entry whose record has not been prefetched.
	ahead []entry
}

// An entry is a short record, or stands for a longer one in the arena. Most of what a job sorts is
// short, and costs no cache miss to fetch in order.
type entry struct {
	key uint64 // the record's first eight bytes
	// rest is seven more bytes and the size, for a short record. For another it is the
	// slab, the offset in it, the size, and a zero byte.
	rest uint64
}

const (
	entryBytes = 16
	maxShort   = 15
	isShort    = 0x80

	offsetBits = 19
	sizeBits   = 19
	// hugeSize stands for that of a record which has a slab to itself.
	hugeSize = 1<<sizeBits - 1

	batchSize = 32
	// The start of a long record is prefetched so many records before it is read.
	prefetchDistance, prefetchSize = 8, 512
)

// size counts each entry twice, since sort copies it.
func (s *memorySorter) size() int64 { return s.arena.size + 2*entryBytes*int64(s.count) }

// shortMasks holds, for each size, the bits of an entry that a short record fills.
var shortMasks = func() (masks [maxShort + 1]entry) {
	for size := range masks {
		ones := bytes.Repeat([]byte{0xff}, size)
		masks[size] = entry{keyAt(ones, 0), keyAt(ones, 8)}
	}
	return masks
}()

func (s *memorySorter) add(record []byte) {
	if len(s.open) == cap(s.open) {
		s.closeSlab()
		slab, _, _ := s.entrySlabs.alloc(slabSize)
		s.open = memory.View[entry](slab)[:0]
	}
	var e entry
	switch size := len(record); {
	case size > maxShort:
		stored, slab, offset := s.arena.alloc(size)
		copy(stored, record)
		e = entry{keyAt(record, 0), ((uint64(slab)<<offsetBits|uint64(offset))<<sizeBits | uint64(min(size, hugeSize))) << 8}
	case cap(record) >= entryBytes:
		whole, mask := record[:entryBytes], &shortMasks[size]
		e = entry{binary.BigEndian.Uint64(whole) & mask.key, binary.BigEndian.Uint64(whole[8:])&mask.rest | isShort | uint64(size)}
	default:
		e = entry{keyAt(record, 0), keyAt(record, 8) | isShort | uint64(size)}
	}
	s.open = append(s.open, e)
	s.count++
}

func (s *memorySorter) closeSlab() {
	if len(s.open) > 0 {
		s.added = append(s.added, s.open)
	}
	s.open = nil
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
func (s *memorySorter) stored(e entry, buffer *[entryBytes]byte) []byte {
	if e.rest&isShort == 0 {
		return s.long(e)
	}
	binary.BigEndian.PutUint64(buffer[:], e.key)
	binary.BigEndian.PutUint64(buffer[8:], e.rest)
	return buffer[:e.rest&maxShort]
}

func (s *memorySorter) long(e entry) []byte {
	at := e.rest >> 8
	slab, offset, size := s.arena.slabs[at>>(offsetBits+sizeBits)], at>>sizeBits&(1<<offsetBits-1), at&hugeSize
	if size == hugeSize {
		return slab
	}
	return slab[offset : offset+size]
}

// sort ends the adding.
func (s *memorySorter) sort() {
	s.closeSlab()
	if len(s.added) <= 1 {
		s.buckets = s.added
		return
	}
	least, most := uint64(math.MaxUint64), uint64(0)
	for _, slab := range s.added {
		for _, e := range slab {
			least, most = min(least, e.key), max(most, e.key)
		}
	}
	width := min(bits.Len(uint(s.count))+1-maxDigitBits, maxDigitBits)
	shift := max(bits.Len64(most-least)-width, 0) & 63
	sizes := make([]int, 1<<width)
	for _, slab := range s.added {
		for _, e := range slab {
			sizes[(e.key-least)>>shift]++
		}
	}
	source := s.entrySlabs
	defer source.free()
	s.entrySlabs = arena{}
	buckets := s.newBuckets(sizes)
	clear(sizes)
	for _, slab := range s.added {
		for _, e := range slab {
			digit := (e.key - least) >> shift
			buckets[digit][sizes[digit]] = e
			sizes[digit]++
		}
	}
	s.buckets = buckets
}

func (s *memorySorter) newBuckets(sizes []int) [][]entry {
	// A larger bucket could leave much of a slab unused.
	const mostInSlab = slabSize / entryBytes / 4
	inLarge := 0
	for _, size := range sizes {
		if size > mostInSlab {
			inLarge += size
		}
	}
	var large []entry
	if inLarge > 0 {
		s.large = getBuffer(inLarge * entryBytes)
		large = memory.View[entry](s.large[:inLarge*entryBytes])
	}
	buckets := make([][]entry, len(sizes))
	for i, size := range sizes {
		if size > mostInSlab {
			buckets[i], large = large[:size], large[size:]
		} else if size > 0 {
			room, _, _ := s.entrySlabs.alloc(size * entryBytes)
			buckets[i] = memory.View[entry](room)
		}
	}
	return buckets
}

// next returns the next record, which lasts until the next call, or nil.
func (s *memorySorter) next() []byte {
	if len(s.batch) == 0 && !s.nextBatch() {
		return nil
	}
	e := s.batch[0]
	s.batch = s.batch[1:]
	if len(s.ahead) > 0 {
		s.prefetch(s.ahead[0])
		s.ahead = s.ahead[1:]
	}
	if e.rest&isShort == 0 {
		return s.long(e)
	}
	return s.short[len(s.batch)%batchSize][:e.rest&maxShort]
}

func (s *memorySorter) prefetch(e entry) {
	if e.rest&isShort == 0 {
		record := s.long(e)
		memory.Prefetch(record[:min(len(record), prefetchSize)])
	}
}

// nextBatch writes out the short records of a batch in advance, since a CPU stalls when it loads
// bytes that it has only just stored in parts.
func (s *memorySorter) nextBatch() bool {
	for len(s.sorted) == 0 {
		if len(s.buckets) == 0 {
			return false
		}
		s.sorted, s.buckets = s.buckets[0], s.buckets[1:]
		s.sortBucket(s.sorted)
		s.ahead = s.sorted[min(len(s.sorted), prefetchDistance):]
	}
	n := min(len(s.sorted), batchSize)
	s.batch, s.sorted = s.sorted[:n], s.sorted[n:]
	for i, e := range s.batch {
		if e.rest&isShort != 0 {
			s.stored(e, &s.short[n-1-i])
		}
	}
	return true
}

func (s *memorySorter) sortBucket(entries []entry) {
	size := len(entries) * entryBytes
	if cap(s.spare) < size {
		putBuffer(s.spare)
		s.spare = getBuffer(size)
	}
	s.radixSort(entries, memory.View[entry](s.spare[:size]), 0)
}

// compare orders two entries whose records start with the same eight bytes.
func (s *memorySorter) compare(a, b entry) int {
	if a.rest&b.rest&isShort != 0 {
		return cmp.Compare(a.rest, b.rest)
	}
	var buffers [2][entryBytes]byte
	x, y := s.stored(a, &buffers[0]), s.stored(b, &buffers[1])
	return cmp.Or(bytes.Compare(x[min(len(x), 8):], y[min(len(y), 8):]), len(x)-len(y))
}

// free empties the sorter.
func (s *memorySorter) free() {
	s.arena.free()
	s.entrySlabs.free()
	putBuffer(s.large)
	putBuffer(s.spare)
	*s = memorySorter{}
}
