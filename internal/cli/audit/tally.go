package audit

import (
	"math/bits"
	"slices"
)

// A tally counts how often each member of some sets takes each rank.
type tally interface {
	// add counts one ordering, in which element x comes at places[x].
	add(places []int, weight uint64)
	// spreads returns the extremes of the counts for the first rank, and for any.
	spreads() (first, anyRank spread)
}

// A setTally follows a list of sets.
type setTally struct {
	sets   [][]int
	counts [][]uint64 // for each set, at rank·len(set)+member
	total  uint64
	keys   []uint64
}

func newSetTally(sets ...[]int) *setTally {
	t := &setTally{sets: sets}
	for _, set := range sets {
		t.counts = append(t.counts, make([]uint64, len(set)*len(set)))
	}
	return t
}

// add takes places of up to 32 bits, which need not be consecutive.
func (t *setTally) add(places []int, weight uint64) {
	t.total += weight
	for s, set := range t.sets {
		t.keys = t.keys[:0]
		for member, x := range set {
			t.keys = append(t.keys, uint64(uint32(places[x]))<<32|uint64(member))
		}
		slices.Sort(t.keys)
		for rank, key := range t.keys {
			t.counts[s][rank*len(set)+int(uint32(key))] += weight
		}
	}
}

func (t *setTally) spreads() (first, anyRank spread) {
	first, anyRank = newSpread(t.total, len(t.sets)), newSpread(t.total, len(t.sets))
	for s, set := range t.sets {
		first.add(len(set), t.counts[s][:len(set)])
		anyRank.add(len(set), t.counts[s])
	}
	return first, anyRank
}

// A subsetTally follows every subset of a universe, up to some size, in n steps an
// ordering. An element's rank in any set follows from which elements precede it.
type subsetTally struct {
	n, maxSet int
	counts    []uint64 // at x·2^n+set: the orderings in which just that set precedes x
	total     uint64
}

func newSubsetTally(n, maxSet int) *subsetTally {
	return &subsetTally{n: n, maxSet: maxSet, counts: make([]uint64, n<<n)}
}

func (t *subsetTally) add(places []int, weight uint64) {
	var order [maxSubsets]int
	for x, place := range places {
		order[place] = x
	}
	before := 0
	for _, x := range order[:t.n] {
		t.counts[x<<t.n+before] += weight
		before |= 1 << x
	}
	t.total += weight
}

func (t *subsetTally) spreads() (first, anyRank spread) {
	sets := 0
	for set := uint(1); set < 1<<t.n; set++ {
		if bits.OnesCount(set) <= t.maxSet {
			sets++
		}
	}
	first, anyRank = newSpread(t.total, sets), newSpread(t.total, sets)
	ranks := make([][maxSubsets]uint64, 1<<t.n)
	for x := range t.n {
		t.rankCounts(x, ranks)
		for others := range ranks {
			if size := bits.OnesCount(uint(others)) + 1; others>>x&1 == 0 && size <= t.maxSet {
				first.add(size, ranks[others][:1])
				anyRank.add(size, ranks[others][:size])
			}
		}
	}
	return first, anyRank
}

// rankCounts sets ranks[others][r] to the count of orderings in which r of the
// others precede x. One pass for each element y turns the meaning of its bit from
// "y precedes x" into "y is among the others".
func (t *subsetTally) rankCounts(x int, ranks [][maxSubsets]uint64) {
	for before := range ranks {
		ranks[before] = [maxSubsets]uint64{t.counts[x<<t.n+before]}
	}
	for y := range t.n {
		for set := range ranks {
			if y == x || set&(1<<x|1<<y) != 0 {
				continue
			}
			follows, precedes := ranks[set], ranks[set|1<<y]
			without, with := &ranks[set], &ranks[set|1<<y]
			with[0], without[0] = follows[0], follows[0]+precedes[0]
			for r := 1; r < t.n; r++ {
				with[r], without[r] = follows[r]+precedes[r-1], follows[r]+precedes[r]
			}
		}
	}
}
