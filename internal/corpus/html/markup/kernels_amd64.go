//go:build !purego

package markup

// next reads the usual tokens itself, and leaves the others to nextPlain. A usual tag has a name of
// under eight letters and digits, and attributes of the form name="value" after one space each.
//
//go:noescape
func next(s *Scanner) Kind

func appendSpacedStart(dst, text []byte) (_, rest []byte) {
	wasBlank := 1
	if len(dst) > 0 {
		wasBlank = int(blanks[dst[len(dst)-1]])
	}
	written, read := copySpaced(dst[len(dst):len(dst)+len(text)+spacedSlack], text, wasBlank)
	return dst[:len(dst)+written], text[read:]
}

// copySpaced stops at an ampersand, and where it could not load 16 bytes within the capacity of text.
//
//go:noescape
func copySpaced(dst, text []byte, wasBlank int) (written, read int)

// A guess is how a common tag is written: its name in lower case, and a byte that is no letter.
//
//nolint:unused // the assembly reads it
type guess struct {
	// written is the bits of mask in the word that starts with the name.
	mask, written uint64
	key, size     uint64
}

// guessMask takes what tells letters apart from a name's first two bytes.
//
//nolint:unused // the assembly reads it
const guessMask = 0x1f1f

// guessNumbers holds the tag that each such start is taken for. The guess for Unknown fits no word.
//
//nolint:unused // the assembly reads it
var guessNumbers, guesses = func() (numbers [guessMask + 1]Tag, all [Tags]guess) {
	all[Unknown].written = 1
	for _, tag := range []Tag{A, B, Br, Button, Code, Dd, Div, Dl, Dt, Details, Em, I, Img, Li, Meta, Option, P, Pre, Section, Span, Strong, Td, Th, Tr, Ul, Wbr} {
		key, size := keyOf(names[tag]), uint64(len(names[tag]))
		// Letters have the bit 0x40.
		all[tag] = guess{mask: 1<<(8*size) - 1 | 0x40<<(8*size), written: key, key: key, size: size}
		for _, end := range []string{" ", ">"} {
			numbers[keyOf(names[tag]+end)&guessMask] = tag
		}
	}
	return numbers, all
}()
