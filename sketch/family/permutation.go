package family

import (
	"fmt"
	"iter"
	"math/big"
	"math/rand/v2"
)

// MaxUniverse is the most elements that a family of [Permutations] can order.
const MaxUniverse = 1 << 16

// A Permutation p puts the elements 0 to len(p)-1 in order: x has the place p[x].
type Permutation []int

// MinMax returns the first and the last member of a set under p. It panics if the
// set is empty.
//
// A min-wise independent family gives every member the same chance of every rank
// (Broder and Mitzenmacher, Theorem 2). So each result is a sample on which two sets
// agree with a probability equal to their resemblance. The two are not independent.
func (p Permutation) MinMax(set []int) (first, last int) {
	first, last = set[0], set[0]
	for _, x := range set[1:] {
		if p[x] < p[first] {
			first = x
		}
		if p[x] > p[last] {
			last = x
		}
	}
	return first, last
}

// Permutations is a family of permutations of one universe, with a probability for
// each. It is safe for concurrent use.
type Permutations struct {
	n, maxSet int
	size      *big.Int
	members   members
}

type members interface {
	sample(rng *rand.Rand) Permutation
	all(yield func(Permutation, uint64) bool)
}

// Universe returns the number of elements that the family orders.
func (f *Permutations) Universe() int { return f.n }

// MaxSet returns the size of the largest sets that the family's guarantee covers.
func (f *Permutations) MaxSet() int { return f.maxSet }

// Size returns the number of members, which All yields. The approximate families
// can hold a permutation more than once.
func (f *Permutations) Size() *big.Int { return new(big.Int).Set(f.size) }

// Sample returns a member drawn with its probability.
func (f *Permutations) Sample(rng *rand.Rand) Permutation { return f.members.sample(rng) }

// All yields each member, as a new slice, with a weight proportional to its
// probability. Most families are too large to finish: look at Size first.
func (f *Permutations) All() iter.Seq2[Permutation, uint64] { return f.members.all }

func checkUniverse(name string, n, most int) error {
	if n < 1 || n > most {
		return fmt.Errorf("the %s family orders 1 to %d elements, not %d", name, most, n)
	}
	return nil
}

func identity(n int) []int {
	elements := make([]int, n)
	for i := range elements {
		elements[i] = i
	}
	return elements
}

// fromOrder returns the permutation that puts the elements in the given order.
func fromOrder(order []int) Permutation {
	p := make(Permutation, len(order))
	for place, x := range order {
		p[x] = place
	}
	return p
}

// A product is a uniform family with one member for each list of digits, where
// digit i is less than radices[i].
type product struct {
	radices []int
	build   func(digits []int) Permutation
}

func (f product) family(n, maxSet int) *Permutations {
	size := big.NewInt(1)
	for _, radix := range f.radices {
		size.Mul(size, big.NewInt(int64(radix)))
	}
	return &Permutations{n, maxSet, size, f}
}

func (f product) sample(rng *rand.Rand) Permutation {
	digits := make([]int, len(f.radices))
	for i, radix := range f.radices {
		digits[i] = rng.IntN(radix)
	}
	return f.build(digits)
}

func (f product) all(yield func(Permutation, uint64) bool) {
	digits := make([]int, len(f.radices))
	for yield(f.build(digits), 1) {
		i := len(digits) - 1
		for ; i >= 0 && digits[i] == f.radices[i]-1; i-- {
			digits[i] = 0
		}
		if i < 0 {
			return
		}
		digits[i]++
	}
}
