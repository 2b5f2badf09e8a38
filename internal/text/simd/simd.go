// Package simd holds the vector kernels of the hot paths. Each has a plain Go
// twin that gives identical values; the twin serves other CPUs and the purego
// build tag. The assembly comes from the module in gen.
package simd

//go:generate go -C gen run . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg simd -neon ../kernels_arm64.s

// Lanes is the number of hash functions that one MinHash call applies.
const Lanes = 128

// ShortToken is the longest token that HashTokens takes.
const ShortToken = 16

// TokenPadding is how far HashTokens may read past the last edge.
const TokenPadding = 128

// Kernels is one implementation of every kernel.
type Kernels struct {
	Name string

	// MinHash sets dst[i] to the least a[i]*h+b[i] mod 2^32 over xs, where h is
	// the low half of an element for even i and the high half for odd i.
	MinHash func(dst, a, b *[Lanes]uint32, xs []uint64)

	// FoldASCII copies the leading ASCII bytes of src to dst, with letters in
	// lower case and all but letters and digits as zero, and returns their
	// number. It may overwrite all of dst[:len(src)].
	FoldASCII func(dst, src []byte) int

	// Edges lists the offsets in src at which runs of non-zero bytes start and
	// end, and returns their number. len(src) is a multiple of 64, and it may
	// overwrite all of dst[:len(src)].
	Edges func(dst []uint32, src []byte) int

	// HashTokens sets dst[i] to the hash of src[edges[2*i]:edges[2*i+1]], up to the first
	// token that is longer than ShortToken, and returns how many it did. It may overwrite
	// the rest of dst. src goes on for TokenPadding bytes past the last edge.
	HashTokens func(dst []uint64, edges []uint32, src []byte) int

	// Widen is like HashTokens, but copies each token to ShortToken bytes of dst, and pads it with zeros.
	Widen func(dst []byte, edges []uint32, src []byte) int

	// Shingles overwrites the first len(tokens)-width+1 hashes of tokens with those of the
	// shingles that they start. width is 1 to len(tokens).
	Shingles func(tokens []uint64, width int)

	// IndexAtMost returns the position of the first of xs that is at most limit, or len(xs).
	IndexAtMost func(xs []uint64, limit uint64) int

	// Unquote decodes the inside of a JSON string from src to dst up to the first
	// quote, control character or escape that is not one of the two-byte ones. It
	// may overwrite all of dst[:len(src)].
	Unquote func(dst, src []byte) (written, read int)

	// Distance counts the bits in which a and b differ. Their lengths are equal,
	// and a multiple of 8.
	Distance func(a, b []uint64) int

	// Planes takes the top four bits of each value's product with factor. It fills dst with four
	// strings of Lanes bits, lowest first: one for the lowest of those four bits, and so on.
	Planes func(dst *[Lanes / 2]byte, values *[Lanes]uint32, factor uint32)
}

var plain = Kernels{
	Name:        "go",
	MinHash:     minHashGo,
	FoldASCII:   foldASCIIGo,
	Edges:       edgesGo,
	HashTokens:  hashTokensGo,
	Widen:       widenGo,
	Shingles:    shinglesGo,
	IndexAtMost: indexAtMostGo,
	Unquote:     unquoteGo,
	Distance:    distanceGo,
	Planes:      planesGo,
}

// Best is the fastest implementation that this CPU runs.
var Best = available()[0]

// available lists the implementations that this CPU runs, fastest first.
func available() []Kernels { return append(vectorised(), plain) }
