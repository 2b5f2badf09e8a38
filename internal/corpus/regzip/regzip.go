// Package regzip writes gzip (RFC 1952) whose content is mostly copied from another gzip file. Finding
// matches is nearly all the cost of compressing, and that file has them already. So a Writer takes
// them over, and searches only where they lead to bytes that were left out. The result is about as small as
// the source's own compression makes it.
package regzip

import (
	"encoding/binary"
	"io"

	"github.com/minwise/minwise/internal/checksum"
	"github.com/minwise/minwise/internal/corpus/gunzip"
)

type token = gunzip.Token

// bufferSize is the history, and the content that is encoded at a time.
const bufferSize = gunzip.MaxDistance + 128<<10

// A Writer compresses one member after another. Its output depends only on the calls made to it.
type Writer struct {
	blocks  blockWriter
	matcher matcher
	sum     uint32
	size    uint32

	// buffer holds the end of the member's content. The bytes before done have been encoded.
	buffer []byte
	done   int

	// The buffer from runStart on is consecutive bytes of the content of source, which end at sourceEnd there.
	// source is nil if the last bytes were not copied.
	source    *gunzip.Trace
	runStart  int
	sourceEnd int64
	// hints are the source's tokens for the bytes from done on. The first starts at hintsStart in the
	// buffer, and the last ends at hintsEnd in the source.
	hints      []token
	hintsStart int
	hintsEnd   int64
}

// NewWriter starts a member.
func NewWriter(to io.Writer) *Writer {
	w := &Writer{buffer: make([]byte, 0, bufferSize+matcherPadding)}
	w.Reset(to)
	return w
}

// Reset starts another member, after Close.
func (w *Writer) Reset(to io.Writer) {
	w.blocks.reset(to)
	// The header has no name and no time, and says that the system is unknown.
	w.blocks.addBytes([]byte("\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff"))
	w.matcher.slide(len(w.buffer))
	w.sum, w.size = 0, 0
	w.buffer, w.done = w.buffer[:0], 0
	w.source = nil
}

// Write adds bytes that have no source.
func (w *Writer) Write(p []byte) (int, error) {
	if w.source != nil {
		w.encode()
		w.source = nil
	}
	for rest := p; len(rest) > 0; {
		rest = rest[w.fill(rest):]
	}
	return len(p), w.blocks.err
}

// Copy adds bytes that must be those at an offset in a source's content. Offsets in one source come in order.
func (w *Writer) Copy(p []byte, source *gunzip.Trace, offset int64) error {
	if len(p) > 0 && (source != w.source || offset != w.sourceEnd) {
		w.encode()
		w.source, w.sourceEnd, w.runStart = source, offset, len(w.buffer)
	}
	for len(p) > 0 {
		n := w.fill(p)
		w.takeHints(n)
		p = p[n:]
	}
	return w.blocks.err
}

// fill appends the start of p to the buffer, and returns how many bytes that was.
func (w *Writer) fill(p []byte) int {
	if len(w.buffer) == bufferSize {
		w.encode()
		const gone = bufferSize - gunzip.MaxDistance
		w.buffer = w.buffer[:copy(w.buffer, w.buffer[gone:])]
		w.done -= gone
		w.runStart = max(w.runStart-gone, 0)
		w.matcher.slide(gone)
	}
	n := min(len(p), bufferSize-len(w.buffer))
	w.buffer = append(w.buffer, p[:n]...)
	return n
}

// takeHints fetches the tokens for the last n bytes of the buffer.
func (w *Writer) takeHints(n int) {
	from, to := w.sourceEnd, w.sourceEnd+int64(n)
	w.sourceEnd = to
	if len(w.hints) == 0 {
		var start int64
		w.hints, start, w.hintsEnd = w.source.Append(w.hints, from, to)
		w.hintsStart = len(w.buffer) - int(to-start)
	} else if w.hintsEnd < to {
		w.hints, _, w.hintsEnd = w.source.Append(w.hints, w.hintsEnd, to)
	}
}

// encode encodes the rest of the buffer.
func (w *Writer) encode() {
	fresh := w.buffer[w.done:]
	w.sum = checksum.UpdateIEEE(w.sum, fresh)
	w.size += uint32(len(fresh))
	for hints, at := w.hints, w.hintsStart; len(hints) > 0; {
		if at == w.done {
			var n int
			n, w.done = w.countUsable(hints)
			w.blocks.addAll(hints[:n])
			hints, at = hints[n:], w.done
		}
		if len(hints) > 0 {
			at += hints[0].Size()
			w.usePart(hints[0], min(at, len(w.buffer)))
			hints = hints[1:]
		}
	}
	w.hints = w.hints[:0]
	w.search(len(w.buffer))
}

// countUsable counts the first hints that can be taken as they are, and returns where those end.
func (w *Writer) countUsable(hints []token) (n, end int) {
	inRun, limit := w.done-w.runStart, len(w.buffer)-w.runStart
	for _, hint := range hints {
		// This far into a run, no match reaches out of it. Only the last hint may end too late.
		if last := len(hints) - 1; inRun >= gunzip.MaxDistance && n < last {
			return last, len(w.buffer) + int(w.hintsEnd-w.sourceEnd) - hints[last].Size()
		}
		if hint.Distance() > inRun || inRun+hint.Size() > limit {
			break
		}
		inRun += hint.Size()
		n++
	}
	return n, w.runStart + inRun
}

// usePart encodes the bytes up to end, which are the last of those that a hint stands for.
func (w *Writer) usePart(hint token, end int) {
	if size := end - w.done; size >= gunzip.MinMatch && hint.Distance() <= w.done-w.runStart {
		w.blocks.add(gunzip.Match(size, hint.Distance()))
		w.done = end
	}
	w.search(end)
}

// search encodes the bytes at least up to end, without hints.
func (w *Writer) search(end int) {
	for w.done < end {
		next := w.matcher.find(w.buffer, w.done)
		w.blocks.add(next)
		w.done += next.Size()
	}
}

// Close ends the member, and leaves the stream open.
func (w *Writer) Close() error {
	w.encode()
	w.blocks.finish(binary.LittleEndian.AppendUint64(nil, uint64(w.size)<<32|uint64(w.sum)))
	return w.blocks.err
}
