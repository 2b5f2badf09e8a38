package family

// These tests follow Shinozaki and Itoh, "A Polynomial Time Sampling Algorithm for an
// Optimal Family of Min-Wise Independent Permutations".

import (
	"fmt"
	"slices"
	"testing"
)

func TestOptimalIsExactWithLCMMembers(t *testing.T) {
	for n, lcm := range map[int]int{1: 1, 2: 2, 3: 6, 4: 12, 5: 60, 6: 60, 7: 420, 8: 840, 9: 2520, 10: 2520} {
		l := list(must(NewOptimal(n)))
		if len(l.members) != lcm || l.distinct() != lcm {
			t.Errorf("n = %d: %d members, %d distinct, want %d", n, len(l.members), l.distinct(), lcm)
		}
		if !l.rankUniform() {
			t.Errorf("n = %d: errors of %v in the first rank and %v in any", n, l.rankError(n, 1), l.rankError(n, n))
		}
	}
}

// constructOptimal builds the whole family as section 2 does: classify the prefixes
// by their elements, replicate them, and append the other elements in turn.
func constructOptimal(n int) []Permutation {
	prefixes := [][]int{{}}
	for k := range n {
		copies := 1
		for len(prefixes)*copies%(n-k) != 0 {
			copies++
		}
		classes := map[string][][]int{}
		for _, prefix := range prefixes {
			key := fmt.Sprint(slices.Sorted(slices.Values(prefix)))
			classes[key] = append(classes[key], prefix)
		}
		prefixes = nil
		for _, class := range classes {
			slices.SortFunc(class, func(a, b []int) int {
				a, b = slices.Clone(a), slices.Clone(b)
				slices.Reverse(a)
				slices.Reverse(b)
				return slices.Compare(a, b)
			})
			rest := slices.DeleteFunc(identity(n), func(x int) bool { return slices.Contains(class[0], x) })
			for i := range len(class) * copies {
				prefixes = append(prefixes, append(slices.Clone(class[i/copies]), rest[i%len(rest)]))
			}
		}
	}
	family := make([]Permutation, len(prefixes))
	for i, order := range prefixes {
		family[i] = fromOrder(order)
	}
	return family
}

func TestOptimalSamplerReachesTheConstructedFamily(t *testing.T) {
	for n := 1; n <= 11; n++ {
		got, want := list(must(NewOptimal(n))).members, constructOptimal(n)
		slices.SortFunc(got, slices.Compare)
		slices.SortFunc(want, slices.Compare)
		if !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("n = %d: the families differ", n)
		}
	}
}
