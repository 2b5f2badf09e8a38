//go:build !amd64 || purego

package markup

import (
	"encoding/binary"
	"math/bits"
)

func next(s *Scanner) Kind { return nextPlain(s) }

// equalBytes has the high bit set in each byte of word that is c.
func equalBytes(word uint64, c byte) uint64 {
	x := word ^ ones*uint64(c)
	return ^((x&^highs + ones*0x7f) | x) & highs
}

// appendSpacedStart appends, a word at a time, the start of text that has no control character, no
// ampersand and no space after white space, and returns the rest.
func appendSpacedStart(dst, text []byte) (_, rest []byte) {
	size, read := len(dst), 0
	var wasBlank uint64 = 0x80
	if size > 0 {
		wasBlank = uint64(blanks[dst[size-1]]) << 7
	}
	// Words may reach past the end of text, into the rest of its page.
	from, to := text[:cap(text)], dst[size:cap(dst)]
	for read < len(text) && read+8 <= len(from) {
		word := binary.LittleEndian.Uint64(from[read : read+8])
		binary.LittleEndian.PutUint64(to[read:read+8], word)
		spaces := equalBytes(word, ' ')
		stops := equalBytes(word&(ones*0xe0), 0) | equalBytes(word, '&') | spaces&(spaces<<8|wasBlank)
		if stops != 0 {
			read += bits.TrailingZeros64(stops) >> 3
			break
		}
		read, wasBlank = read+8, spaces>>56
	}
	read = min(read, len(text))
	return dst[:size+read], text[read:]
}
