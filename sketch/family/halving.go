package family

import (
	"math/big"
	"math/rand/v2"
	"slices"
)

// NewHalving returns the exactly min-wise independent family of Theorem 2, which
// has fewer than 4^n members. Each stage splits every part of the universe into a
// front and a back by one shared pattern.
func NewHalving(n int) (*Permutations, error) {
	if err := checkUniverse("halving", n, MaxUniverse); err != nil {
		return nil, err
	}
	size := big.NewInt(1)
	for length := n; length > 1; length = (length + 1) / 2 {
		size.Mul(size, new(big.Int).Binomial(int64(length), int64(length/2)))
	}
	return &Permutations{n, n, size, halving(n)}, nil
}

type halving int

// A pattern sends the element at position i of a part to the back if pattern[i] is
// true. It is as long as the stage's longest part, and half of it, rounded up, is false.
type pattern []bool

// firstPatterns returns the lexicographically first pattern of each stage.
func (n halving) firstPatterns() []pattern {
	var patterns []pattern
	for length := int(n); length > 1; length = (length + 1) / 2 {
		p := make(pattern, length)
		for i := (length + 1) / 2; i < length; i++ {
			p[i] = true
		}
		patterns = append(patterns, p)
	}
	return patterns
}

// advance steps to the next pattern, or wraps round to the first and returns false.
func (p pattern) advance() bool {
	i := len(p) - 2
	for i >= 0 && (p[i] || !p[i+1]) {
		i--
	}
	if i >= 0 {
		last := len(p) - 1
		for !p[last] {
			last--
		}
		p[i], p[last] = true, false
	}
	slices.Reverse(p[i+1:])
	return i >= 0
}

func (n halving) build(patterns []pattern) Permutation {
	// Each element's part, as the path of fronts and backs that led to it, and its
	// position in that part.
	parts, positions := make([]int, n), identity(int(n))
	for _, p := range patterns {
		next, sides := make([]int, len(p)), make([]int, len(p))
		var filled [2]int
		for i, back := range p {
			if back {
				sides[i] = 1
			}
			next[i] = filled[sides[i]]
			filled[sides[i]]++
		}
		for x, i := range positions {
			parts[x], positions[x] = 2*parts[x]+sides[i], next[i]
		}
	}
	// Every part now has one element or none, so closing the gaps gives the places.
	before := make([]int, 1<<len(patterns)+1)
	for _, part := range parts {
		before[part+1] = 1
	}
	for i := 1; i < len(before); i++ {
		before[i] += before[i-1]
	}
	for x, part := range parts {
		parts[x] = before[part]
	}
	return parts
}

func (n halving) sample(rng *rand.Rand) Permutation {
	patterns := n.firstPatterns()
	for _, p := range patterns {
		rng.Shuffle(len(p), func(i, j int) { p[i], p[j] = p[j], p[i] })
	}
	return n.build(patterns)
}

func (n halving) all(yield func(Permutation, uint64) bool) {
	patterns := n.firstPatterns()
	for more := true; more && yield(n.build(patterns), 1); {
		more = slices.ContainsFunc(patterns, pattern.advance)
	}
}
