package text

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/words"
)

// MaxPacked is the most tokens that Pack takes at once.
const MaxPacked = 6 << 10

// A Packer shrinks token hashes, which repeat where shingles do not. A token is two
// bytes that name a slot of a cache, and its hash follows only if the slot holds another.
// On the manuals corpus that is as small as compressed text, at a tenth of the CPU time.
type Packer struct {
	cache    [1 << 12]uint64
	literals [MaxPacked + 1]uint64
}

const missBit = 15

// slots empties as much of the cache as n tokens should use, and returns that mask.
func (p *Packer) slots(n int) uint64 {
	size := min(1<<bits.Len(uint(n)), len(p.cache))
	clear(p.cache[:size])
	return uint64(size - 1)
}

// Pack appends the packed form of some tokens.
func (p *Packer) Pack(dst []byte, tokens []uint64) []byte {
	mask, start := p.slots(len(tokens)), len(dst)
	dst = slices.Grow(dst, 10*len(tokens))[:start+2*len(tokens)]
	codes, missed := dst[start:], uint64(0)
	// Whether a token is in the cache cannot be predicted, so nothing here branches on it.
	for i, token := range tokens {
		slot := token >> 32 & mask & (1<<12 - 1)
		other := p.cache[slot] ^ token
		miss := (other | -other) >> 63
		binary.LittleEndian.PutUint16(codes[2*i:2*i+2], uint16(slot|miss<<missBit))
		p.cache[slot], p.literals[missed] = token, token
		missed += miss
	}
	return append(dst, words.Bytes(p.literals[:missed])...)
}

// Unpack fills tokens from what Pack made of as many.
func (p *Packer) Unpack(tokens []uint64, packed []byte) {
	p.slots(len(tokens))
	copy(words.Bytes(p.literals[:]), packed[2*len(tokens):])
	var missed uint64
	for i := range tokens {
		code := uint64(binary.LittleEndian.Uint16(packed[2*i : 2*i+2]))
		slot, miss := code&(1<<12-1), code>>missBit
		token := p.cache[slot] ^ (p.cache[slot]^p.literals[missed])&-miss
		tokens[i], p.cache[slot] = token, token
		missed += miss
	}
}
