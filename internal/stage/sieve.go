package stage

import (
	"cmp"
	"math/bits"
	"sync"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
)

// A sieve tells most band keys that are alone in their buckets from the rest, and loses none
// of the rest. It has two bits for each of some slots, which keys share: whether a key came,
// and whether one of the job's own documents came after another.
type sieve struct {
	words []uint64
	shift int
}

// slotsPerKey lets at most one lone key in eight through, where budget allows.
const slotsPerKey = 8

var sieves = sync.Pool{New: func() any { return new(sieve) }}

func (s *sieve) reset(keys, budget int64) {
	width := max(min(bits.Len64(uint64(slotsPerKey*keys)), bits.Len64(uint64(4*budget))-1, 36), 5)
	if size := 1 << (width - 5); cap(s.words) < size {
		s.words = memory.Make[uint64](size)[:size]
	} else {
		s.words = zeroed(s.words, size)
	}
	s.shift = 8*keySize - width
}

func (s *sieve) slot(key uint64) (word *uint64, place uint64) {
	i := key >> (s.shift & 63)
	return &s.words[i/32], i % 32 * 2
}

// add takes the entries of earlier results before any of the job's own, from firstOwn on.
func (s *sieve) add(entries []bandEntry, firstOwn int64) {
	for _, e := range entries {
		word, place := s.slot(e.bucket)
		own := uint64(firstOwn-1-e.doc) >> 63
		*word |= (*word>>place&own<<1 | 1) << place
	}
}

// keep returns the entries that may share a bucket, in their place.
func (s *sieve) keep(entries []bandEntry) []bandEntry {
	n := uint64(0)
	for _, e := range entries {
		word, place := s.slot(e.bucket)
		entries[n] = e
		n += *word >> place >> 1 & 1
	}
	return entries[:n]
}

// sharedKeys returns a partition's band keys in order, each with its rank, but for most that
// make no pair. Those are the greater part, and sifting a key costs a tenth of sorting it.
func (t *task) sharedKeys() (*stream, error) {
	s, in := sieves.Get().(*sieve), t.newStream()
	defer sieves.Put(s)
	s.reset(t.corpus.total()*int64(t.spec.Bands)/int64(t.plan.Partitions), t.space.Memory/4)
	var entries []bandEntry
	if err := t.receive(bandKeys, t.index, func(batch shuffle.Fields) {
		entries = t.appendEntries(entries[:0], batch)
		s.add(entries, t.corpus.firstOwn)
	}); err != nil {
		return in, err
	}
	var record shuffle.Record
	err := t.receive(bandKeys, t.index, func(batch shuffle.Fields) {
		entries = t.appendEntries(entries[:0], batch)
		for _, e := range s.keep(entries) {
			record = e.append(record[:0].Fixed(e.bucket, keySize))
			in.Add(record)
		}
	})
	return in, cmp.Or(err, in.start())
}
