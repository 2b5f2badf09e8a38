package text

import (
	"encoding/binary"
	"slices"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text/simd"
)

// A Span is the bytes text[Start:End].
type Span struct{ Start, End int32 }

// vectorRun is the shortest run of ASCII that repays a call of the Edges kernel.
const vectorRun = 24

// Spans appends to dst the place in text of each token that Hashes gives. Spans lie on
// character boundaries, and neither Start nor End ever decreases. Tokens that come from one
// character, such as a fraction, share its bytes. text is shorter than 2 GiB.
func (t *Tokenizer) Spans(dst []Span, text []byte) []Span {
	if t.Model.Tokens == exact && len(text) > 0 {
		return append(dst, Span{0, int32(len(text))})
	}
	t.begin()
	list := spanList{spans: memory.Grow(dst, likelyTokens(text))}
	for at := 0; at < len(text); {
		if text[at] < utf8.RuneSelf && t.rules&symbolTokens == 0 {
			at = t.asciiSpans(&list, text, at)
		}
		if at < len(text) {
			at = t.segmentSpans(&list, text, at)
		}
	}
	return list.spans
}

// A spanList collects spans from the normal forms of a text's pieces.
type spanList struct {
	spans []Span
	open  bool // the last token may go on
}

// add notes one byte of the normal form of text[start:end].
func (l *spanList) add(c byte, start, end int) {
	switch {
	case c == separator:
		l.open = false
	case l.open:
		l.spans[len(l.spans)-1].End = int32(end)
	default:
		l.spans = append(l.spans, Span{int32(start), int32(end)})
		l.open = true
	}
}

func (l *spanList) addEntry(e entry, start, end int) {
	for i := range e.length() {
		l.add(byte(e>>(8*i)), start, end)
	}
}

// asciiSpans takes up to a chunk of ASCII from text[at:], and returns where it stopped. It
// leaves a last character that the next may join.
func (t *Tokenizer) asciiSpans(l *spanList, text []byte, at int) int {
	chunk := text[at:min(len(text), at+chunkSize)]
	t.out = slices.Grow(t.out[:0], len(chunk))
	size := simd.Best.FoldASCII(t.out[:len(chunk)], chunk)
	if next, _ := utf8.DecodeRune(text[at+size:]); t.rules.lookup(next)&joins != 0 {
		size--
	}
	t.out = t.out[:size]
	if size < vectorRun {
		for i, c := range t.out {
			l.add(c, at+i, at+i+1)
		}
		return at + size
	}
	edges, _ := t.findEdges()
	if l.open && t.out[0] != separator {
		l.spans[len(l.spans)-1].End = int32(at) + int32(edges[1])
		edges = edges[2:]
	}
	first := len(l.spans)
	l.spans = memory.Grow(l.spans, len(edges)/2)[:first+len(edges)/2]
	added := l.spans[first:]
	copy(added, memory.View[Span](memory.Bytes(edges))) // a span has the form of two edges
	for i := 0; at > 0 && i < len(added); i++ {
		added[i].Start += int32(at)
		added[i].End += int32(at)
	}
	l.open = t.out[size-1] != separator
	return at + size
}

// segmentSpans takes the character at text[at:] and those that join it, and returns their end.
func (t *Tokenizer) segmentSpans(l *spanList, text []byte, at int) int {
	r, size := utf8.DecodeRune(text[at:])
	if r == utf8.RuneError && size == 1 {
		l.add(t.rules.undecodable(text[at]), at, at+1)
		return at + 1
	}
	end := at + t.rules.segmentSize(text[at:])
	if e := t.rules.lookup(r); end == at+size && e&long == 0 {
		l.addEntry(e, at, end)
		return end
	}
	t.out = t.out[:0]
	t.segment(text[at:end])
	if !t.separable(text[at:end], t.out) {
		for _, c := range t.out {
			l.add(c, at, end)
		}
		return end
	}
	for ; at < end; at += size {
		r, size = utf8.DecodeRune(text[at:])
		l.addEntry(t.rules.lookup(r), at, at+size)
	}
	return end
}

// separable reports whether a segment's normal form is that of its characters one by one.
func (t *Tokenizer) separable(segment, form []byte) bool {
	var word [8]byte
	for len(segment) > 0 {
		r, size := utf8.DecodeRune(segment)
		e := t.rules.lookup(r)
		binary.LittleEndian.PutUint64(word[:], uint64(e))
		if e&long != 0 || len(form) < e.length() || string(form[:e.length()]) != string(word[:e.length()]) {
			return false
		}
		segment, form = segment[size:], form[e.length():]
	}
	return len(form) == 0
}
