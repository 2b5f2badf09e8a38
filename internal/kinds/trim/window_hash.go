package trim

import (
	"encoding/binary"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/text"
)

// A windowHasher hashes the windows of one document at a time. All its hashes have 128 bits, and start
// from the tokens' own bytes, so no shorter hash comes between the text and a cut.
//
// A long window is hashed as the hash of its core, and its few other tokens. The core starts a whole
// number of steps from the anchor, so equal windows have the same core, and so have most neighbours.
type windowHasher struct {
	window int64
	// wide holds the document's tokens in their wide form.
	wide []byte
	// joined holds a core's hash, and then the other tokens: first those after the core, then those before.
	joined [coreStep * text.WideSize]byte
}

// coreStep tokens fill the most bytes that xxh3 hashes without a loop.
const coreStep = 128 / text.WideSize

func (h *windowHasher) hashTokens(first, count int64) xxh3.Uint128 {
	return xxh3.Hash128(h.wide[first*text.WideSize : (first+count)*text.WideSize])
}

// appendEach appends a hash for each of some consecutive windows, whose anchor starts at the given token.
func (h *windowHasher) appendEach(to []byte, first, windows, anchor int64) []byte {
	const others = coreStep - 1
	end := first + windows
	for ; first < end && h.window < 2*coreStep; first++ {
		to = appendHash(to, h.hashTokens(first, h.window))
	}
	for first < end {
		before := (anchor - first) & (coreStep - 1)
		core, coreEnd := first+before, first+before+h.window-others
		coreHash := h.hashTokens(core, h.window-others)
		for i := range int64(others) {
			token := core - others + i
			if token < first {
				token = coreEnd + i
			}
			h.place(1+i, token)
		}
		binary.LittleEndian.PutUint64(h.joined[8:], coreHash.Hi)
		for {
			// The same tokens could lie around the core in other ways.
			binary.LittleEndian.PutUint64(h.joined[:], coreHash.Lo+uint64(before))
			to = appendHash(to, xxh3.Hash128(h.joined[:]))
			first++
			if before == 0 || first == end {
				break
			}
			h.place(coreStep-before, coreEnd+others-before)
			before--
		}
	}
	return to
}

// place copies a token to a slot of h.joined.
func (h *windowHasher) place(slot, token int64) {
	*(*[text.WideSize]byte)(h.joined[slot*text.WideSize:]) = [text.WideSize]byte(h.wide[token*text.WideSize:])
}

func appendHash(to []byte, hash xxh3.Uint128) []byte {
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(to, hash.Lo), hash.Hi)
}
