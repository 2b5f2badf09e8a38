package dedup

import (
	"github.com/minwise/minwise/internal/memory"
)

// A vocabulary gives most tokens of a shard a code of two bytes, so that a short document takes an eighth
// of the room of its sketch. A token's code is the top of its hash, and belongs to the first token that
// has it. Frequent tokens come early, so few are left without one.
type vocabulary [1 << 16]uint64

// noCode stands for a token whose hash follows the codes.
const noCode = 0

var vocabularies memory.Pool[vocabulary]

func codeOf(token uint64) uint16 { return uint16(token >> 48) }

// A tokenEncoder builds the vocabulary of a shard. The zero value is ready.
type tokenEncoder struct {
	known *vocabulary
	// tokens lists those that have a code.
	tokens  []uint64
	uncoded []uint64
	encoded []byte
}

// encode returns the codes of some tokens, and then the hashes of those that have none. That
// lasts until the next call.
func (e *tokenEncoder) encode(tokens []uint64) []byte {
	if e.known == nil {
		e.known = vocabularies.Get()
		clear(e.known[:])
		e.known[noCode] = ^uint64(noCode) // which no token with that code is
	}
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
	known := e.known
	codes = codes[:len(tokens)]
	for i, token := range tokens {
		if known[codeOf(token)] != token {
			return i
		}
		codes[i] = codeOf(token)
	}
	return len(tokens)
}

// add gives a token its code, if that is free.
func (e *tokenEncoder) add(token uint64) uint16 {
	if e.known[codeOf(token)] != 0 {
		e.uncoded = append(e.uncoded, token)
		return noCode
	}
	e.known[codeOf(token)] = token
	e.tokens = append(e.tokens, token)
	return codeOf(token)
}

func (e *tokenEncoder) close() {
	if e.known != nil {
		vocabularies.Put(e.known)
	}
}

// learn takes the tokens that an encoder has listed.
func (v *vocabulary) learn(tokens []uint64) {
	for _, token := range tokens {
		v[codeOf(token)] = token
	}
}

// decode fills tokens from what encode returned for as many.
func (v *vocabulary) decode(tokens []uint64, encoded []byte) {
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
