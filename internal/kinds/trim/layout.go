package trim

import (
	"bytes"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/text"
)

// These characters are listed here, so that cuts do not change with a Go release's tables.
const (
	lineBreaks = "\n\r\v\f\u0085\u2028\u2029"
	spaces     = lineBreaks + " \t\u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000"
	// spacedStops end a sentence only before a space, since they also stand in numbers and names.
	spacedStops = ".!?…\u037e\uff0e"
	// fullStops are those of Chinese, Japanese, Arabic, Armenian, Ethiopic and the scripts of
	// South and Southeast Asia, among others.
	fullStops = "。｡！？‼⁇⁈⁉︒﹒﹖﹗؟۔܀܁܂߹։።፧፨।॥။။។៕།༎᙮᠃᠉᥄᥅᭞᭟᱾᱿꓿꘎꘏꣎꣏꧈꧉꯫෴"
	// openers belong to the sentence that they precede.
	openers = `"'([{«“‘¿¡`
	// closers belong to the sentence that they follow.
	closers = `"')]}»”’）］｝」』】〕〉》`
)

// A layout tells where the units of a text start. Each of its methods takes the number of a token,
// and is true at the start and at the end of the text.
type layout struct {
	text  []byte
	spans []text.Span
}

func (l layout) isEdge(token int) bool { return token == 0 || token == len(l.spans) }

// gapBefore returns the bytes between a token and the one before it, and where they start.
func (l layout) gapBefore(token int) (gap []byte, start int) {
	end := len(l.text)
	if token < len(l.spans) {
		end = int(l.spans[token].Start)
	}
	if token > 0 {
		start = min(int(l.spans[token-1].End), end)
	}
	return l.text[start:end], start
}

// standsApart is false between two tokens that come from one character.
func (l layout) standsApart(token int) bool {
	return l.isEdge(token) || l.spans[token-1].End <= l.spans[token].Start
}

func (l layout) startsLine(token int) bool {
	if l.isEdge(token) {
		return true
	}
	gap, _ := l.gapBefore(token)
	if len(gap) == 1 && gap[0] >= ' ' {
		return false
	}
	return bytes.ContainsAny(gap, lineBreaks)
}

// bytesOf returns the bytes of the tokens in [first, end), with the punctuation that belongs to
// them and the line break or space on each side.
func (l layout) bytesOf(first, end int) documents.Span {
	if first == 0 && end == len(l.spans) {
		return documents.Span{End: len(l.text)}
	}
	before, start := l.gapBefore(first)
	if at := bytes.LastIndexAny(before, lineBreaks); at >= 0 {
		start += len(bytes.TrimSuffix(before[:at], []byte("\r")))
	} else if first > 0 {
		kept, _ := split(before)
		start += kept
	}

	after, stop := l.gapBefore(end)
	if at := bytes.IndexAny(after, lineBreaks); at >= 0 {
		_, size := utf8.DecodeRune(after[at:])
		if bytes.HasPrefix(after[at:], []byte("\r\n")) {
			size = 2
		}
		stop += at + size
	} else if end == len(l.spans) {
		stop += len(after)
	} else {
		_, next := split(after)
		stop += next
	}
	return documents.Span{Start: start, End: stop}
}

// split divides a gap within a line: gap[:end] goes with the token before it, and gap[next:]
// with the token after.
func split(gap []byte) (end, next int) {
	stop := max(bytes.IndexAny(gap, spacedStops+fullStops), 0)
	end = len(gap) - len(bytes.TrimLeft(gap[stop:], spacedStops+fullStops+closers))
	if space := bytes.IndexAny(gap[end:], spaces); space >= 0 {
		end += space
	}
	return end, len(gap) - len(bytes.TrimLeft(gap[end:], spaces))
}
