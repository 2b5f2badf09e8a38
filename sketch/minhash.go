package sketch

import (
	"slices"

	"github.com/minwise/minwise/sketch/family"
)

// A MinHash is a k-permutation sketch: for each of k hash functions, the least
// value over a document's shingles.
type MinHash []uint32

// AppendMinHash appends the sketch of shingles under h to dst. Order and repeats
// among the shingles do not matter. It allocates only if dst is too small.
func AppendMinHash(dst MinHash, h *family.Hasher, shingles []uint64) MinHash {
	n := len(dst)
	dst = slices.Grow(dst, h.Len())[:n+h.Len()]
	h.Min(dst[n:], shingles)
	return dst
}

// Estimate returns the share of coordinates in which two sketches of the same
// Hasher agree. For documents of resemblance J its mean is J and its variance
// J(1-J)/k. It panics if the lengths differ.
func (m MinHash) Estimate(other MinHash) float64 {
	if len(m) != len(other) {
		panic("sketch: sketches of different lengths")
	}
	equal := 0
	for i, value := range m {
		if value == other[i] {
			equal++
		}
	}
	return float64(equal) / float64(max(1, len(m)))
}
