package dedup

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/minwise/minwise/internal/memory"
)

// A sieve tells most keys that came only once from the rest, and loses none of the rest. It has
// two bits for each of some slots, which keys share: whether a key came, and whether one of the
// job's own documents brought it after another. Sifting a key costs a tenth of sorting it.
type sieve struct {
	words []uint64
	shift int
}

// slotsPerKey lets at most one lone key in eight through, where memory allows.
const slotsPerKey = 8

var sieves = sync.Pool{New: func() any { return new(sieve) }}

// newSieve returns an empty sieve for some keys of keySize bytes, to put back in sieves.
func newSieve(keys, budget int64) *sieve {
	s := sieves.Get().(*sieve)
	width := max(min(bits.Len64(uint64(slotsPerKey*keys)), bits.Len64(uint64(4*budget))-1, 36), 5)
	size := 1 << (width - 5)
	if cap(s.words) < size {
		s.words = memory.Make[uint64](size)
	}
	// New memory is cleared too, because a page that is read before it is written faults twice.
	s.words = zeroed(s.words, size)
	s.shift = 8*keySize - width
	return s
}

func zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

func (s *sieve) slot(key uint64) (word *uint64, place uint64) {
	i := key >> (s.shift & 63)
	return &s.words[i/32], i % 32 * 2
}

// add takes the keys of earlier results before any of the job's own, for which own is 1.
func (s *sieve) add(key, own uint64) {
	word, place := s.slot(key)
	*word |= (*word>>place&own<<1 | 1) << place
}

// paired returns a key that has an even slot. A sieve that takes only such keys can note one more
// fact about each in the odd slot beside it, which costs no further cache miss.
func (s *sieve) paired(key uint64) uint64 { return key &^ (1 << (s.shift & 63)) }

// mark notes that fact, if fact is 1.
func (s *sieve) mark(paired, fact uint64) {
	word, place := s.slot(paired)
	*word |= fact << (place + 2)
}

// marked is 0 if the fact was never noted, and else 1.
func (s *sieve) marked(paired uint64) uint64 {
	word, place := s.slot(paired)
	return *word >> (place + 2) & 1
}

// shared is 0 if the key makes no pair, and else 1.
func (s *sieve) shared(key uint64) uint64 {
	word, place := s.slot(key)
	return *word >> place >> 1 & 1
}
