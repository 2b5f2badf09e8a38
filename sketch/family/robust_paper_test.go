package family

// These tests follow Broder and Mitzenmacher, "Completeness and Robustness Properties
// of Min-Wise Independent Permutations".

import (
	"fmt"
	"slices"
	"testing"
)

func TestRecoverFindsThePermutationBehindASampler(t *testing.T) {
	const n = 6
	original := list(must(NewOptimal(n)))
	recovered := original
	recovered.members = nil
	for i, hidden := range original.members {
		// The sampler takes the last member, and gives it a name of its own.
		sample := func(set []int) string {
			_, last := hidden.MinMax(set)
			return fmt.Sprint("name ", (last+i)%n)
		}
		p, err := Recover(n, sample)
		if err != nil {
			t.Fatal(err)
		}
		for set := range subsets(n) {
			if first, _ := p.MinMax(set); sample(set) != sample([]int{first}) {
				t.Fatalf("%v does not explain the sample of %v under %v", p, set, hidden)
			}
		}
		recovered.members = append(recovered.members, p)
	}
	if !recovered.minWise() || recovered.distinct() != len(original.members) {
		t.Error("the recovered permutations are not a min-wise independent family of the same size")
	}
}

func TestRecoverRefusesInconsistentSamplers(t *testing.T) {
	for name, sample := range map[string]func([]int) int{
		"constant, against Lemma 2": func([]int) int { return 0 },
		"unknown, against Lemma 3":  func(set []int) int { return set[0] + 100*len(set) },
		"outside, against Lemma 3":  func(set []int) int { return set[0] / len(set) },
	} {
		if p, err := Recover(4, sample); err == nil {
			t.Errorf("%s: got %v", name, p)
		}
	}
	if p, err := Recover(0, slices.Min[[]int]); err == nil {
		t.Errorf("an empty universe gave %v", p)
	}
}

func TestMinWiseFamiliesAreRankUniform(t *testing.T) {
	for n := 4; n <= 7; n++ {
		families := smallFamilies(n)
		for _, name := range []string{"optimal", "halving", "biased", "even"} {
			if !list(families[name]).rankUniform() {
				t.Errorf("%s of %d is not", name, n)
			}
		}
	}
}

// robust is the definition: min-wise independent after every permutation of places.
func (l listing) robust() bool {
	return !slices.ContainsFunc(allPermutations(l.n), func(sigma Permutation) bool { return !l.then(sigma).minWise() })
}

// The odd permutations are among the reorderings, so this covers them too.
func TestEvenIsRobustFrom4(t *testing.T) {
	for n, size := range map[int]int{3: 3, 4: 12, 5: 60, 6: 360} {
		l := list(must(NewEven(n)))
		if l.robust() != (n >= 4) || l.distinct() != size {
			t.Errorf("n = %d: robust is %v, with %d members", n, l.robust(), l.distinct())
		}
		for _, p := range l.members {
			inversions := 0
			for x := range p {
				for _, earlier := range p[:x] {
					if earlier > p[x] {
						inversions++
					}
				}
			}
			if inversions%2 != 0 {
				t.Fatalf("%v is odd", p)
			}
		}
	}
}

// Theorem 5 rules out every uniform family of 60 permutations of 6.
func TestOptimalIsNotRobustAt6(t *testing.T) {
	if list(must(NewOptimal(6))).robust() {
		t.Error("it is")
	}
}
