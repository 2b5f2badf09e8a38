package markup

import (
	"bytes"
	"slices"

	"github.com/zeebo/xxh3"
	"golang.org/x/net/html"
)

// A Decoder resolves character references. The zero value is ready.
type Decoder struct {
	known  [256]reference
	buffer []byte
}

type reference struct{ written, meant []byte }

// longestReference is more than any name of a character takes.
const longestReference = 40

// Text returns the characters that the scanner's current token, of the given kind, stands
// for. They last until the next call.
func (d *Decoder) Text(s *Scanner, kind Kind) []byte {
	text := s.Token()
	if kind == RawCharacters {
		if bytes.IndexByte(text, 0) >= 0 {
			text = bytes.ReplaceAll(text, []byte{0}, []byte("\ufffd"))
		}
		if s.Tag != Title && s.Tag != Textarea {
			return text
		}
	}
	next := bytes.IndexByte(text, '&')
	if next < 0 {
		return text
	}
	out := d.buffer[:0]
	for ; next >= 0; next = bytes.IndexByte(text, '&') {
		size := referenceSize(text[next:])
		out = append(out, text[:next]...)
		out = append(out, d.resolve(text[next:next+size])...)
		text = text[next+size:]
	}
	out = append(out, text...)
	d.buffer = out
	return out
}

// referenceSize returns how much of text, which starts with "&", a reference can take.
func referenceSize(text []byte) int {
	size, limit := 1, min(len(text), longestReference)
	if len(text) > 1 && text[1] == '#' {
		size, limit = 2, len(text)
	}
	for size < limit && (isLetter(text[size]) || text[size]-'0' < 10) {
		size++
	}
	if size < len(text) && text[size] == ';' {
		size++
	}
	return size
}

func (d *Decoder) resolve(written []byte) []byte {
	known := &d.known[xxh3.Hash(written)%uint64(len(d.known))]
	if !bytes.Equal(known.written, written) {
		known.written = append(known.written[:0], written...)
		known.meant = append(known.meant[:0], html.UnescapeString(string(written))...)
	}
	return known.meant
}

// blanks holds 1 for the bytes that AppendSpaced takes as white space.
var blanks = [256]uint8{' ': 1, '\n': 1, '\r': 1, '\t': 1}

// Blank reports whether text is all white space.
func Blank(text []byte) bool {
	for _, c := range text {
		if blanks[c] == 0 {
			return false
		}
	}
	return true
}

// spacedSlack is how far appendSpacedStart may write beyond its text. That function does as much of
// AppendSpaced's work as it can do quickly, and returns the rest of the text.
const spacedSlack = 16

// AppendSpaced appends the characters of the scanner's current token to dst, with each run of
// white space as one space. It adds no space to a dst that is empty or ends in white space.
func (d *Decoder) AppendSpaced(dst []byte, s *Scanner, kind Kind) []byte {
	if kind == RawCharacters {
		return appendBytes(dst, d.Text(s, kind))
	}
	for text := s.Token(); len(text) > 0; {
		dst, text = appendSpacedStart(slices.Grow(dst, len(text)+spacedSlack), text)
		switch {
		case len(text) == 0:
		case text[0] == '&':
			size := referenceSize(text)
			dst, text = appendBytes(dst, d.resolve(text[:size])), text[size:]
		default:
			dst = appendBytes(dst, text[:1])
			size := 1
			for size < len(text) && blanks[text[0]]&blanks[text[size]] == 1 {
				size++
			}
			text = text[size:]
		}
	}
	return dst
}

// appendBytes is AppendSpaced for text without references, a byte at a time.
func appendBytes(dst, text []byte) []byte {
	for _, c := range text {
		if blanks[c] == 0 {
			dst = append(dst, c)
		} else if len(dst) > 0 && blanks[dst[len(dst)-1]] == 0 {
			dst = append(dst, ' ')
		}
	}
	return dst
}
