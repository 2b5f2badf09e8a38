// Package sieve drops most of the keys that occur only once, before they are sorted.
package sieve

import (
	"math/bits"

	"github.com/minwise/minwise/internal/memory"
)

// A Sieve tells most keys that came only once from the rest, and loses none of the rest. It has
// two bits for each of some slots, which keys share: whether a key came, and whether one of the
// job's own documents brought it after another. Sifting a key costs a tenth of sorting it.
type Sieve struct {
	words []uint64
	shift int
}

// slotsPerKey lets at most one lone key in twelve through, where memory allows.
const slotsPerKey = 12

const keyBits = 48

var sieves memory.Pool[Sieve]

// New returns an empty Sieve for so many keys of 48 even bits, in up to budget bytes. Call Close when done with it.
func New(keys, budget int64) *Sieve {
	s := sieves.Get()
	width := max(min(bits.Len64(uint64(slotsPerKey*keys)), bits.Len64(uint64(4*budget))-1, 36), 5)
	size := 1 << (width - 5)
	if cap(s.words) < size {
		s.words = memory.Make[uint64](size)
	}
	// New memory is cleared too, because a page that is read before it is written faults twice.
	s.words = s.words[:size]
	clear(s.words)
	s.shift = keyBits - width
	return s
}

// Close frees the Sieve.
func (s *Sieve) Close() { sieves.Put(s) }

func (s *Sieve) slot(key uint64) (word *uint64, place uint64) {
	i := key >> (s.shift & 63)
	return &s.words[i/32], i % 32 * 2
}

// Add takes the keys of earlier results before any of the job's own, for which own is 1.
func (s *Sieve) Add(key, own uint64) {
	word, place := s.slot(key)
	*word |= (*word>>place&own<<1 | 1) << place
}

// Paired returns a key that has an even slot. A sieve that takes only such keys can note one more
// fact about each in the odd slot beside it, which costs no further cache miss.
func (s *Sieve) Paired(key uint64) uint64 { return key &^ (1 << (s.shift & 63)) }

// Mark notes that fact, if fact is 1.
func (s *Sieve) Mark(paired, fact uint64) {
	word, place := s.slot(paired)
	*word |= fact << (place + 2)
}

// Marked is 0 if the fact was never noted, and else 1.
func (s *Sieve) Marked(paired uint64) uint64 {
	word, place := s.slot(paired)
	return *word >> (place + 2) & 1
}

// Shared is 0 if the key makes no pair, and else 1.
func (s *Sieve) Shared(key uint64) uint64 {
	word, place := s.slot(key)
	return *word >> place >> 1 & 1
}

// AddAll is Add for the keys in the top bits of every stride-th word. Inlined, it and ListShared
// would run out of registers.
//
//go:noinline
func (s *Sieve) AddAll(words []uint64, stride int, own bool) {
	table, shift, seenIfOwn := s.words, (s.shift+64-keyBits-1)&63, uint64(0)
	if own {
		seenIfOwn = 1
	}
	for i := uint(0); i < uint(len(words)); i += uint(stride) {
		place := words[i] >> shift &^ 1
		word, bit := &table[place/64], uint64(1)<<(place%64)
		*word |= bit + 2*(*word&bit&-seenIfOwn)
	}
}

// ListShared lists the places of those among such words whose keys are Shared, in the memory of buffer.
// It does not branch, so its cache misses overlap.
//
//go:noinline
func (s *Sieve) ListShared(buffer, words []uint64, stride int) []uint64 {
	places := memory.Grow(buffer[:0], len(words))[:len(words)]
	table, shift, n := s.words, (s.shift+64-keyBits-1)&63, uint64(0)
	for i := uint(0); i < uint(len(words)); i += uint(stride) {
		place := words[i]>>shift | 1
		places[n] = uint64(i)
		n += table[place/64] >> (place % 64) & 1
	}
	return places[:n]
}
