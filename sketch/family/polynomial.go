package family

import (
	"math"
	"math/bits"
	"math/rand/v2"
)

// IndependenceFor returns the independence 3 + ⌈2·log₂(1/epsilon)⌉ for a Polynomial
// hasher that aims at a relative bias of epsilon. Unless 0 < epsilon < 1 it returns
// 0. NewHasher refuses that, and the result for an epsilon under about 7e-10.
//
// Indyk proves that some multiple of log(1/epsilon) is enough. This one is the order
// of the moment that his proof bounds; the proof as a whole needs far more, so the
// result is a working choice and not a guarantee.
func IndependenceFor(epsilon float64) int {
	if !(epsilon > 0 && epsilon < 1) {
		return 0
	}
	// Logarithms round differently from one platform to the next; these steps do not.
	fraction, exponent := math.Frexp(epsilon)
	_, carry := math.Frexp(fraction * fraction)
	return 3 + 1 - 2*exponent - carry
}

// prime is the order of the field. Since 2^61 ≡ 1, reducing is a shift and an add.
const prime = 1<<61 - 1

// fold returns a number congruent to x and no greater than prime+7.
func fold(x uint64) uint64 { return x&prime + x>>61 }

// reduce returns x mod prime for x under 2·prime.
func reduce(x uint64) uint64 { return min(x, x-prime) }

// mulAdd returns a folded a·x+b for folded a and b. It takes 8x, which makes the
// 128-bit product split at bit 61 of a·x.
func mulAdd(a, x8, b uint64) uint64 {
	hi, lo := bits.Mul64(a, x8)
	return fold(hi + lo>>3 + b)
}

// drawField returns a uniform element of the field that is at least least.
func drawField(source rand.Source, least uint64) uint64 {
	for {
		if x := source.Uint64() >> 3; x >= least && x < prime {
			return x
		}
	}
}

// polynomials holds the coefficients of each function, highest power first.
type polynomials [][]uint64

func newPolynomials(n, independence int, source rand.Source) polynomials {
	all := make([]uint64, n*independence)
	for i := range all {
		all[i] = drawField(source, 0)
	}
	ps := make(polynomials, n)
	for i := range ps {
		ps[i] = all[i*independence:][:independence]
	}
	return ps
}

func newLinear(n int, source rand.Source) polynomials {
	ps := make(polynomials, n)
	for i := range ps {
		ps[i] = []uint64{drawField(source, 1), drawField(source, 0)}
	}
	return ps
}

// A quad is four elements, each times 8. Horner's rule waits on one product after
// another, so four evaluations run side by side.
type quad [4]uint64

func (ps polynomials) min(dst []uint32, xs []uint64) {
	for i := range dst {
		dst[i] = math.MaxUint32
	}
	var block [64]quad
	for len(xs) > 0 {
		n := min(len(xs), 4*len(block))
		quads := block[:(n+3)/4]
		for i := range 4 * len(quads) {
			// Padding repeats the last element, which changes no minimum.
			quads[i/4][i%4] = reduce(fold(xs[min(i, n-1)])) << 3
		}
		for i, coefficients := range ps {
			dst[i] = min(dst[i], uint32(leastValue(coefficients, quads)>>29))
		}
		xs = xs[n:]
	}
}

func leastValue(coefficients []uint64, quads []quad) uint64 {
	least := uint64(prime)
	first, rest := coefficients[0], coefficients[1:]
	for i := range quads {
		x := &quads[i]
		y0, y1, y2, y3 := first, first, first, first
		for _, c := range rest {
			y0 = mulAdd(y0, x[0], c)
			y1 = mulAdd(y1, x[1], c)
			y2 = mulAdd(y2, x[2], c)
			y3 = mulAdd(y3, x[3], c)
		}
		least = min(least, min(reduce(y0), reduce(y1)), min(reduce(y2), reduce(y3)))
	}
	return least
}
