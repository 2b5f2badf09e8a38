package report

import (
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"

	"github.com/sergi/go-diff/diffmatchpatch"

	"github.com/minwise/minwise/internal/display"
)

// A Span is a stretch of two texts' words.
type Span struct {
	// In is "both", "a", "b", or "gap" for words that are left out.
	In   string `json:"in"`
	Text string `json:"text"`
}

const (
	contextWords = 10
	// maxDiffWords bounds the time and memory of a diff.
	maxDiffWords = 200_000
	maxWordBytes = 200
)

// splitWords cuts text at white space, and around each character of the scripts that
// have none. A word keeps one space if any followed it.
func splitWords(text string) (words []string, whole bool) {
	for field := range strings.FieldsSeq(text) {
		start := 0
		for i, r := range field {
			alone := r > unicode.MaxLatin1 && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar)
			if i > start && (alone || i-start > maxWordBytes) {
				words, start = append(words, field[start:i]), i
			}
			if len(words) >= maxDiffWords {
				return words, false
			}
		}
		words = append(words, field[start:]+" ")
	}
	return words, true
}

// DiffWords returns the differences of two texts with a few words around each, in at
// most about budget bytes.
func DiffWords(a, b string, budget int) (spans []Span) {
	// The library compares characters, so each distinct word becomes one.
	const firstCode = 0xe000
	codes, vocabulary, whole := map[string]rune{}, []string{}, true
	encode := func(text string) (coded []rune) {
		words, all := splitWords(text)
		whole = whole && all
		for _, word := range words {
			if codes[word] == 0 {
				codes[word], vocabulary = firstCode+rune(len(vocabulary)), append(vocabulary, word)
			}
			coded = append(coded, codes[word])
		}
		return coded
	}
	add := func(in string, coded []rune) {
		var text strings.Builder
		for _, code := range coded {
			text.WriteString(vocabulary[code-firstCode])
		}
		budget -= text.Len()
		if text.Len() > 0 {
			spans = append(spans, Span{in, text.String()})
		}
	}
	// shorten keeps words at both ends of a long stretch.
	shorten := func(in string, coded []rune, head, tail int) {
		if left := len(coded) - head - tail; left > contextWords {
			add(in, coded[:head])
			spans = append(spans, Span{"gap", display.Counted(left, "word")})
			if in != "both" {
				spans[len(spans)-1] = Span{in, "[" + display.Counted(left, "more word") + "] "}
			}
			coded = coded[len(coded)-tail:]
		}
		add(in, coded)
	}

	differ := diffmatchpatch.New()
	differ.DiffTimeout = 2 * time.Second
	parts := differ.DiffMainRunes(encode(a), encode(b), false)
	for i, part := range parts {
		coded := []rune(part.Text)
		switch {
		case budget <= 0 && part.Type == diffmatchpatch.DiffEqual && i < len(parts)-1:
			return append(spans, Span{"gap", "more differences"})
		case part.Type == diffmatchpatch.DiffDelete:
			shorten("a", coded, 4*contextWords, contextWords)
		case part.Type == diffmatchpatch.DiffInsert:
			shorten("b", coded, 4*contextWords, contextWords)
		case i == len(parts)-1:
			shorten("both", coded, contextWords, 0)
		default:
			shorten("both", coded, min(i, 1)*contextWords, contextWords)
		}
	}
	if !whole {
		spans = append(spans, Span{"gap", "the rest was not compared"})
	}
	return spans
}

// PrintDiff writes spans as git diff --word-diff does, with a line for each stretch.
func PrintDiff(w io.Writer, spans []Span, colour bool) {
	var line strings.Builder
	flush := func() {
		if line.Len() > 0 {
			fmt.Fprintf(w, "    %s\n", strings.TrimSpace(line.String()))
			line.Reset()
		}
	}
	for _, span := range spans {
		text := display.Safe(span.Text)
		marks, ok := map[string][3]string{"a": {"[-", "-]", "\x1b[31m"}, "b": {"{+", "+}", "\x1b[32m"}}[span.In]
		switch trimmed := strings.TrimSuffix(text, " "); {
		case span.In == "gap":
			flush()
			fmt.Fprintf(w, "    ... %s ...\n", text)
		case !ok:
			line.WriteString(text)
		case colour:
			line.WriteString(marks[2] + marks[0] + trimmed + marks[1] + "\x1b[0m" + text[len(trimmed):])
		default:
			line.WriteString(marks[0] + trimmed + marks[1] + text[len(trimmed):])
		}
	}
	flush()
}
