// Package markup cuts HTML into text and tags in one pass, without copying or allocating.
// It finds the same tokens as the tokenizer of golang.org/x/net/html, less comments and
// the doctype, and with XHTML's <script/> taken as empty.
package markup

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

// A Kind is a kind of token.
type Kind uint8

// The kinds.
const (
	// Done is the end of the page.
	Done Kind = iota
	// Characters is text that may hold character references.
	Characters
	// RawCharacters is the content of an element such as script or title.
	RawCharacters
	StartTag
	EndTag
	// EmptyTag is a start tag that closes itself.
	EmptyTag
)

// A Range is the bytes page[Start:End].
type Range struct{ Start, End int32 }

// A Scanner steps through the tokens of a page that is shorter than 2 GiB.
type Scanner struct {
	// Tag is that of the last tag, which for RawCharacters is the element that holds them.
	Tag Tag
	// Key tells the names of Unknown tags apart, by their first eight bytes.
	Key uint64

	page      []byte
	start, at int  // of the current token
	raw       bool // the content of a raw element comes next

	found  uint16 // a bit for each Attribute of the last tag
	values [16]Range
}

// Reset starts on a page.
func (s *Scanner) Reset(page []byte) { *s = Scanner{page: page} }

// Token returns the bytes of the current token.
func (s *Scanner) Token() []byte { return s.page[s.start:s.at] }

// Range returns the place of the current token.
func (s *Scanner) Range() Range { return Range{int32(s.start), int32(s.at)} }

// NextIsMarkup has the content of the raw element just started read as markup.
func (s *Scanner) NextIsMarkup() { s.raw = false }

// The classes of bytes within a tag.
const (
	space = 1 << iota
	slash
	closer
	equals
)

var classes = [256]uint8{' ': space, '\n': space, '\r': space, '\t': space, '\f': space, '/': slash, '>': closer, '=': equals}

const ones, highs = 0x0101010101010101, 0x8080808080808080

func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }

// find returns the position of the first c in page[at:], or len(page). Most searches end
// within a few bytes, sooner than a vector kernel starts.
func find(page []byte, at int, c byte) int {
	if at+16 <= len(page) {
		near := (*[16]byte)(page[at : at+16])
		x, y := binary.LittleEndian.Uint64(near[:8])^ones*uint64(c), binary.LittleEndian.Uint64(near[8:])^ones*uint64(c)
		x, y = (x-ones)&^x&highs, (y-ones)&^y&highs
		if x|y != 0 {
			first := bits.TrailingZeros64(x)
			return at + (first+bits.TrailingZeros64(y)&-(first>>6))>>3
		}
		at += 16
	}
	if i := bytes.IndexByte(page[at:], c); i >= 0 {
		return at + i
	}
	return len(page)
}

// Next moves to the next token.
func (s *Scanner) Next() Kind { return next(s) }

func nextPlain(s *Scanner) Kind {
	page := s.page
	if s.raw {
		s.raw = false
		s.start, s.at = s.at, rawEnd(page, s.at, s.Tag)
		if s.at > s.start {
			return RawCharacters
		}
	}
	for at := s.at; at < len(page); {
		s.start = at
		if !startsMarkup(page, at) {
			at = find(page, at+1, '<')
			for at < len(page) && !startsMarkup(page, at) {
				at = find(page, at+1, '<')
			}
			s.at = at
			return Characters
		}
		switch c := page[at+1]; {
		case c == '/' && at+2 == len(page):
			s.at = len(page)
			return Characters
		case c == '/' && isLetter(page[at+2]):
			return s.tag(at+2, EndTag)
		case isLetter(c):
			return s.tag(at+1, StartTag)
		case bytes.HasPrefix(page[at:], []byte("<!--")):
			at = commentEnd(page, at+len("<!--"))
		default:
			at = find(page, at+2, '>') + 1
		}
	}
	s.at = len(page)
	return Done
}

// opensMarkup holds the bytes that make markup of a "<" before them.
var opensMarkup = func() (table [256]bool) {
	for c := range table {
		table[c] = isLetter(byte(c)) || c == '/' || c == '!' || c == '?'
	}
	return table
}()

func startsMarkup(page []byte, at int) bool {
	return page[at] == '<' && at+1 < len(page) && opensMarkup[page[at+1]]
}

// letters returns the size and key of the name at page[at] if it is of fewer than eight letters.
// Other bytes with the bit 0x40 count as letters here, and can only make a name unknown.
func letters(page []byte, at int) (size int, key uint64) {
	word := binary.LittleEndian.Uint64(page[at : at+8])
	others := ^word & (ones * 0x40)
	below := (others - 1) &^ others
	return bits.TrailingZeros64(others) >> 3, (word | ones*0x20) & (below >> 6)
}

// tag reads a tag whose name starts at page[at].
func (s *Scanner) tag(at int, kind Kind) Kind {
	page := s.page
	size, key := 8, uint64(0)
	if at+8 <= len(page) {
		size, key = letters(page, at)
	}
	if size < 8 && classes[page[at+size]]&(space|slash|closer) != 0 {
		s.Key, s.Tag = key, lookupShort(key)
		at += size
	} else {
		at = s.unusualName(at)
	}
	s.found = 0
	if at == len(page) || page[at] != '>' {
		var closes bool
		at, closes = s.attributes(at)
		if at == len(page) {
			s.at = at
			return Done
		}
		if closes && kind == StartTag {
			kind = EmptyTag
		}
	}
	s.at = at + 1
	s.raw = s.Tag.raw() && kind == StartTag
	return kind
}

func (s *Scanner) unusualName(start int) (end int) {
	for end = start; end < len(s.page) && classes[s.page[end]]&(space|slash|closer) == 0; {
		end++
	}
	s.Key = keyOf(s.page[start:end])
	s.Tag = lookup(s.Key, s.page[start:end])
	return end
}
