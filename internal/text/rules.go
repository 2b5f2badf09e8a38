package text

import (
	"encoding/binary"
	"slices"
	"sync/atomic"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/text/ucd"
)

// separator stands between the tokens of normalised text.
const separator = 0

// rules is the part of a Model that normalisation depends on.
type rules uint8

const (
	secondModel rules = 1 << iota
	symbolTokens
	ruleSets = 1 << iota
)

func (m Model) rules() rules {
	var r rules
	if m.Version >= 2 {
		r |= secondModel
	}
	if m.Tokens == symbols {
		r |= symbolTokens
	}
	return r
}

// An entry describes one character on its own: its normal form in the low seven
// bytes, then that form's length and the flags below.
type entry uint64

const (
	lengthShift       = 56
	dropped     entry = 1 << 60 // is gone before normalisation, so its neighbours may combine
	long        entry = 1 << 61 // the normal form does not fit
	joins       entry = 1 << 62 // belongs to the segment of the character before
	known       entry = 1 << 63
)

func (e entry) length() int { return int(e >> lengthShift & 7) }

// entries is filled on first use, so only the pages of the scripts in a corpus
// ever take memory.
var entries [ruleSets][utf8.MaxRune + 1]atomic.Uint64

func (s rules) lookup(r rune) entry {
	if e := entries[s%ruleSets][r].Load(); e != 0 {
		return entry(e)
	}
	return s.describe(r)
}

func (s rules) describe(r rune) entry {
	e := known
	if s&secondModel != 0 && ucd.Ignorable(r) {
		e |= dropped | joins
	}
	if ucd.Joins(r) {
		e |= joins
	}
	var word [8]byte
	if form := s.appendNormalForm(nil, utf8.AppendRune(nil, r)); len(form) < len(word) {
		copy(word[:], form)
		e |= entry(binary.LittleEndian.Uint64(word[:])) | entry(len(form))<<lengthShift
	} else {
		e |= long
	}
	entries[s][r].Store(uint64(e))
	return e
}

// appendNormalForm is the text model at its own pace, for valid UTF-8. All else here caches it.
func (s rules) appendNormalForm(dst, segment []byte) []byte {
	var buffers [2][32]rune
	chars := buffers[0][:0]
	for _, r := range string(segment) {
		chars = append(chars, r)
	}
	if s&secondModel != 0 {
		chars = slices.DeleteFunc(chars, ucd.Ignorable)
	}
	composed := ucd.AppendNFKC(buffers[1][:0], chars)
	chars = ucd.AppendFolded(chars[:0], composed)
	if s&secondModel != 0 && !slices.Equal(chars, composed) {
		chars = ucd.AppendNFKC(composed[:0], chars)
	}
	for _, r := range chars {
		switch class := ucd.ClassOf(r); {
		case class == ucd.Format:
		case class == ucd.Word:
			dst = utf8.AppendRune(dst, r)
		case class == ucd.Unspaced, class == ucd.Symbol && s&symbolTokens != 0:
			dst = append(dst, separator)
			dst = utf8.AppendRune(dst, r)
			dst = append(dst, separator)
		default:
			dst = append(dst, separator)
		}
	}
	return dst
}

// undecodable returns the normal form of a byte that is not UTF-8.
func (s rules) undecodable(c byte) byte {
	if s&secondModel != 0 {
		return c
	}
	return separator
}

// segmentSize returns the size of text's first character and those that join it.
func (s rules) segmentSize(text []byte) int {
	_, size := utf8.DecodeRune(text)
	for size < len(text) {
		r, next := utf8.DecodeRune(text[size:])
		if s.lookup(r)&joins == 0 {
			break
		}
		size += next
	}
	return size
}
