// Package family holds the families of hash functions and of permutations from
// which min-wise sketches are drawn.
package family

import (
	"fmt"
	"math/rand/v2"
)

// The families that a Hasher can draw from.
const (
	// Multiply is ax+b mod 2^32 on one half of a shingle's hash. It is the fastest.
	Multiply = "multiply"
)

// MaxHashes is the most functions that a Hasher can hold.
const MaxHashes = 4096

// Params picks a Hasher. Equal Params give equal functions on every platform.
type Params struct {
	Family string // one of the names above
	Hashes int    // the number of functions
	Seed   uint64
}

// A Hasher is a list of hash functions drawn from one family. It is safe for
// concurrent use.
type Hasher struct {
	n         int
	functions functions
}

type functions interface {
	min(dst []uint32, xs []uint64)
}

// NewHasher draws the functions that p describes.
func NewHasher(p Params) (*Hasher, error) {
	if p.Hashes < 1 || p.Hashes > MaxHashes {
		return nil, fmt.Errorf("a sketch has 1 to %d hashes, not %d", MaxHashes, p.Hashes)
	}
	source := rand.NewPCG(p.Seed, 0x6d696e77697365)
	switch p.Family {
	case Multiply:
		return &Hasher{p.Hashes, newMultiply(p.Hashes, source)}, nil
	default:
		return nil, fmt.Errorf("unknown hash family %q: choose %s", p.Family, Multiply)
	}
}

// Len returns the number of functions.
func (h *Hasher) Len() int { return h.n }

// Min sets dst[i] to the least value of function i over xs, or to the greatest
// uint32 if xs is empty. dst must have Len elements. Min does not allocate.
func (h *Hasher) Min(dst []uint32, xs []uint64) { h.functions.min(dst[:h.n], xs) }
