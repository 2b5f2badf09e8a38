// Package exact finds which of many sets reach a resemblance with another, exactly,
// and mostly without intersecting them.
package exact

import (
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text/simd"
)

// A Cache holds sets of shingle hashes, on disk once they outgrow memory, and one
// loaded set to compare with them.
type Cache struct {
	threshold  float64
	spool      *shuffle.Spool
	items      []item
	loaded     *Index
	marks      Marks // of the loaded set
	isTemplate []bool

	bitmaps     []uint64
	bitmapWords int // the most to hold
	own         []uint64
	near        []int32

	// Intersected counts the pairs that no bound ruled out.
	Intersected int64
}

var indexes memory.Pool[Index]

type item struct {
	ticket shuffle.Ticket
	size   int
	marks  Marks
	bitmap int // its offset in bitmaps plus 1, or 0 until it is needed
}

// A Match is a set in the cache that reaches the threshold.
type Match struct {
	Place       int32
	Resemblance float64
}

// NewCache returns an empty Cache. Call Close when done with it.
func NewCache(threshold float64, space shuffle.Space) *Cache {
	return &Cache{threshold: threshold, spool: shuffle.NewSpool(space.Share(2)), bitmapWords: int(space.Memory / 2 / 8), loaded: indexes.Get()}
}

// Reset empties the cache.
func (s *Cache) Reset() {
	s.spool.Reset()
	s.items, s.bitmaps = s.items[:0], s.bitmaps[:0]
}

// Close frees the cache.
func (s *Cache) Close() {
	s.Reset()
	s.loaded.set = nil
	indexes.Put(s.loaded)
}

// Load makes a document's shingles the loaded set. It works in their memory, which is the
// Cache's until the next Load.
func (s *Cache) Load(shingles []uint64, marks Marks) {
	s.own = s.own[:0]
	s.marks = marks
	s.loaded.CompactMarked(shingles, &s.marks)
}

// Keep puts the loaded set in the next place in the cache.
func (s *Cache) Keep() error {
	ticket, err := s.spool.Put(memory.Bytes(s.loaded.set))
	s.items = append(s.items, item{ticket: ticket, size: len(s.loaded.set), marks: s.marks})
	if len(s.own) > 0 {
		copy(s.newBitmap(&s.items[len(s.items)-1]), s.own)
	}
	return err
}

// fewCandidates is up to how many sets are quicker to intersect than to bound.
const fewCandidates = 2

// Match appends the matches of the loaded set among the given places, in order of
// place, and stops at limit of them unless that is 0.
func (s *Cache) Match(dst []Match, places []int32, limit int) ([]Match, error) {
	size := len(s.loaded.set)
	s.near = s.near[:0]
	for _, place := range places {
		other := &s.items[place]
		// With d elements in just one of two sets, resemblance is (sum-d)/(sum+d).
		sum, d := size+other.size, max(size-other.size, other.size-size)
		isNear := s.reaches(sum-d, sum+d)
		if isNear && len(places) > fewCandidates {
			d, err := s.leastDifference(other)
			if err != nil {
				return dst, err
			}
			isNear = s.reaches(sum-d, sum+d)
		}
		if isNear {
			s.near = append(s.near, place)
		}
	}
	slices.Sort(s.near)
	sharedPart := s.threshold / (1 + s.threshold)
	for _, place := range s.near {
		other := &s.items[place]
		set, err := s.spool.Get(other.ticket)
		if err != nil {
			return dst, err
		}
		s.Intersected++
		if s.marks.NeedsOwnMatch(other.marks) && s.loaded.OwnResemblance(s.marks, set, other.marks, s.threshold) < s.threshold {
			continue
		}
		sum := size + other.size
		// Rounding down can only delay the early exit.
		needed := int(float64(sum)*sharedPart) - 1
		if shared := s.loaded.shared(set, other.size-needed); s.reaches(shared, sum-shared) {
			dst = append(dst, Match{place, float64(shared) / float64(sum-shared)})
			if len(dst) == limit {
				break
			}
		}
	}
	return dst, nil
}

// reaches relies on division being correctly rounded, so that 4/5 reaches 0.8.
func (s *Cache) reaches(part, whole int) bool { return float64(part)/float64(whole) >= s.threshold }

// A set's bitmap has one bit flipped for each element. Shared elements cancel in the
// XOR of two bitmaps, so its ones are at most the elements in just one set. With
// four bits or more for each element, that bound is within 6% near 0.8. The bitmap
// is followed by itself folded in half, to meet sets of the next smaller size.
func bitmapWords(size int) int { return max(1<<bits.Len(uint(4*size-1))/64, 16) }

func fillBitmap(bitmap []uint64, set []byte) {
	n := len(bitmap) * 2 / 3
	whole, folded := bitmap[:n], bitmap[n:]
	clear(whole)
	for i := range len(set) / 8 {
		x := element(set, i)
		whole[x>>6&uint64(n-1)] ^= 1 << (x & 63)
	}
	for i := range folded {
		folded[i] = whole[i] ^ whole[i+n/2]
	}
}

func (s *Cache) newBitmap(of *item) []uint64 {
	n := bitmapWords(of.size) * 3 / 2
	if len(s.bitmaps)+n > s.bitmapWords {
		s.bitmaps = s.bitmaps[:0]
		for i := range s.items {
			s.items[i].bitmap = 0
		}
	}
	of.bitmap = len(s.bitmaps) + 1
	s.bitmaps = memory.Grow(s.bitmaps, n)[:len(s.bitmaps)+n]
	return s.bitmaps[of.bitmap-1:]
}

// leastDifference returns a lower bound of the number of elements that are in only
// one of the loaded set and another.
func (s *Cache) leastDifference(other *item) (int, error) {
	ours, theirs := bitmapWords(len(s.loaded.set)), bitmapWords(other.size)
	if ours > 2*theirs || theirs > 2*ours {
		return 0, nil
	}
	if len(s.own) == 0 {
		s.own = slices.Grow(s.own, ours*3/2)[:ours*3/2]
		fillBitmap(s.own, memory.Bytes(s.loaded.set))
	}
	if other.bitmap == 0 {
		set, err := s.spool.Get(other.ticket)
		if err != nil {
			return 0, err
		}
		fillBitmap(s.newBitmap(other), set)
	}
	a, b, n := s.own, s.bitmaps[other.bitmap-1:], min(ours, theirs)
	if ours > n {
		a = a[ours:]
	} else if theirs > n {
		b = b[theirs:]
	}
	return simd.Best.Distance(a[:n], b[:n]), nil
}
