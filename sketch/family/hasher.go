// Package family holds the families of hash functions and of permutations from
// which min-wise sketches are drawn.
//
// A [Hasher] works on 64-bit shingle hashes and is what jobs use. [Permutations]
// are the families of the literature, whose guarantees are stronger but which order
// only a small universe. Theorem numbers are those of Broder, Charikar, Frieze and
// Mitzenmacher, "Min-Wise Independent Permutations", unless another paper is named.
package family

import (
	"fmt"
	"math/rand/v2"
)

// The families that a Hasher can draw from.
const (
	// Multiply is ax+b mod 2^32 on one half of a shingle's hash. It is the fastest.
	Multiply = "multiply"
	// Linear is ax+b mod 2^61-1 with a ≠ 0. It is pairwise independent, which is
	// enough for hashed shingles but favours some members of a run of integers.
	Linear = "linear"
	// Polynomial is the polynomials of degree below Params.Independence mod 2^61-1.
	// Its bias on any set falls exponentially with the independence.
	Polynomial = "polynomial"
)

// MaxHashes is the most functions that a Hasher can hold.
const MaxHashes = 4096

// MaxIndependence is the most coefficients that a Polynomial function can have.
const MaxIndependence = 64

// Params picks a Hasher. Equal Params give equal functions on every platform.
type Params struct {
	Family string // one of the names above
	Hashes int    // the number of functions
	Seed   uint64

	// Independence is the number of elements on which a Polynomial function takes
	// independent values, from 2 to MaxIndependence. It is 0 for other families.
	Independence int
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
	h := &Hasher{n: p.Hashes}
	switch p.Family {
	case Multiply:
		h.functions = newMultiply(p.Hashes, source)
	case Linear:
		h.functions = newLinear(p.Hashes, source)
	case Polynomial:
		if p.Independence < 2 || p.Independence > MaxIndependence {
			return nil, fmt.Errorf("the %s family has an independence of 2 to %d, not %d", Polynomial, MaxIndependence, p.Independence)
		}
		h.functions = newPolynomials(p.Hashes, p.Independence, source)
	default:
		return nil, fmt.Errorf("unknown hash family %q: choose %s, %s or %s", p.Family, Multiply, Linear, Polynomial)
	}
	if p.Family != Polynomial && p.Independence != 0 {
		return nil, fmt.Errorf("only the %s family takes an independence, not %s", Polynomial, p.Family)
	}
	return h, nil
}

// Len returns the number of functions.
func (h *Hasher) Len() int { return h.n }

// Min sets dst[i] to the least value of function i over xs, or to the greatest
// uint32 if xs is empty. dst must have Len elements. Min does not allocate.
//
// Linear and Polynomial take elements mod 2^61-1, and their values are the top 32
// of the 61 bits.
func (h *Hasher) Min(dst []uint32, xs []uint64) { h.functions.min(dst[:h.n], xs) }
