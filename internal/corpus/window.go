package corpus

import (
	"bytes"
	"errors"
	"io"

	"github.com/minwise/minwise/internal/memory"
)

const (
	// sampleSize is how much of a file tells its format.
	sampleSize = 64 << 10
	windowSize = 256 << 10
)

// A window is a buffered reader that grows to hold a whole record.
type window struct {
	source io.Reader
	buffer *[]byte // kept by the Reader between pieces
	unread []byte
	err    error
}

func newWindow(source io.Reader, buffer *[]byte) *window {
	// One large record should not tie up its memory for good.
	if len(*buffer) == 0 || len(*buffer) > 64*windowSize {
		*buffer = memory.Make[byte](windowSize)[:windowSize]
	}
	return &window{source: source, buffer: buffer}
}

// more reads further bytes into w.unread, and reports whether there were any.
func (w *window) more() bool {
	buffer, have := *w.buffer, len(w.unread)
	if w.err != nil {
		return false
	}
	if cap(w.unread)-have < windowSize/8 || have < windowSize/4 {
		if have > len(buffer)/2 {
			size := min(4*len(buffer), max(2*len(buffer), 16<<20))
			buffer = memory.Make[byte](size)[:size]
			*w.buffer = buffer
		}
		w.unread = buffer[:copy(buffer, w.unread)]
	}
	for n := 0; n == 0 && w.err == nil; {
		// However large the buffer has grown, what is read should still be in the cache
		// when it is parsed.
		n, w.err = w.source.Read(w.unread[have:min(cap(w.unread), have+max(have/4, windowSize))])
		w.unread = w.unread[:have+n]
	}
	return len(w.unread) > have
}

// failure returns the error that ended the input, unless that was its end.
func (w *window) failure() error {
	if errors.Is(w.err, io.EOF) {
		return nil
	}
	return w.err
}

// short returns the error for input that ended inside a record.
func (w *window) short() error {
	if err := w.failure(); err != nil {
		return err
	}
	return io.ErrUnexpectedEOF
}

// peek returns the next n bytes, or all that are left.
func (w *window) peek(n int) []byte {
	for len(w.unread) < n && w.more() {
	}
	return w.unread[:min(n, len(w.unread))]
}

// take consumes n buffered bytes, which last until the next read.
func (w *window) take(n int) []byte {
	b := w.unread[:n]
	w.unread = w.unread[n:]
	return b
}

func (w *window) Read(p []byte) (int, error) {
	if len(w.unread) == 0 && !w.more() {
		return 0, w.err
	}
	return copy(p, w.take(min(len(p), len(w.unread)))), nil
}

var errLongLine = errors.New("line too long")

// line consumes and returns the bytes up to and with the next end. It returns
// errLongLine and consumes nothing if there are over limit before it, and io.EOF
// when no byte is left.
func (w *window) line(end byte, limit int) ([]byte, error) {
	for searched := 0; ; {
		i := bytes.IndexByte(w.unread[searched:], end)
		if i >= 0 && searched+i <= limit {
			return w.take(searched + i + 1), nil
		}
		if searched = len(w.unread); searched > limit {
			return nil, errLongLine
		}
		if !w.more() {
			if searched == 0 || w.failure() != nil {
				return nil, w.err
			}
			return w.take(searched), nil
		}
	}
}

// skipLine consumes the bytes up to and with the next end, and counts them.
func (w *window) skipLine(end byte) (int64, error) {
	var skipped int64
	for {
		if i := bytes.IndexByte(w.unread, end); i >= 0 {
			return skipped + int64(len(w.take(i+1))), nil
		}
		if skipped += int64(len(w.take(len(w.unread)))); !w.more() {
			return skipped, w.failure()
		}
	}
}

// lineEnd returns the byte that ends the lines of a file that starts with sample.
func lineEnd(sample []byte) byte {
	if bytes.IndexByte(sample, '\n') < 0 && bytes.IndexByte(sample[:max(len(sample)-1, 0)], '\r') >= 0 {
		return '\r'
	}
	return '\n'
}

// lineEnd is the function of that name for a first line of up to limit bytes.
func (w *window) lineEnd(limit int) byte {
	for size := sampleSize; ; size *= 2 {
		sample := w.peek(size)
		if end := lineEnd(sample); end == '\r' || len(sample) < size || size > limit || bytes.IndexByte(sample, '\n') >= 0 {
			return end
		}
	}
}
