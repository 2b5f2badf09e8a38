package text

import (
	"encoding/binary"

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
	for out := dst[first:]; len(out) > 0; out, edges = out[WideSize:], edges[2:] {
		start, length := edges[0], uint64(edges[1]-edges[0])
		if length > WideSize {
			sum := xxh3.Hash128(padded[start:edges[1]]).Bytes()
			copy(out, sum[:])
			continue
		}
		// Shifting by 64 or more gives 0, so a full word keeps all its bytes.
		low := binary.LittleEndian.Uint64(padded[start:]) & (1<<(8*length) - 1)
		high := binary.LittleEndian.Uint64(padded[start+8:]) & (1<<(8*(max(length, 8)-8)) - 1)
		binary.LittleEndian.PutUint64(out, low)
		binary.LittleEndian.PutUint64(out[8:], high)
	}
	return dst
}
