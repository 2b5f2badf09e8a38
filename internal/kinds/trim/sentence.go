package trim

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"
)

// titles are abbreviations that come before a name or an example, and so end no sentence.
var titles = wordSet(`mr mrs ms mx dr drs prof rev hon st mt ft gen col maj capt lt sgt gov sen rep pres messrs
	mme mlle mm sra srta dra dott ing avv sig hr fr frl bzw vgl ggf sog inkl evtl vs cf viz eg ie ph approx
	ул им проф акад тов см напр`)

// abbreviations end a sentence only before a capital letter.
var abbreviations = wordSet(`etc inc ltd co corp bros jr sr al no nr nos fig figs eq eqs vol vols ch chap sec sect art pp para ed eds
	dept univ ave blvd rd est ca resp incl usw jan feb mar apr jun jul aug sep sept oct nov dec др стр рис гг руб тыс млн`)

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

func (l layout) startsSentence(token int) bool {
	if l.isEdge(token) {
		return true
	}
	if !l.standsApart(token) {
		return false
	}
	gap, start := l.gapBefore(token)
	// With --tokens symbols, the stop is the token before.
	last, size := utf8.DecodeLastRune(l.text[:start])
	if len(gap) == 1 && gap[0] == ' ' && last < utf8.RuneSelf && !strings.ContainsRune(spacedStops, last) {
		return false
	}
	if at := bytes.IndexAny(gap, lineBreaks); at >= 0 {
		return !isWrapped(l.text, start+at)
	}
	if next, _ := utf8.DecodeRune(l.text[start+len(gap):]); hasNoStops(last) && hasNoStops(next) {
		return bytes.ContainsAny(gap, spaces)
	}
	stop := -1
	for i, r := range string(l.text[start-size : start+len(gap)]) {
		switch {
		case r >= utf8.RuneSelf && strings.ContainsRune(fullStops, r):
			return true
		case strings.ContainsRune(spacedStops, r):
			stop = start - size + i
		case stop >= 0 && strings.ContainsRune(spaces, r):
			return !isAbbreviated(l.text, stop)
		}
	}
	return false
}

// hasNoStops is true for Thai and Lao, where a space ends a sentence. That is not so around their
// signs for repeating and for shortening a word, or around numbers.
func hasNoStops(r rune) bool {
	return r >= 'ก' && r <= '\u0eff' && !strings.ContainsRune("ๆฯໆຯ", r) && !unicode.IsDigit(r)
}

// isAbbreviated reports whether the stop at a place in a text belongs to an abbreviation, an
// initial or the number of a list item.
func isAbbreviated(text []byte, stop int) bool {
	const longest = 12 // bytes of an abbreviation
	if text[stop] != '.' {
		return false
	}
	if stop+1 < len(text) && (text[stop+1] == ',' || text[stop+1] == ';') {
		return true
	}
	near := text[max(stop-longest-utf8.UTFMax, 0):stop]
	before := bytes.TrimRightFunc(near, func(r rune) bool {
		return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '\'' || r == '’' || r == '_'
	})
	word := near[len(before):]
	first, size := utf8.DecodeRune(word)
	switch {
	case len(word) == 0 || len(word) > longest:
		return false
	case unicode.IsDigit(first):
		indented := bytes.TrimRight(before, " \t")
		return itemMarker(text[stop-len(word):]) && (len(indented) == 0 || indented[len(indented)-1] == '\n')
	case size == len(word):
		return unicode.IsUpper(first) || unicode.IsLower(first)
	}
	lower := strings.ToLower(string(word))
	if !abbreviations[lower] {
		return titles[lower]
	}
	next, _ := utf8.DecodeRune(bytes.TrimLeft(text[stop+1:], spaces+closers+openers))
	return !unicode.IsUpper(next)
}

// endsSentence reports whether the line text[start:end] ends with a stop.
func endsSentence(text []byte, start, end int) bool {
	line := text[start:end]
	if n := len(line); n > 0 && line[n-1] != '.' {
		line = bytes.TrimRight(line, " \t\r"+closers)
	}
	last, size := utf8.DecodeLastRune(line)
	return size > 0 && strings.ContainsRune(spacedStops+fullStops, last) && !isAbbreviated(text, start+len(line)-size)
}

// The widths, in columns, between which prose is wrapped.
const (
	narrowest = 20
	widest    = 120
	// usualWidth is one that few headings and table cells reach.
	usualWidth = 50
)

// longestSentence is the most lines that a wrapped sentence is followed for.
const longestSentence = 12

// isWrapped reports whether the line break at a place in a text lies within a sentence of
// hard-wrapped prose. Code and tables have lines of the same widths, but those lead to no stop.
func isWrapped(text []byte, at int) bool {
	from := max(at-widest*utf8.UTFMax, 0)
	start, end := from+bytes.LastIndexByte(text[from:at], '\n')+1, at
	for range longestSentence {
		rest, isNewline := bytes.CutPrefix(bytes.TrimPrefix(text[end:], []byte("\r")), []byte("\n"))
		next, _, _ := bytes.Cut(rest[:min(len(rest), widest*utf8.UTFMax+1)], []byte("\n"))
		next = bytes.TrimSuffix(next, []byte("\r"))
		if !isNewline || endsSentence(text, start, end) || !continues(text[start:end], next) {
			return false
		}
		start = len(text) - len(rest)
		end = start + len(next)
		if endsSentence(text, start, end) || hasStopWithin(next) {
			return true
		}
	}
	return false
}

func hasStopWithin(line []byte) bool {
	for _, r := range string(line) {
		if r >= utf8.RuneSelf && strings.ContainsRune(fullStops, r) {
			return true
		}
	}
	return bytes.Contains(line, []byte(". ")) || bytes.Contains(line, []byte("? ")) || bytes.Contains(line, []byte("! "))
}

// continues reports whether two lines look as if one had been wrapped into the next.
func continues(line, next []byte) bool {
	line, next = bytes.TrimRight(line, " "), bytes.TrimRight(next, " ")
	width, nextWidth := columns(line), columns(next)
	// Quoted mail and comments are wrapped behind a prefix.
	words := bytes.TrimLeft(next, " \t>#/")
	if width < narrowest || max(width, nextWidth) > widest || len(words) == 0 {
		return false
	}
	if itemMarker(words) && !bytes.HasPrefix(line, next[:len(next)-len(words)+1]) || cells(line) > 1 {
		return false
	}
	last, size := utf8.DecodeLastRune(line)
	if strings.ContainsRune(":{}", last) || size < 3 && bytes.Count(bytes.TrimLeft(line, " "), []byte(" ")) < 2 {
		return false
	}
	words = bytes.TrimPrefix(words, []byte("* "))
	if itemMarker(words) {
		return false
	}
	first, firstSize := utf8.DecodeRune(words)
	if unicode.IsLower(first) || last == ',' || last == '.' {
		return true
	}
	// Otherwise the line must be full: the next word would not have fitted.
	word, _, _ := bytes.Cut(words, []byte(" "))
	if firstSize >= 3 {
		word = words[:firstSize]
	}
	const ragged = 10
	start, _ := utf8.DecodeRune(line)
	isNoHeading := width >= usualWidth || nextWidth+ragged >= width || unicode.IsLower(start) || hasStopWithin(line)
	return isNoHeading && width+columns(word)+ragged >= nextWidth
}

// columns estimates a line's width. The characters of East Asia take two.
func columns(line []byte) (n int) {
	for _, r := range string(line) {
		n++
		if r >= '\u2e80' && r != utf8.RuneError {
			n++
		}
	}
	return n
}
