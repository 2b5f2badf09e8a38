package json

import (
	"bytes"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/window"
)

// A framer finds the end of a value by its brackets and quotes alone.
type framer struct {
	at, depth int
	inString  bool
}

// scan goes on through data, which starts with the value and only grows between
// calls. It returns the size of the value, or of data if the value is not whole.
func (f *framer) scan(data []byte) (size int, whole bool) {
	for f.at < len(data) {
		if f.inString {
			i := bytes.IndexByte(data[f.at:], '"')
			if i < 0 {
				break
			}
			f.at += i + 1
			before := data[:f.at-1]
			f.inString = (len(before)-len(bytes.TrimRight(before, `\`)))%2 == 1
			continue
		}
		switch c := data[f.at]; {
		case f.depth == 0 && f.at > 0 && (c == ',' || c == ':' || c == ']' || c == '}' || charset.IsSpace(c)):
			return f.at, true
		case c == '"':
			f.inString = true
		case c == '{' || c == '[':
			f.depth++
		case c == '}' || c == ']':
			f.depth--
			if f.depth <= 0 {
				return f.at + 1, true
			}
		}
		f.at++
	}
	f.at = len(data)
	return len(data), false
}

// frame returns the size of the value that data starts with, as a framer's scan does.
func frame(data []byte) (size int, whole bool) { return new(framer).scan(data) }

// peekValue buffers the value at an offset, unless it is larger than limit, and returns
// as a framer's scan does.
func peekValue(in *window.Window, offset, limit int) (size int, whole bool) {
	var f framer
	for {
		size, whole = f.scan(in.Unread[offset:])
		if whole || size > limit || !in.More() {
			return size, whole
		}
	}
}
