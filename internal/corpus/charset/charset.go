// Package charset tells which encoding a text is in.
package charset

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"

	"github.com/minwise/minwise/internal/corpus/window"
)

// Mark is the byte-order mark in UTF-8.
const Mark = "\xef\xbb\xbf"

// Chosen returns the encoding that --encoding names, or nil if there is none or if sample
// is plainly UTF-8, as some files in a mixed folder will be.
func Chosen(name string, sample []byte) encoding.Encoding {
	if name == "" {
		return nil
	}
	if !isASCII(sample) && IsUTF8(sample) {
		return nil
	}
	return Named(name)
}

// Named returns nil for UTF-8, whose bad bytes are counted later, and for
// names that it does not know.
func Named(name string) encoding.Encoding {
	found, err := htmlindex.Get(name)
	if err != nil || found == unicode.UTF8 || found == encoding.Replacement {
		return nil
	}
	return found
}

func isASCII(b []byte) bool { return asciiPrefix(b) == len(b) }

// asciiPrefix returns the size of the ASCII that b starts with.
func asciiPrefix(b []byte) int {
	for i, c := range b {
		if c >= utf8.RuneSelf {
			return i
		}
	}
	return len(b)
}

// IsMultibyteUTF8 reports whether a whole text is UTF-8 and not just ASCII, which text in
// another encoding hardly ever is. Its last character may be cut.
func IsMultibyteUTF8(text []byte) bool {
	for cut := 1; cut < utf8.UTFMax && cut <= len(text); cut++ {
		if last := text[len(text)-cut:]; utf8.RuneStart(last[0]) && !utf8.FullRune(last) {
			text = text[:len(text)-cut]
			break
		}
	}
	return !isASCII(text) && utf8.Valid(text)
}

// IsUTF8 reports whether sample is UTF-8, but for a character that a full
// sample cuts.
func IsUTF8(sample []byte) bool {
	for cut := range utf8.UTFMax {
		if valid := utf8.Valid(sample[:len(sample)-cut]); valid || len(sample) < window.SampleSize {
			return valid
		}
	}
	return false
}

// IsSpace reports whether c is ASCII white space.
func IsSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\r' || c == '\t' }

// TrimBlank removes from the start of b white space, and the marks that Windows
// tools leave at the ends of files that were later joined.
func TrimBlank(b []byte) []byte {
	if len(b) > 0 && b[0]-'!' < 0x7f-'!' {
		return b
	}
	return trimBlank(b)
}

func trimBlank(b []byte) []byte {
	for len(b) > 0 {
		switch {
		case IsSpace(b[0]) || b[0] == '\x1a':
			b = b[1:]
		case b[0] == Mark[0] && bytes.HasPrefix(b, []byte(Mark)):
			b = b[len(Mark):]
		default:
			return b
		}
	}
	return b
}

// Known reports whether name is that of an encoding.
func Known(name string) bool {
	_, err := htmlindex.Get(name)
	return err == nil
}
