package dedup

import "github.com/minwise/minwise/internal/memory"

// A short document is stored as a code of two bytes for each token, and then takes a fifth of the room of its
// sketch. A low code is the token's place in the shard's vocabulary. Frequent tokens come early, so they get
// such a place, and stand together in the CPU's cache. Any other token follows the document's codes in full.
const (
	// codeBits is the width of a low code, and of the top of a token that chooses its slots.
	codeBits = 15
	// firstUnlisted is the code of the first token that follows a document's codes.
	firstUnlisted = 1 << codeBits
)

// A tokenEncoder builds the vocabulary of a shard.
type tokenEncoder struct {
	// vocabulary does not use its first place, so that no slot of a token is 0.
	vocabulary []uint64
	unlisted   []uint64
	encoded    []byte
	_          uint64 // so that no pair of slots spans two cache lines
	// slots holds the first two tokens to come with each top. A slot has the rest of the token, and then its code.
	slots [1 << codeBits][2]uint64
}

var tokenEncoders memory.Pool[tokenEncoder]

// newTokenEncoder returns one to put back in tokenEncoders.
func newTokenEncoder() *tokenEncoder {
	e := tokenEncoders.Get()
	clear(e.slots[:])
	e.vocabulary = append(e.vocabulary[:0], 0)
	return e
}

// encode returns the codes of some tokens, and then those that are not in the vocabulary. That
// lasts until the next call.
func (e *tokenEncoder) encode(tokens []uint64) []byte {
	e.encoded = memory.Grow(e.encoded[:0], 2*len(tokens))[:2*len(tokens)]
	e.unlisted = memory.Grow(e.unlisted[:0], len(tokens))
	codes := memory.View[uint16](e.encoded)
	unlisted := e.setCodes(codes, tokens)
	if e.learn(unlisted) {
		unlisted = e.setCodes(codes, tokens)
	}
	e.encoded = append(e.encoded, memory.Bytes(unlisted)...)
	return e.encoded
}

func (e *tokenEncoder) lookUp(token uint64) (code uint64, isListed bool) {
	slots, rest := &e.slots[token>>(64-codeBits)], token<<codeBits
	code = min(slots[0]^rest, slots[1]^rest)
	return code, code-1 < firstUnlisted-1
}

// setCodes returns the tokens that are not in the vocabulary.
func (e *tokenEncoder) setCodes(codes []uint16, tokens []uint64) []uint64 {
	codes = codes[:len(tokens)]
	unlisted, n := e.unlisted[:len(tokens)], uint64(0)
	for i, token := range tokens {
		code, isListed := e.lookUp(token)
		if !isListed {
			code, unlisted[n] = firstUnlisted+n, token
			n++
		}
		codes[i] = uint16(code)
	}
	return unlisted[:n]
}

// learn adds to the vocabulary those of some tokens for which it has room, and reports whether there were any.
func (e *tokenEncoder) learn(tokens []uint64) bool {
	before := len(e.vocabulary)
	for i := 0; i < len(tokens) && len(e.vocabulary) < firstUnlisted; i++ {
		token := tokens[i]
		slots := &e.slots[token>>(64-codeBits)]
		if _, isListed := e.lookUp(token); !isListed && slots[1] == 0 {
			slots[0], slots[1] = token<<codeBits|uint64(len(e.vocabulary)), slots[0]
			e.vocabulary = append(e.vocabulary, token)
		}
	}
	return len(e.vocabulary) > before
}

// A tokenDecoder has the token of every code: a shard's vocabulary, and then the other tokens of one document.
type tokenDecoder [1 << 16]uint64

var tokenDecoders memory.Pool[tokenDecoder]

func (d *tokenDecoder) setVocabulary(stored []byte) { copy(memory.Bytes(d[:firstUnlisted]), stored) }

// decode fills tokens from what encode returned for as many.
func (d *tokenDecoder) decode(tokens []uint64, encoded []byte) {
	copy(memory.Bytes(d[firstUnlisted:]), encoded[2*len(tokens):])
	for i, code := range memory.View[uint16](encoded)[:len(tokens)] {
		tokens[i] = d[code]
	}
}
