package family

import (
	"fmt"
	"iter"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/zeebo/xxh3"
)

func must(f *Permutations, err error) *Permutations {
	if err != nil {
		panic(err)
	}
	return f
}

// A listing is a whole family, against which definitions are checked word for word.
type listing struct {
	n       int
	members []Permutation
	weights []uint64
	total   uint64
}

func list(f *Permutations) listing {
	l := listing{n: f.Universe()}
	for p, weight := range f.All() {
		l.members, l.weights, l.total = append(l.members, p), append(l.weights, weight), l.total+weight
	}
	return l
}

// then returns the family with sigma applied to the places of every member.
func (l listing) then(sigma Permutation) listing {
	members := make([]Permutation, len(l.members))
	for i, p := range l.members {
		members[i] = make(Permutation, l.n)
		for x, place := range p {
			members[i][x] = sigma[place]
		}
	}
	l.members = members
	return l
}

func (l listing) distinct() int {
	sorted := slices.SortedFunc(slices.Values(l.members), slices.Compare)
	return len(slices.CompactFunc(sorted, slices.Equal))
}

// rankError returns the worst relative error of a member's chance at one of the
// first ranks of a set, over the sets of up to k elements.
func (l listing) rankError(k, ranks int) float64 {
	worst := 0.0
	for set := range subsets(l.n) {
		if len(set) > k {
			continue
		}
		counts := make([]uint64, len(set)*len(set))
		for i, p := range l.members {
			for member, x := range set {
				rank := 0
				for _, y := range set {
					if p[y] < p[x] {
						rank++
					}
				}
				counts[rank*len(set)+member] += l.weights[i]
			}
		}
		for _, count := range counts[:min(ranks, len(set))*len(set)] {
			worst = max(worst, math.Abs(float64(count*uint64(len(set)))/float64(l.total)-1))
		}
	}
	return worst
}

func (l listing) minWise() bool     { return l.rankError(l.n, 1) == 0 }
func (l listing) rankUniform() bool { return l.rankError(l.n, l.n) == 0 }

func subsets(n int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		for mask := 1; mask < 1<<n; mask++ {
			if !yield(slices.DeleteFunc(identity(n), func(x int) bool { return mask>>x&1 == 0 })) {
				return
			}
		}
	}
}

func allPermutations(n int) []Permutation {
	if n == 0 {
		return []Permutation{{}}
	}
	var all []Permutation
	for _, p := range allPermutations(n - 1) {
		for i := range n {
			all = append(all, slices.Insert(slices.Clone(p), i, n-1))
		}
	}
	return all
}

func isPermutation(p Permutation, n int) bool {
	return slices.Equal(slices.Sorted(slices.Values(p)), identity(n))
}

func smallFamilies(n int) map[string]*Permutations {
	return map[string]*Permutations{
		"optimal": must(NewOptimal(n)),
		"halving": must(NewHalving(n)),
		"biased":  must(NewBiased(n)),
		"even":    must(NewEven(n)),
		"random":  must(NewRandom(n, n, 0.9, 1)),
		"staged":  must(NewStaged(n, min(n, 3), 0.9)),
	}
}

func TestAllYieldsSizePermutations(t *testing.T) {
	for n := 1; n <= 7; n++ {
		for name, f := range smallFamilies(n) {
			l := list(f)
			if f.Size().Cmp(big.NewInt(int64(len(l.members)))) != 0 {
				t.Errorf("%s of %d: size %v, but %d members", name, n, f.Size(), len(l.members))
			}
			if i := slices.IndexFunc(l.members, func(p Permutation) bool { return !isPermutation(p, n) }); i >= 0 {
				t.Errorf("%s of %d: %v is no permutation", name, n, l.members[i])
			}
			for range f.All() {
				break // the runtime panics if All goes on
			}
		}
	}
}

func TestSampleFollowsTheWeights(t *testing.T) {
	const samples = 60_000
	for _, n := range []int{5, 7} {
		for name, f := range smallFamilies(n) {
			l, rng := list(f), rand.New(rand.NewPCG(1, uint64(n)))
			expected, seen := map[string]float64{}, map[string]float64{}
			for i, p := range l.members {
				expected[fmt.Sprint(p)] += samples * float64(l.weights[i]) / float64(l.total)
			}
			for range samples {
				seen[fmt.Sprint(f.Sample(rng))]++
			}
			var chiSquared, inside float64
			for p, want := range expected {
				chiSquared += (seen[p] - want) * (seen[p] - want) / want
				inside += seen[p]
			}
			freedom := float64(len(expected) - 1)
			if inside != samples || math.Abs(chiSquared-freedom) > 4*math.Sqrt(2*freedom) {
				t.Errorf("%s of %d: %v samples are members, χ² = %.0f at %v degrees", name, n, inside, chiSquared, freedom)
			}
		}
	}
}

// A seed gives the same permutations on every platform.
func TestSampleGoldenVectors(t *testing.T) {
	want := map[string]string{
		"biased":  "9343 3aa31a0f394f9f09",
		"even":    "239500800 ecb0c0cea2345be1",
		"halving": "110880 d35dd0e4c0bb924e",
		"optimal": "27720 8fdd90b19f4bd33f",
		"random":  "1110 b41f70ef8869f3ad",
		"staged":  "2197 46feeac6fe9c1a5a",
	}
	for name, f := range smallFamilies(12) {
		got := fmt.Sprintf("%v %x", f.Size(), xxh3.HashString(fmt.Sprint(f.Sample(rand.New(rand.NewPCG(1, 2))))))
		if got != want[name] {
			t.Errorf("%q: %q, want %q", name, got, want[name])
		}
	}
}

func largeFamilies() map[string]*Permutations {
	const n = 10_000
	return map[string]*Permutations{
		"optimal": must(NewOptimal(n)),
		"halving": must(NewHalving(n)),
		"even":    must(NewEven(n)),
		"random":  must(NewRandom(n, 100, 0.1, 1)),
		"staged":  must(NewStaged(n, 100, 0.1)),
	}
}

func TestLargeUniverses(t *testing.T) {
	families := largeFamilies()
	for name, f := range families {
		if !isPermutation(f.Sample(rand.New(rand.NewPCG(1, 2))), f.Universe()) {
			t.Errorf("%s gave no permutation", name)
		}
	}
	if families["optimal"].Size().Cmp(lcmUpTo(10_000)) != 0 {
		t.Error("optimal's size is not lcm(1..10000)")
	}
}

// lcmUpTo multiplies the highest powers of the primes.
func lcmUpTo(n int) *big.Int {
	lcm := big.NewInt(1)
	for p := 2; p <= n; p = nextPrime(p + 1) {
		for power := p; power <= n; power *= p {
			lcm.Mul(lcm, big.NewInt(int64(p)))
		}
	}
	return lcm
}

func TestBadShapesAreRefused(t *testing.T) {
	errorOf := func(_ *Permutations, err error) error { return err }
	for name, err := range map[string]error{
		"empty optimal":    errorOf(NewOptimal(0)),
		"negative halving": errorOf(NewHalving(-1)),
		"large biased":     errorOf(NewBiased(17)),
		"large even":       errorOf(NewEven(MaxUniverse + 1)),
		"k over n":         errorOf(NewRandom(4, 5, 0.1, 1)),
		"k of 0":           errorOf(NewStaged(4, 0, 0.1)),
		"large k":          errorOf(NewStaged(5000, 1025, 0.1)),
		"epsilon of 0":     errorOf(NewRandom(4, 4, 0, 1)),
		"epsilon of 1":     errorOf(NewStaged(4, 4, 1)),
		"epsilon of NaN":   errorOf(NewStaged(4, 4, math.NaN())),
	} {
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func BenchmarkSample(b *testing.B) {
	for name, f := range largeFamilies() {
		b.Run(name, func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 2))
			for b.Loop() {
				f.Sample(rng)
			}
		})
	}
}
