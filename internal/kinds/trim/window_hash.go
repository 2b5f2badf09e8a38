package trim

import (
	"encoding/binary"
	"math/bits"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/text"
)

// A windowHasher hashes the windows of one document at a time. All its hashes have 128 bits, and start
// from the tokens' own bytes, so no shorter hash comes between the text and a cut.
//
// A long window is hashed as the hashes of the chunks that cover it. Its neighbours share those chunks.
type windowHasher struct {
	window int64
	// wide holds the document's tokens in their wide form.
	wide []byte
	// chunks is a ring of the hashes of the chunks that start at the tokens before chunksEnd.
	chunks    []xxh3.Uint128
	chunksEnd int64
	joined    []byte
}

// chunkTokens fill the most bytes that xxh3 hashes without a loop.
const chunkTokens = 128 / text.WideSize

func newWindowHasher(window int) windowHasher {
	return windowHasher{window: int64(window), chunks: make([]xxh3.Uint128, 1<<bits.Len(uint(window)))}
}

func (h *windowHasher) startDocument(wide []byte) { h.wide, h.chunksEnd = wide, 0 }

func (h *windowHasher) hashTokens(first, count int64) xxh3.Uint128 {
	return xxh3.Hash128(h.wide[first*text.WideSize : (first+count)*text.WideSize])
}

// hashWindows returns one hash for some consecutive windows.
func (h *windowHasher) hashWindows(first, windows int64) xxh3.Uint128 {
	return h.hashTokens(first, windows+h.window-1)
}

// hashWindow takes the windows of a document in order.
func (h *windowHasher) hashWindow(first int64) xxh3.Uint128 {
	if h.window < 2*chunkTokens {
		return h.hashTokens(first, h.window)
	}
	last, mask := first+h.window-chunkTokens, int64(len(h.chunks)-1)
	for h.chunksEnd = max(h.chunksEnd, first); h.chunksEnd <= last; h.chunksEnd++ {
		h.chunks[h.chunksEnd&mask] = h.hashTokens(h.chunksEnd, chunkTokens)
	}
	joined := h.joined[:0]
	for start := first; start < last; start += chunkTokens {
		joined = appendHash(joined, h.chunks[start&mask])
	}
	h.joined = appendHash(joined, h.chunks[last&mask])
	return xxh3.Hash128(h.joined)
}

func appendHash(to []byte, hash xxh3.Uint128) []byte {
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(to, hash.Lo), hash.Hi)
}
