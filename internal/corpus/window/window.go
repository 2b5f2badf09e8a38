// Package window buffers a stream so that a parser sees a whole record at once.
package window

import (
	"bytes"
	"errors"
	"io"
)

const (
	// SampleSize is how much of a file tells its format.
	SampleSize = 64 << 10
	// Size is how much is read at a time.
	Size = 256 << 10
)

// A Window is a buffered reader that grows to hold a whole record.
type Window struct {
	// Unread holds the bytes that are buffered and not yet taken.
	Unread []byte

	source io.Reader
	buffer *[]byte
	err    error
	// read counts the bytes that have come from source.
	read int64
}

// New returns a Window on source. It uses and replaces *buffer, so that the caller can keep it.
func New(source io.Reader, buffer *[]byte) *Window {
	// One large record should not tie up its memory for good.
	if len(*buffer) == 0 || len(*buffer) > 64*Size {
		*buffer = make([]byte, Size)
	}
	return &Window{source: source, buffer: buffer}
}

// More reads further bytes into w.Unread, and reports whether there were any.
func (w *Window) More() bool {
	buffer, have := *w.buffer, len(w.Unread)
	if w.err != nil {
		return false
	}
	if cap(w.Unread)-have < Size/8 || have < Size/4 {
		if have > len(buffer)/2 {
			size := min(4*len(buffer), max(2*len(buffer), 16<<20))
			buffer = make([]byte, size)
			*w.buffer = buffer
		}
		w.Unread = buffer[:copy(buffer, w.Unread)]
	}
	for n := 0; n == 0 && w.err == nil; {
		// However large the buffer has grown, what is read should still be in the cache
		// when it is parsed.
		n, w.err = w.source.Read(w.Unread[have:min(cap(w.Unread), have+max(have/4, Size))])
		w.Unread = w.Unread[:have+n]
		w.read += int64(n)
	}
	return len(w.Unread) > have
}

// Offset returns the place of the first unread byte in the stream.
func (w *Window) Offset() int64 { return w.read - int64(len(w.Unread)) }

// Failure returns the error that ended the input, unless that was its end.
func (w *Window) Failure() error {
	if errors.Is(w.err, io.EOF) {
		return nil
	}
	return w.err
}

// Short returns the error for input that ended inside a record.
func (w *Window) Short() error {
	if err := w.Failure(); err != nil {
		return err
	}
	return io.ErrUnexpectedEOF
}

// Peek returns the next n bytes, or all that are left.
func (w *Window) Peek(n int) []byte {
	for len(w.Unread) < n && w.More() {
	}
	return w.Unread[:min(n, len(w.Unread))]
}

// Take consumes n buffered bytes, which last until the next read.
func (w *Window) Take(n int) []byte {
	b := w.Unread[:n]
	w.Unread = w.Unread[n:]
	return b
}

func (w *Window) Read(p []byte) (int, error) {
	if len(w.Unread) == 0 && !w.More() {
		return 0, w.err
	}
	return copy(p, w.Take(min(len(p), len(w.Unread)))), nil
}

// ErrLongLine means that a line is over the limit.
var ErrLongLine = errors.New("line too long")

// Line consumes and returns the bytes up to and with the next end. It returns
// ErrLongLine and consumes nothing if there are over limit before it, and io.EOF
// when no byte is left.
func (w *Window) Line(end byte, limit int) ([]byte, error) {
	for searched := 0; ; {
		i := bytes.IndexByte(w.Unread[searched:], end)
		if i >= 0 && searched+i <= limit {
			return w.Take(searched + i + 1), nil
		}
		searched = len(w.Unread)
		if searched > limit {
			return nil, ErrLongLine
		}
		if !w.More() {
			if searched == 0 || w.Failure() != nil {
				return nil, w.err
			}
			return w.Take(searched), nil
		}
	}
}

// SkipLine consumes the bytes up to and with the next end, and counts them.
func (w *Window) SkipLine(end byte) (int64, error) {
	var skipped int64
	for {
		if i := bytes.IndexByte(w.Unread, end); i >= 0 {
			return skipped + int64(len(w.Take(i+1))), nil
		}
		skipped += int64(len(w.Unread))
		w.Take(len(w.Unread))
		if !w.More() {
			return skipped, w.Failure()
		}
	}
}

// LineEnd returns the byte that ends the lines of a file that starts with sample.
func LineEnd(sample []byte) byte {
	if bytes.IndexByte(sample, '\n') < 0 && bytes.IndexByte(sample[:max(len(sample)-1, 0)], '\r') >= 0 {
		return '\r'
	}
	return '\n'
}

// LineEnd is the function of that name for a first line of up to limit bytes.
func (w *Window) LineEnd(limit int) byte {
	for size := SampleSize; ; size *= 2 {
		sample := w.Peek(size)
		if end := LineEnd(sample); end == '\r' || len(sample) < size || size > limit || bytes.IndexByte(sample, '\n') >= 0 {
			return end
		}
	}
}

// Of returns a Window on bytes that are all there is.
func Of(data []byte) *Window { return &Window{Unread: data, buffer: new([]byte), err: io.EOF} }
