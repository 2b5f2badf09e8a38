// Package plain states the text model with strings and maps, as slowly and
// directly as it can. Tests hold the product against it.
package plain

import (
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Tokens returns the tokens of text.
func Tokens(text string) []string {
	var spaced strings.Builder
	for _, r := range cases.Fold().String(norm.NFKC.String(strings.ToValidUTF8(text, "\ufffd"))) {
		switch word := unicode.IsLetter(r) || unicode.IsNumber(r) || unicode.IsMark(r); {
		case word && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar):
			spaced.WriteString(" " + string(r) + " ")
		case word:
			spaced.WriteRune(r)
		case !unicode.Is(unicode.Cf, r):
			spaced.WriteByte(' ')
		}
	}
	return strings.Fields(spaced.String())
}

// Shingles returns the set of text's shingles.
func Shingles(text string, width int) map[string]bool {
	tokens, set := Tokens(text), map[string]bool{}
	for end := max(1, min(width, len(tokens))); end <= len(tokens); end++ {
		set[strings.Join(tokens[max(0, end-width):end], " ")] = true
	}
	return set
}

// Resemblance returns |a ∩ b| / |a ∪ b|, or 0 when either set is empty.
func Resemblance(a, b map[string]bool) float64 {
	shared := 0
	for shingle := range a {
		if b[shingle] {
			shared++
		}
	}
	return float64(shared) / float64(max(1, len(a)+len(b)-shared))
}
