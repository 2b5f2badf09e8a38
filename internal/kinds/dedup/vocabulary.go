package dedup

import "github.com/minwise/minwise/internal/memory"

// A vocabulary lists the tokens of a shard that have a code of two bytes, which is their place in the
// list. A short document then takes an eighth of the room of its sketch. Frequent tokens come early, so
// they get a code, and stand together in the CPU's cache.
type vocabulary []uint64

// noCode stands for a token whose hash follows the codes. Its place in the list is not used.
const noCode = 0

// codeBits is the width of a code, and of the top of a token that chooses its slots.
const codeBits = 15

// A tokenEncoder builds the vocabulary of a shard.
type tokenEncoder struct {
	vocabulary vocabulary
	uncoded    []uint64
	encoded    []byte
	// slots holds the first two tokens to come with each top. A slot has the rest of the token, and then its code.
	slots [1 << codeBits][2]uint64
}

var tokenEncoders memory.Pool[tokenEncoder]

// newTokenEncoder returns one to put back in tokenEncoders.
func newTokenEncoder() *tokenEncoder {
	e := tokenEncoders.Get()
	clear(e.slots[:])
	e.vocabulary = append(e.vocabulary[:0], noCode)
	return e
}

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
		slots, rest := &e.slots[token>>(64-codeBits)], token<<codeBits
		code := min(slots[0]^rest, slots[1]^rest)
		if code-1 >= 1<<codeBits-1 {
			return i
		}
		codes[i] = uint16(code)
	}
	return len(tokens)
}

// add gives a token a code, if it can have one.
func (e *tokenEncoder) add(token uint64) uint16 {
	slots, code := &e.slots[token>>(64-codeBits)], len(e.vocabulary)
	if slots[1] != 0 || code == 1<<codeBits {
		e.uncoded = append(e.uncoded, token)
		return noCode
	}
	slots[0], slots[1] = token<<codeBits|uint64(code), slots[0]
	e.vocabulary = append(e.vocabulary, token)
	return uint16(code)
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
