package family

import (
	"math/big"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// maxBiased keeps the n·2^n table of NewBiased to a few megabytes.
const maxBiased = 16

// NewBiased returns an exactly min-wise independent family whose members have
// unequal weights, for n up to 16. It has at most n·2^(n-1) members (Theorem 3),
// which for large enough n no uniform family can match.
func NewBiased(n int) (*Permutations, error) {
	if err := checkUniverse("biased", n, maxBiased); err != nil {
		return nil, err
	}
	// A permutation is a path from the empty set to the universe that adds one element
	// at a time. A family is min-wise independent exactly when each step is as likely as
	// under all permutations (Broder and Mitzenmacher, Lemma 5). Those chances are a
	// flow, and splitting it into paths solves the theorem's linear program: each path
	// uses up one step or more, and there are n·2^(n-1) steps.
	flow, total := uniformFlow(n)
	f := &biased{n: n}
	for sent := uint64(0); sent < total; {
		order, weight, set := make([]uint8, n), total, 0
		for place := range order {
			steps := flow[set*n:][:n]
			x := slices.Index(steps, slices.Max(steps))
			order[place], weight, set = uint8(x), min(weight, steps[x]), set|1<<x
		}
		set = 0
		for _, x := range order {
			flow[set*n+int(x)] -= weight
			set |= 1 << x
		}
		sent += weight
		f.orders, f.ends = append(f.orders, order...), append(f.ends, sent)
	}
	return &Permutations{n, n, big.NewInt(int64(len(f.ends))), f}, nil
}

// uniformFlow returns, at set·n+x, the chance that a uniform permutation starts with
// the set and goes on with x. Chances are in units of 1/total, which makes them whole.
func uniformFlow(n int) (flow []uint64, total uint64) {
	steps := make([]uint64, n) // the number of steps out of sets of each size
	total = 1
	for size, sets := 0, uint64(1); size < n; size++ {
		steps[size] = sets * uint64(n-size)
		sets = steps[size] / uint64(size+1)
		for unit := total; total%steps[size] != 0; {
			total += unit
		}
	}
	flow = make([]uint64, n<<n)
	for i := range flow {
		if set, x := i/n, i%n; set>>x&1 == 0 {
			flow[i] = total / steps[bits.OnesCount(uint(set))]
		}
	}
	return flow, total
}

type biased struct {
	n      int
	orders []uint8  // n elements a member
	ends   []uint64 // the running total of the weights
}

func (f *biased) member(i int) Permutation {
	p := make(Permutation, f.n)
	for place, x := range f.orders[i*f.n:][:f.n] {
		p[x] = place
	}
	return p
}

func (f *biased) sample(rng *rand.Rand) Permutation {
	i, _ := slices.BinarySearch(f.ends, 1+rng.Uint64N(f.ends[len(f.ends)-1]))
	return f.member(i)
}

func (f *biased) all(yield func(Permutation, uint64) bool) {
	start := uint64(0)
	for i, end := range f.ends {
		if !yield(f.member(i), end-start) {
			return
		}
		start = end
	}
}
