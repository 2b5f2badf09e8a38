package text

import (
	"encoding/binary"
	"slices"
	"sync/atomic"
	"unicode"
	"unicode/utf8"

	"github.com/zeebo/xxh3"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/minwise/minwise/internal/text/simd"
)

// UnicodeVersion is the edition of the character tables in this build.
const UnicodeVersion = norm.Version

// separator stands between the tokens of normalised text.
const separator = 0

// An entry describes one character on its own: its normal form in the low seven
// bytes, then that form's length and the flags below.
type entry uint64

const (
	lengthShift       = 56
	long        entry = 1 << 61 // the normal form does not fit
	joins       entry = 1 << 62 // may combine or reorder with the character before
	known       entry = 1 << 63
)

// maxGrowth bounds how much longer than its character an entry's store is.
const maxGrowth = 4

// entries is filled on first use, so only the pages of the scripts in a corpus
// ever take memory.
var entries [unicode.MaxRune + 1]atomic.Uint64

func lookup(r rune) entry {
	if e := entries[r].Load(); e != 0 {
		return entry(e)
	}
	return describe(r)
}

func describe(r rune) entry {
	char := utf8.AppendRune(nil, r)
	e := known
	if !norm.NFKC.Properties(char).BoundaryBefore() || !norm.NFKC.Properties(norm.NFKD.Bytes(char)).BoundaryBefore() {
		e |= joins
	}
	var word [8]byte
	if form := appendNormalForm(nil, char); len(form) < len(word) {
		copy(word[:], form)
		e |= entry(binary.LittleEndian.Uint64(word[:])) | entry(len(form))<<lengthShift
	} else {
		e |= long
	}
	entries[r].Store(uint64(e))
	return e
}

var unspaced = []*unicode.RangeTable{
	unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar,
}

// appendNormalForm is the text model at its own pace. All else here caches it.
func appendNormalForm(dst, segment []byte) []byte {
	for _, r := range cases.Fold().String(string(norm.NFKC.Bytes(segment))) {
		switch {
		case unicode.Is(unicode.Cf, r):
		case !unicode.In(r, unicode.L, unicode.N, unicode.M):
			dst = append(dst, separator)
		case unicode.In(r, unspaced...):
			dst = append(utf8.AppendRune(append(dst, separator), r), separator)
		default:
			dst = utf8.AppendRune(dst, r)
		}
	}
	return dst
}

// A normaliser turns text into tokens between separators.
type normaliser struct {
	out      []byte
	invalid  int
	segments *segmentCache // optional
}

// A segmentCache remembers the normal forms of letters with their marks, which
// Indic and Thai text is full of.
type segmentCache [1 << 12]segmentForm

type segmentForm struct {
	size, formSize uint8
	segment        [22]byte
	form           [40]byte
}

// normalise appends the normal form of text to n.out.
func (n *normaliser) normalise(text []byte) {
	for len(text) > 0 {
		n.out = slices.Grow(n.out, maxGrowth*len(text)+8)
		text = text[n.singles(text):]
		if len(text) > 0 {
			text = text[n.segment(text):]
		}
	}
}

// singles normalises the leading characters that stand on their own, and returns
// their size. It stops at the start of the first segment that needs more.
func (n *normaliser) singles(text []byte) int {
	out := n.out[:cap(n.out)]
	read, written := 0, len(n.out)
	lastRead, lastWritten := read, written // where the character before began
	for read < len(text) {
		c := text[read]
		if c < utf8.RuneSelf {
			run := simd.Best.FoldASCII(out[written:], text[read:])
			read, written = read+run, written+run
			lastRead, lastWritten = read-1, written-1
			continue
		}
		var r rune
		size := 3
		// The leading bytes of Chinese, Japanese and Korean need no range checks.
		if c-0xe1 < 0xed-0xe1 && read+2 < len(text) && (text[read+1]^0x80)|(text[read+2]^0x80) < 0x40 {
			r = rune(c&0x0f)<<12 | rune(text[read+1]&0x3f)<<6 | rune(text[read+2]&0x3f)
		} else if r, size = utf8.DecodeRune(text[read:]); size == 1 {
			n.invalid++
			out[written] = separator
			read, written = read+1, written+1
			lastRead, lastWritten = read, written
			continue
		}
		e := lookup(r)
		if e&(joins|long) != 0 {
			if e&joins != 0 {
				read, written = lastRead, lastWritten
			}
			break
		}
		lastRead, lastWritten = read, written
		binary.LittleEndian.PutUint64(out[written:], uint64(e))
		read, written = read+size, written+int(e>>lengthShift&7)
	}
	n.out = out[:written]
	return read
}

// segment normalises text's first character and those that join it, and returns
// their size.
func (n *normaliser) segment(text []byte) int {
	_, size := utf8.DecodeRune(text)
	for size < len(text) {
		r, next := utf8.DecodeRune(text[size:])
		if lookup(r)&joins == 0 {
			break
		}
		size += next
	}
	segment := text[:size]
	if n.segments == nil {
		n.out = appendNormalForm(n.out, segment)
		return size
	}
	slot := &n.segments[xxh3.Hash(segment)%uint64(len(n.segments))]
	if string(slot.segment[:slot.size]) == string(segment) {
		n.out = append(n.out, slot.form[:slot.formSize]...)
		return size
	}
	start := len(n.out)
	n.out = appendNormalForm(n.out, segment)
	if form := n.out[start:]; size <= len(slot.segment) && len(form) <= len(slot.form) {
		slot.size, slot.formSize = uint8(copy(slot.segment[:], segment)), uint8(copy(slot.form[:], form))
	}
	return size
}
