// Package plain states the text models with strings and maps, as slowly and
// directly as it can. Tests hold the product against it.
package plain

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// A Model has the fields of a text.Model, so that one converts to the other.
type Model struct {
	Version int
	Tokens  string
}

// Tokens returns the words of text under model 1.
func Tokens(text string) []string { return Model{}.Split(text) }

// Split returns the tokens of text.
func (m Model) Split(text string) []string {
	if m.Tokens == "exact" && text != "" {
		return []string{text}
	}
	var spaced strings.Builder
	for text != "" {
		valid := validPrefix(text)
		spaced.WriteString(m.space(m.normalise(valid)))
		text = text[len(valid):]
		if text == "" {
			break
		}
		if m.Version >= 2 {
			spaced.WriteByte(text[0])
		} else {
			spaced.WriteByte(' ')
		}
		text = text[1:]
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return r == ' ' })
}

func validPrefix(text string) string {
	for i, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], "\ufffd") {
			return text[:i]
		}
	}
	return text
}

func (m Model) normalise(text string) string {
	if m.Version < 2 {
		return cases.Fold().String(norm.NFKC.String(text))
	}
	visible := strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point) {
			return -1
		}
		return r
	}, text)
	return norm.NFKC.String(cases.Fold().String(norm.NFKC.String(visible)))
}

// space puts spaces between the tokens of normalised text, and drops all else.
func (m Model) space(text string) string {
	var spaced strings.Builder
	for _, r := range text {
		switch word := unicode.IsLetter(r) || unicode.IsNumber(r) || unicode.IsMark(r); {
		case word && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar),
			m.Tokens == "symbols" && unicode.In(r, unicode.P, unicode.S):
			spaced.WriteString(" " + string(r) + " ")
		case word:
			spaced.WriteRune(r)
		case !unicode.Is(unicode.Cf, r):
			spaced.WriteByte(' ')
		}
	}
	return spaced.String()
}

// Shingles returns the set of text's shingles of words under model 1.
func Shingles(text string, width int) map[string]bool { return Model{}.Shingles(text, width) }

// Shingles returns the set of text's shingles.
func (m Model) Shingles(text string, width int) map[string]bool {
	tokens, set := m.Split(text), map[string]bool{}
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
