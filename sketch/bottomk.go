package sketch

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/text/simd"
)

// MaxBottomK is the largest k of a [BottomK].
const MaxBottomK = 1 << 20

// A BottomK summarises a set of any size by its k least hashes, from which sizes
// and intersections follow with a relative error of about 1/√k. What it holds
// depends on the set alone, not on order, repeats or how it was merged.
//
// The zero value is ready for Merge and UnmarshalBinary only. Add, Merge and
// UnmarshalBinary must not run beside any other use of their receiver.
type BottomK struct {
	k int

	// values holds distinct hashes of at most limit, in no order. They include the
	// set's k+1 least, the last of which marks where the sample ends.
	values []uint64
	limit  uint64

	// slots is an open-addressed set of positions in values, counted from 1. It is
	// nil until the first Add, so a summary that is only read stays small.
	slots []uint32
}

// NewBottomK returns the summary of an empty set. It panics unless k is 1 to
// MaxBottomK.
func NewBottomK(k int) *BottomK {
	if k < 1 || k > MaxBottomK {
		panic(fmt.Sprintf("sketch: a summary has 1 to %d hashes, not %d", MaxBottomK, k))
	}
	return &BottomK{k: k, limit: math.MaxUint64}
}

// Add adds shingles, which must be uniform hashes, to the set. Most cost a single
// comparison, and only the first call allocates.
func (b *BottomK) Add(shingles []uint64) {
	if b.slots == nil {
		b.allocate()
	}
	for {
		i := simd.Best.IndexAtMost(shingles, b.limit)
		if i == len(shingles) {
			return
		}
		b.insert(shingles[i])
		shingles = shingles[i+1:]
	}
}

// Merge makes b the summary of the union of both sets, with the smaller of the two
// k. A zero b takes the k of other.
func (b *BottomK) Merge(other *BottomK) {
	switch {
	case other == b || other.k == 0:
		return
	case b.k == 0:
		*b = *NewBottomK(other.k)
	case other.k < b.k:
		own := b.values
		*b = *NewBottomK(other.k)
		b.Add(own)
	}
	b.Add(other.values)
}

// room is the number of values at which b prunes.
func (b *BottomK) room() int { return 2 * (b.k + 1) }

func (b *BottomK) allocate() {
	if b.k == 0 {
		panic("sketch: Add on a BottomK that did not come from NewBottomK")
	}
	b.values = append(make([]uint64, 0, b.room()), b.values...)
	b.slots = make([]uint32, 1<<bits.Len(uint(3*b.room())))
	b.index()
}

// slot returns the slot that refers to x, or else the empty one that would.
func (b *BottomK) slot(x uint64) *uint32 {
	mask := uint64(len(b.slots) - 1)
	for i := x * golden >> 40; ; i++ {
		if s := &b.slots[i&mask]; *s == 0 || b.values[*s-1] == x {
			return s
		}
	}
}

// golden is 2^64 over the golden ratio. The top bits of a product with it depend on
// the whole hash, whose own top bits are zero in a sample of small hashes.
const golden = 0x9E3779B97F4A7C15

func (b *BottomK) index() {
	clear(b.slots)
	for i, x := range b.values {
		*b.slot(x) = uint32(i + 1)
	}
}

func (b *BottomK) insert(x uint64) {
	if s := b.slot(x); *s == 0 {
		b.values = append(b.values, x)
		*s = uint32(len(b.values))
		if len(b.values) == b.room() {
			b.prune()
		}
	}
}

// prune lowers the limit so that about half of the values remain. Uniform hashes
// tell where to cut without sorting; the sort is for a cut that goes wrong.
func (b *BottomK) prune() {
	cut, kept := b.limit/32*17, 0
	for i, x := range b.values {
		b.values[i], b.values[kept] = b.values[kept], x
		_, above := bits.Sub64(cut, x, 0)
		kept += 1 - int(above)
	}
	if kept <= b.k || kept > b.room()*3/4 {
		slices.Sort(b.values)
		cut, kept = b.values[b.k], b.k+1
	}
	b.values, b.limit = b.values[:kept], cut
	b.index()
}

// least returns a new slice of the k+1 least hashes in order, or of all if there
// are no more. Spreading them over buckets first makes the sort linear.
func (b *BottomK) least() []uint64 {
	width := bits.Len(uint(len(b.values)))
	shift := max(0, bits.Len64(b.limit)-width)
	next := make([]uint32, 1<<width+1)
	for _, x := range b.values {
		next[x>>shift+1]++
	}
	for i := 1; i < len(next); i++ {
		next[i] += next[i-1]
	}
	sorted := make([]uint64, len(b.values))
	for _, x := range b.values {
		sorted[next[x>>shift]] = x
		next[x>>shift]++
	}
	start := uint32(0)
	for _, end := range next {
		if end-start > 1 {
			slices.Sort(sorted[start:end])
		}
		start = end
	}
	return sorted[:min(len(sorted), b.k+1)]
}
