package dedup

import (
	"math/bits"

	"github.com/minwise/minwise/internal/memory"
)

// A vocabulary lists the tokens of a shard that have a code of two bytes, which is their place in the
// list. A short document then takes an eighth of the room of its sketch. Frequent tokens come early, so
// they get a code, and stand together in the CPU's cache.
type vocabulary []uint64

// noCode stands for a token whose hash follows the codes. Its place in the list is not used.
const noCode = 0

// A tokenEncoder builds the vocabulary of a shard.
type tokenEncoder struct {
	tokens [1 << 16]uint64
	size   int
	// codes has those of the first two tokens to come with each top 15 bits. A later one gets none.
	codes [1 << 15][2]uint16

	uncoded []uint64
	encoded []byte
}

var tokenEncoders memory.Pool[tokenEncoder]

// newTokenEncoder returns one to put back in tokenEncoders.
func newTokenEncoder() *tokenEncoder {
	e := tokenEncoders.Get()
	clear(e.codes[:])
	e.size = noCode + 1
	return e
}

func (e *tokenEncoder) vocabulary() vocabulary { return e.tokens[:e.size] }

// encode returns the codes of some tokens, and then the hashes of those that have none. That
// lasts until the next call.
func (e *tokenEncoder) encode(tokens []uint64) []byte {
	e.encoded = memory.Grow(e.encoded[:0], 2*len(tokens))[:2*len(tokens)]
	codes := memory.View[uint16](e.encoded)[:len(tokens)]
	e.uncoded = e.uncoded[:0]
	for i := e.encodeKnown(codes, tokens); i < len(tokens); i += 1 + e.encodeKnown(codes[i+1:], tokens[i+1:]) {
		codes[i] = e.add(tokens[i])
	}
	if len(e.uncoded) > 0 {
		e.encoded = append(e.encoded, memory.Bytes(e.uncoded)...)
	}
	return e.encoded
}

// encodeKnown counts the first tokens that have a code, and sets those codes.
func (e *tokenEncoder) encodeKnown(codes []uint16, tokens []uint64) int {
	codes = codes[:len(tokens)]
	for i, token := range tokens {
		pair := &e.codes[token>>49]
		first, second := uint64(pair[0]), uint64(pair[1])
		// Which of the two it is is a coin toss, so this does not branch.
		_, isFirst := bits.Sub64(e.tokens[first]^token, 1, 0)
		code := uint16(second ^ (first^second)&-isFirst)
		if code == noCode || e.tokens[code] != token {
			return i
		}
		codes[i] = code
	}
	return len(tokens)
}

// add gives a token a code, if it can have one.
func (e *tokenEncoder) add(token uint64) uint16 {
	code := &e.codes[token>>49][0]
	if *code != noCode {
		code = &e.codes[token>>49][1]
	}
	if *code != noCode || e.size == len(e.tokens) {
		e.uncoded = append(e.uncoded, token)
		return noCode
	}
	*code = uint16(e.size)
	e.tokens[e.size] = token
	e.size++
	return *code
}

// decode fills tokens from what encode returned for as many.
func (v vocabulary) decode(tokens []uint64, encoded []byte) {
	codes, uncoded := memory.View[uint16](encoded)[:len(tokens)], memory.View[uint64](encoded[2*len(tokens):])
	for i, code := range codes {
		tokens[i] = v[code]
	}
	for i := 0; len(uncoded) > 0; i++ {
		if codes[i] == noCode {
			tokens[i], uncoded = uncoded[0], uncoded[1:]
		}
	}
}
