package text

import (
	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text/simd"
)

// WideSize is the bytes of a token in its wide form.
const WideSize = simd.ShortToken

// appendWide appends the wide form of each token: its own bytes padded with zeros, which no
// token holds, or the 128-bit hash of one that is longer.
func appendWide(dst []byte, edges []uint32, padded []byte) []byte {
	first := len(dst)
	size := len(edges) / 2 * WideSize
	dst = memory.Grow(dst, size)[:first+size]
	for out := dst[first:]; ; out, edges = out[WideSize:], edges[2:] {
		n := simd.Best.Widen(out, edges, padded)
		out, edges = out[n*WideSize:], edges[2*n:]
		if len(out) == 0 {
			return dst
		}
		*(*[WideSize]byte)(out) = xxh3.Hash128(padded[edges[0]:edges[1]]).Bytes()
	}
}
