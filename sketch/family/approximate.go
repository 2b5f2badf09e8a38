package family

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sort"
)

// These limits keep NewRandom's size under 2^63 and NewStaged's primes under 2^31.
const (
	minEpsilon = 1e-4
	maxStaged  = 1024
)

func checkApproximate(name string, n, k, mostK int, epsilon float64) error {
	if err := checkUniverse(name, n, MaxUniverse); err != nil {
		return err
	}
	if most := min(n, mostK); k < 1 || k > most {
		return fmt.Errorf("the %s family of %d elements covers sets of 1 to %d, not %d", name, n, most, k)
	}
	if !(epsilon >= minEpsilon && epsilon < 1) {
		return fmt.Errorf("the %s family takes an epsilon from %v to under 1, not %v", name, minEpsilon, epsilon)
	}
	return nil
}

// NewRandom returns the family of Theorem 4: enough independent uniform permutations
// that each member of any set of up to k elements comes first with a probability
// within a relative epsilon of its fair share. That fails for fewer than one seed in
// a million. The size grows as k²·log(n/k)/epsilon², and members are made on demand.
func NewRandom(n, k int, epsilon float64, seed uint64) (*Permutations, error) {
	if err := checkApproximate("random", n, k, n, epsilon); err != nil {
		return nil, err
	}
	cases, sets := new(big.Int), big.NewInt(1) // Σ i·C(n,i) pairs of a set and a member
	for i := 1; i <= k; i++ {
		cases.Add(cases, sets.Mul(sets, big.NewInt(int64(n-i+1))))
		sets.Quo(sets, big.NewInt(int64(i)))
	}
	// By Chernoff's bound a case fails with probability under 2·exp(-size·epsilon²/3k),
	// and all of them together must stay under 2^-20.
	size := int64(math.Ceil(3 * math.Ln2 * float64(k) * float64(cases.BitLen()+1+20) / (epsilon * epsilon)))
	return &Permutations{n, k, big.NewInt(size), random{n, size, seed}}, nil
}

type random struct {
	n    int
	size int64
	seed uint64
}

func (f random) member(i int64) Permutation {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], f.seed)
	binary.LittleEndian.PutUint64(key[8:], uint64(i))
	return rand.New(rand.NewChaCha8(key)).Perm(f.n)
}

func (f random) sample(rng *rand.Rand) Permutation { return f.member(rng.Int64N(f.size)) }

func (f random) all(yield func(Permutation, uint64) bool) {
	for i := range f.size {
		if !yield(f.member(i), 1) {
			return
		}
	}
}

// NewStaged returns the family of Theorem 5, which is within a relative epsilon of
// fair on every set of up to k elements, for k up to 1024. It orders elements by one
// hash after another. The first is k-wise independent, and each later one needs half
// the independence, since it only breaks the ties that are left.
//
// The hashes are polynomials over prime fields. They are exactly independent, where
// the paper's are nearly so and fewer, so this family is larger than the theorem's.
func NewStaged(n, k int, epsilon float64) (*Permutations, error) {
	if err := checkApproximate("staged", n, k, maxStaged, epsilon); err != nil {
		return nil, err
	}
	// Until a stage leaves too many tied, all members of a set are treated alike. Such
	// failures may all favour one member, so together they get epsilon/k.
	var stages []stage
	var radices []int
	for tied := k; tied > 1; tied /= 2 {
		failure := new(big.Rat).SetFloat64(epsilon)
		failure.Quo(failure, big.NewRat(int64(k*(bits.Len(uint(k))-1)), 1))
		s := stage{tied, nextPrime(max(n, bucketsFor(tied, failure)))}
		stages, radices = append(stages, s), append(radices, slices.Repeat([]int{s.prime}, tied)...)
	}
	build := func(coefficients []int) Permutation { return buildStaged(n, stages, coefficients) }
	return product{radices, build}.family(n, k), nil
}

// A stage hashes by a polynomial of this many coefficients, mod a prime.
type stage struct{ independence, prime int }

// bucketsFor returns the fewest buckets r for which more than half of the tied
// elements share one with at most the given probability, by the union bound
// C(tied, half+1)/r^half.
func bucketsFor(tied int, failure *big.Rat) int {
	half := int64(tied / 2)
	needed := new(big.Int).Binomial(int64(tied), half+1)
	needed.Mul(needed, failure.Denom())
	return sort.Search(1<<30, func(r int) bool {
		power := new(big.Int).Exp(big.NewInt(int64(r)), big.NewInt(half), nil)
		return power.Mul(power, failure.Num()).Cmp(needed) >= 0
	})
}

func nextPrime(n int) int {
	for !big.NewInt(int64(n)).ProbablyPrime(0) { // exact under 2^64
		n++
	}
	return n
}

func buildStaged(n int, stages []stage, coefficients []int) Permutation {
	width := len(stages)
	hashes := make([]uint64, n*width)
	for i, s := range stages {
		for x := range n {
			var y uint64
			for _, c := range coefficients[:s.independence] {
				y = (y*uint64(x) + uint64(c)) % uint64(s.prime)
			}
			hashes[x*width+i] = y
		}
		coefficients = coefficients[s.independence:]
	}
	order := identity(n)
	slices.SortFunc(order, func(x, y int) int {
		if c := slices.Compare(hashes[x*width:][:width], hashes[y*width:][:width]); c != 0 {
			return c
		}
		return x - y
	})
	return fromOrder(order)
}
