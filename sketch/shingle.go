// Package sketch turns text into shingles, shingles into min-hash sketches, and
// sketches into estimates of resemblance. It does no I/O.
//
// Every hash here is part of minwise's stored format: it is the same on every
// platform, and changes only together with [TextModel].
package sketch

import (
	"fmt"
	"slices"

	"github.com/minwise/minwise/internal/text"
)

// TextModel names the rules, Unicode tables and hash functions that turn text into
// shingles. Shingles and sketches are comparable only under the same name.
const TextModel = "1/unicode-" + text.UnicodeVersion

// MaxWidth is the most tokens that a shingle can have.
const MaxWidth = 256

// Tokens returns the tokens of a text: after NFKC and case folding, and without
// format characters, each run of letters, numbers and marks. In scripts written
// without spaces each character is a token.
func Tokens(utf8 []byte) []string { return text.Tokens(utf8) }

// A Document is a text reduced to hashes.
type Document struct {
	// Shingles has a hash for each shingle, in text order and with repeats. A text
	// shorter than a shingle has one, and a text without tokens has none.
	Shingles []uint64
	// Tokens is the number of tokens.
	Tokens int
	// InvalidBytes is the number of bytes that were read as U+FFFD.
	InvalidBytes int
}

// A Shingler hashes the shingles of one text after another, and allocates only
// when its buffers must grow. It is not safe for concurrent use.
type Shingler struct {
	width     int
	tokenizer text.Tokenizer
	hashes    []uint64
}

// NewShingler returns a Shingler for shingles of width tokens.
func NewShingler(width int) (*Shingler, error) {
	if width < 1 || width > MaxWidth {
		return nil, fmt.Errorf("a shingle has 1 to %d tokens, not %d", MaxWidth, width)
	}
	return &Shingler{width: width}, nil
}

// Shingle hashes the shingles of a UTF-8 text. The result's slice belongs to the
// caller until the next call.
func (s *Shingler) Shingle(utf8 []byte) Document {
	var invalid int
	s.hashes, invalid = s.tokenizer.Hashes(s.hashes[:0], utf8)
	return Document{Shingles: text.Shingles(s.hashes, s.width), Tokens: len(s.hashes), InvalidBytes: invalid}
}

// A Set holds distinct shingle hashes in increasing order.
type Set []uint64

// NewSet returns a new Set of the given shingles.
func NewSet(shingles []uint64) Set {
	set := slices.Clone(shingles)
	slices.Sort(set)
	return slices.Compact(set)
}

// Shared returns the size of the intersection of s and other.
func (s Set) Shared(other Set) int {
	shared := 0
	for len(s) > 0 && len(other) > 0 {
		x, y := s[0], other[0]
		if x == y {
			shared++
		}
		if x <= y {
			s = s[1:]
		}
		if y <= x {
			other = other[1:]
		}
	}
	return shared
}

// Resemblance returns |s ∩ other| / |s ∪ other|. An empty set resembles nothing.
func (s Set) Resemblance(other Set) float64 {
	shared := s.Shared(other)
	return float64(shared) / float64(max(1, len(s)+len(other)-shared))
}

// Containment returns the share of s that is also in other, or 0 if s is empty.
func (s Set) Containment(other Set) float64 {
	return float64(s.Shared(other)) / float64(max(1, len(s)))
}
