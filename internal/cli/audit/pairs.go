package audit

import (
	"maps"
	"math"
	"math/bits"
	"slices"

	"github.com/minwise/minwise/sketch"
)

// A Pair is two documents that share some shingles but not all.
type Pair [2]sketch.Set

// A PairSampler picks similar pairs from a stream of documents in bounded memory.
// Two documents with the same least shingle hash form a pair, which happens with a
// probability equal to their resemblance and owes nothing to the family under audit.
// One pair is kept for each such hash, so a common template cannot fill the sample.
type PairSampler struct {
	budget, held int // in shingles
	limit        uint64
	pairs        map[uint64]Pair
}

// NewPairSampler returns a sampler that holds about budget shingles at most. It
// passes over documents that would take more than a sixteenth of them.
func NewPairSampler(budget int) *PairSampler {
	return &PairSampler{budget: budget, limit: math.MaxUint64, pairs: map[uint64]Pair{}}
}

// entryCost is the overhead of holding a document, in shingles of 8 bytes.
const entryCost = 16

// Add offers one document's shingles, which it does not keep.
func (s *PairSampler) Add(shingles []uint64) {
	if len(shingles) == 0 || len(shingles) > s.budget/16 {
		return
	}
	// A least hash has small high bits, but uniform low ones.
	key := bits.Reverse64(slices.Min(shingles))
	pair := s.pairs[key]
	if key > s.limit || pair[1] != nil {
		return
	}
	switch set := sketch.NewSet(shingles); {
	case pair[0] == nil:
		pair[0] = set
	case slices.Equal(set, pair[0]):
		return
	default:
		pair[1] = set
	}
	s.pairs[key], s.held = pair, s.held+len(shingles)+entryCost
	for s.held > s.budget {
		s.limit, s.held = s.limit/4*3, 0
		maps.DeleteFunc(s.pairs, func(key uint64, _ Pair) bool { return key > s.limit })
		for _, pair := range s.pairs {
			s.held += cap(pair[0]) + cap(pair[1]) + 2*entryCost
		}
	}
}

// Pairs returns up to n of the pairs found.
func (s *PairSampler) Pairs(n int) []Pair {
	var pairs []Pair
	for _, key := range slices.Sorted(maps.Keys(s.pairs)) {
		if pair := s.pairs[key]; pair[1] != nil && len(pairs) < n {
			pairs = append(pairs, pair)
		}
	}
	return pairs
}
