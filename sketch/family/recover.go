package family

import (
	"fmt"
	"slices"
)

// Recover returns the permutation behind a sampling function on the non-empty
// subsets of 0 to n-1: the p for which sample(set) is the sample of the set's first
// member alone. Any scheme whose samples agree with a probability equal to the
// resemblance has one (Broder and Mitzenmacher, Theorem 1).
//
// Recover calls sample 2n times, with sets in increasing order that sample must not
// keep or change. It returns an error if those calls contradict the theorem; it
// cannot vouch for the other subsets.
func Recover[T comparable](n int, sample func(set []int) T) (Permutation, error) {
	if n < 1 || n > MaxUniverse {
		return nil, fmt.Errorf("a permutation orders 1 to %d elements, not %d", MaxUniverse, n)
	}
	named := make(map[T]int, n)
	for x := range n {
		name := sample([]int{x})
		if other, taken := named[name]; taken {
			return nil, fmt.Errorf("the disjoint sets {%d} and {%d} have the same sample", other, x)
		}
		named[name] = x
	}
	p, rest := make(Permutation, n), identity(n)
	for place := range n {
		x, known := named[sample(rest)]
		i, member := slices.BinarySearch(rest, x)
		if !known || !member {
			return nil, fmt.Errorf("the sample of a set of %d elements is not that of any of its members", len(rest))
		}
		p[x], rest = place, slices.Delete(rest, i, i+1)
	}
	return p, nil
}
