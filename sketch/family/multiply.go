package family

import (
	"math/rand/v2"
	"sync"

	"github.com/minwise/minwise/internal/text/simd"
)

// multiply holds Multiply's coefficients in whole vectors. Each function permutes
// the 32-bit numbers; they take turns at an element's two halves, so that two
// elements have the same sketch only if all 64 bits agree.
type multiply []struct{ a, b [simd.Lanes]uint32 }

func newMultiply(n int, source rand.Source) multiply {
	m := make(multiply, (n+simd.Lanes-1)/simd.Lanes)
	for i := range n {
		draw, vector := source.Uint64(), &m[i/simd.Lanes]
		vector.a[i%simd.Lanes], vector.b[i%simd.Lanes] = uint32(draw)|1, uint32(draw>>32)
	}
	return m
}

var spareVectors = sync.Pool{New: func() any { return new([simd.Lanes]uint32) }}

func (m multiply) min(dst []uint32, xs []uint64) {
	for i := range m {
		rest := dst[i*simd.Lanes:]
		if len(rest) >= simd.Lanes {
			simd.Best.MinHash((*[simd.Lanes]uint32)(rest), &m[i].a, &m[i].b, xs)
			continue
		}
		whole := spareVectors.Get().(*[simd.Lanes]uint32)
		simd.Best.MinHash(whole, &m[i].a, &m[i].b, xs)
		copy(rest, whole[:])
		spareVectors.Put(whole)
	}
}
