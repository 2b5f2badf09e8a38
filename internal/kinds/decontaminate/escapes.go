package decontaminate

import (
	"bytes"
	"encoding/hex"
	"sort"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// deepestEscaping is how many JSON strings may lie around an item.
const deepestEscaping = 3

// escapeAt decodes the JSON escape that starts a text. Its size is 0 if there is none. \b and \f
// are left alone, since they are far more often TeX.
func escapeAt(text []byte) (r rune, size int) {
	if len(text) < 2 || text[0] != '\\' {
		return 0, 0
	}
	if i := strings.IndexByte(`nrt"/\`, text[1]); i >= 0 {
		return rune("\n\r\t\"/\\"[i]), 2
	}
	r, ok := codeUnitAt(text)
	if !ok {
		return 0, 0
	}
	if low, ok := codeUnitAt(text[6:]); ok && utf16.DecodeRune(r, low) != utf8.RuneError {
		return utf16.DecodeRune(r, low), 12
	}
	return r, 6
}

func codeUnitAt(text []byte) (r rune, ok bool) {
	if len(text) < 6 || text[0] != '\\' || text[1] != 'u' {
		return 0, false
	}
	var unit [2]byte
	_, err := hex.Decode(unit[:], text[2:6])
	return rune(unit[0])<<8 | rune(unit[1]), err == nil
}

// nextEscape finds the first escape from a place on. Its size is 0 if there is none.
func nextEscape(text []byte, from int) (at int, r rune, size int) {
	for {
		i := bytes.IndexByte(text[from:], '\\')
		if i < 0 {
			return len(text), 0, 0
		}
		if r, size = escapeAt(text[from+i:]); size > 0 {
			return from + i, r, size
		}
		from += i + 1
	}
}

// An unescaped text knows where its bytes were.
type unescaped struct {
	text []byte
	// ends has the end of each escape, here and in the escaped text.
	ends []struct{ here, there int32 }
}

// fill decodes the escapes of a text.
func (u *unescaped) fill(escaped []byte) {
	u.text, u.ends = u.text[:0], u.ends[:0]
	for from := 0; ; {
		at, r, size := nextEscape(escaped, from)
		u.text = append(u.text, escaped[from:at]...)
		if size == 0 {
			return
		}
		from = at + size
		u.text = utf8.AppendRune(u.text, r)
		u.ends = append(u.ends, struct{ here, there int32 }{int32(len(u.text)), int32(from)})
	}
}

// placeOf returns the place in the escaped text of one between two characters.
func (u *unescaped) placeOf(at int) int {
	i := sort.Search(len(u.ends), func(i int) bool { return int(u.ends[i].here) > at })
	if i == 0 {
		return at
	}
	return at + int(u.ends[i-1].there-u.ends[i-1].here)
}

// appendAroundEscapes appends the parts of a text that lie within some bytes of an escape.
func appendAroundEscapes(to, text []byte, margin int) []byte {
	copied := 0
	for at, _, size := nextEscape(text, 0); size > 0; at, _, size = nextEscape(text, at+size) {
		end := min(at+size+margin, len(text))
		to = append(to, text[max(at-margin, copied):end]...)
		copied = end
	}
	return to
}
