package text

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text/simd"
)

// chunkSize keeps a chunk, its normal form and its edges in the L1 and L2 caches.
const chunkSize = 8 << 10

// A Tokenizer reuses its buffers between documents. The zero value is ready. It
// is not safe for concurrent use.
type Tokenizer struct {
	// Model may be changed between calls.
	Model Model
	// Wide, if set, is where Hashes also puts the text's tokens in their wide form, of WideSize
	// bytes each. Exact tokens have none.
	Wide *[]byte

	normaliser
	edges []uint32
}

// begin prepares for a document.
func (t *Tokenizer) begin() {
	if t.segments == nil {
		t.segments = new(segmentCache)
	}
	t.rules, t.out, t.invalid = t.Model.rules(), t.out[:0], 0
}

// Hashes appends the hash of each of text's tokens to dst. It also returns the
// number of bytes that were not UTF-8, which is 0 for exact tokens, since they are not decoded.
func (t *Tokenizer) Hashes(dst []uint64, text []byte) (hashes []uint64, invalid int) {
	if t.Model.Tokens == exact && len(text) > 0 {
		return append(dst, xxh3.Hash(text)), 0
	}
	t.begin()
	dst = memory.Grow(dst, likelyTokens(text))
	if t.Wide != nil {
		*t.Wide = memory.Grow((*t.Wide)[:0], likelyTokens(text)*WideSize)
	}
	for len(text) > 0 {
		n := t.chunkEnd(text)
		open := len(t.out)
		t.normalise(text[:n])
		text = text[n:]
		whole := len(t.out)
		if len(text) > 0 {
			// The last token may go on in the next chunk.
			last := bytes.LastIndexByte(t.out[open:], separator)
			if last < 0 {
				continue
			}
			whole = open + last + 1
		}
		dst = t.hashTokens(dst, whole)
		t.out = t.out[:copy(t.out, t.out[whole:])]
	}
	return dst, t.invalid
}

// likelyTokens is a low guess. A large text's buffers start at that size, since growing them step by step would
// fault in twice the memory.
func likelyTokens(text []byte) int { return min(len(text)/8, 1<<20) }

// chunkEnd finds a place near chunkSize at which normalisation can be cut.
func (t *Tokenizer) chunkEnd(text []byte) int {
	for n := chunkSize; n < len(text); n++ {
		if r, _ := utf8.DecodeRune(text[n:]); utf8.RuneStart(text[n]) && t.rules.lookup(r)&joins == 0 {
			return n
		}
	}
	return len(text)
}

// findEdges returns where the tokens in t.out start and end, and t.out with the padding
// that the kernels need.
func (t *Tokenizer) findEdges() (edges []uint32, padded []byte) {
	size := (len(t.out) + 64) &^ 63
	t.out = slices.Grow(t.out, 64+simd.TokenPadding)
	padded = t.out[:size+simd.TokenPadding]
	clear(padded[len(t.out):size])
	t.edges = slices.Grow(t.edges[:0], size)
	return t.edges[:simd.Best.Edges(t.edges[:cap(t.edges)], padded[:size])], padded
}

// hashTokens hashes the tokens that end in t.out[:whole].
func (t *Tokenizer) hashTokens(dst []uint64, whole int) []uint64 {
	edges, padded := t.findEdges()
	if whole < len(t.out) {
		edges = edges[:len(edges)-2]
	}
	if t.Wide != nil {
		*t.Wide = appendWide(*t.Wide, edges, padded)
	}

	first := len(dst)
	dst = memory.Grow(dst, len(edges)/2)[:first+len(edges)/2]
	for hashes := dst[first:]; ; hashes, edges = hashes[1:], edges[2:] {
		n := simd.Best.HashTokens(hashes, edges, padded)
		if n == len(hashes) {
			return dst
		}
		hashes, edges = hashes[n:], edges[2*n:]
		hashes[0] = xxh3.Hash(padded[edges[0]:edges[1]])
	}
}
