package text

import (
	"encoding/binary"
	"slices"
	"sync/atomic"
	"unicode/utf8"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/text/simd"
)

// maxGrowth bounds how much longer than its character an entry's store is.
const maxGrowth = 4

// A normaliser turns text into tokens between separators.
type normaliser struct {
	rules    rules
	out      []byte
	invalid  int
	segments *segmentCache // optional
}

// A segmentCache remembers the normal forms of letters with their marks, which
// Indic and Thai text is full of.
type segmentCache [1 << 12]segmentForm

type segmentForm struct {
	rules          rules
	size, formSize uint8
	segment        [21]byte
	form           [40]byte
}

// normalise appends the normal form of text to n.out.
func (n *normaliser) normalise(text []byte) {
	for len(text) > 0 {
		n.out = slices.Grow(n.out, maxGrowth*len(text)+8)
		text = text[n.singles(text):]
		if len(text) > 0 {
			size := n.rules.segmentSize(text)
			n.segment(text[:size])
			text = text[size:]
		}
	}
}

// singles normalises the leading characters that stand on their own, and returns
// their size. It stops at the start of the first segment that needs more.
func (n *normaliser) singles(text []byte) int {
	out := n.out[:cap(n.out)]
	table := &entries[n.rules%ruleSets]
	read, written := 0, len(n.out)
	lastRead, lastWritten := read, written // where the character before began
	for read < len(text) {
		c := text[read]
		r, size := rune(c), 1
		switch {
		case c < utf8.RuneSelf:
			if n.rules&symbolTokens == 0 {
				run := simd.Best.FoldASCII(out[written:], text[read:])
				read, written = read+run, written+run
				lastRead, lastWritten = read-1, written-1
				continue
			}
		case c-0xc2 < 0xe0-0xc2 && read+1 < len(text) && text[read+1]^0x80 < 0x40:
			r, size = rune(c&0x1f)<<6|rune(text[read+1]&0x3f), 2
		default:
			if run, grown, last := threeByteRun(out[written:], text[read:], table); run > 0 {
				read, written = read+run, written+grown
				lastRead, lastWritten = read-3, written-last.length()
				continue
			}
			r, size = utf8.DecodeRune(text[read:])
			if size == 1 {
				n.invalid++
				out[written] = n.rules.undecodable(c)
				read, written = read+1, written+1
				lastRead, lastWritten = read, written
				continue
			}
		}
		e := entry(table[r].Load())
		if e == 0 {
			e = n.rules.describe(r)
		}
		if e&(joins|long) != 0 {
			if e&dropped != 0 {
				read += size
				continue
			}
			if e&joins != 0 {
				read, written = lastRead, lastWritten
			}
			break
		}
		lastRead, lastWritten = read, written
		binary.LittleEndian.PutUint64(out[written:], uint64(e))
		read, written = read+size, written+e.length()
	}
	n.out = out[:written]
	return read
}

// threeByteRun is singles for the known characters of three bytes that text starts with, as Chinese and
// Japanese have long runs of. It returns the entry of the last.
func threeByteRun(out, text []byte, table *[utf8.MaxRune + 1]atomic.Uint64) (read, written int, last entry) {
	for ; read+4 <= len(text); read += 3 {
		word := binary.LittleEndian.Uint32(text[read : read+4 : read+4])
		r := word&0x0f<<12 | word>>2&0xfc0 | word>>16&0x3f
		// No surrogate is known, since DecodeRune gives none.
		e := entry(table[r].Load())
		if word&0xc0c0f0 != 0x8080e0 || r < 0x800 || e&(known|joins|long) != known {
			break
		}
		binary.LittleEndian.PutUint64(out[written:written+8:written+8], uint64(e))
		written += e.length()
		last = e
	}
	return read, written, last
}

// segment appends the normal form of a character and those that join it to n.out.
func (n *normaliser) segment(segment []byte) {
	if n.segments == nil {
		n.out = n.rules.appendNormalForm(n.out, segment)
		return
	}
	slot := &n.segments[xxh3.Hash(segment)%uint64(len(n.segments))]
	if slot.rules == n.rules && string(slot.segment[:slot.size]) == string(segment) {
		n.out = append(n.out, slot.form[:slot.formSize]...)
		return
	}
	start := len(n.out)
	n.out = n.rules.appendNormalForm(n.out, segment)
	if form := n.out[start:]; len(segment) <= len(slot.segment) && len(form) <= len(slot.form) {
		slot.rules = n.rules
		slot.size = uint8(copy(slot.segment[:], segment))
		slot.formSize = uint8(copy(slot.form[:], form))
	}
}
