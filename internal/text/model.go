// Package text implements the text models: it normalises a document, cuts it into hashed
// tokens, and hashes their shingles.
//
// # Normalisation
//
// Model 1 applies NFKC and full case folding, and then drops format characters (Cf). A
// byte that is not UTF-8 separates tokens.
//
// Model 2 first drops format characters, variation selectors and the other
// default-ignorable characters. It then applies NFKC, full case folding and NFKC again. A
// byte that is not UTF-8 is a letter of its own value, so texts that differ in such bytes
// stay different.
//
// Both take their tables from package ucd, and so do not change with the Go toolchain.
//
// # Tokens
//
// With "words", a token is a maximal run of letters, numbers and marks. In the Han,
// Hiragana, Katakana, Thai, Lao, Khmer and Myanmar scripts each such character is a token
// of its own. With "symbols", so is each punctuation mark or symbol (categories P and S).
// With "exact", a text that is not empty is one token, byte for byte, and is not normalised.
package text

import (
	"bytes"
	"fmt"

	"github.com/minwise/minwise/internal/text/ucd"
)

// Latest is the version of the model that new jobs use.
const Latest = 2

// UnicodeVersion is the edition of the models' character tables.
const UnicodeVersion = ucd.Version

// The kinds of token.
const (
	words   = "words"
	symbols = "symbols"
	exact   = "exact"
)

// A Model says how text becomes tokens. The zero value is model 1 with words.
type Model struct {
	// Version is 1 to Latest, and 0 means 1.
	Version int
	// Tokens is "words", "symbols" or "exact", and "" means words.
	Tokens string
}

// Name is what a plan stores as its text_model. It does not depend on Tokens.
func (m Model) Name() string {
	return fmt.Sprintf("%d/unicode-%s", max(m.Version, 1), UnicodeVersion)
}

// ParseModel returns the model of a stored name and a kind of token.
func ParseModel(name, tokens string) (Model, error) {
	if tokens != "" && tokens != words && tokens != symbols && tokens != exact {
		return Model{}, fmt.Errorf("tokens are %s, %s or %s, not %q", words, symbols, exact, tokens)
	}
	for version := 1; version <= Latest; version++ {
		if m := (Model{version, tokens}); m.Name() == name {
			return m, nil
		}
	}
	return Model{}, fmt.Errorf("text model %s is unknown to this minwise, whose latest is %s", name, Model{Version: Latest}.Name())
}

// Split returns text's tokens in their normal form.
func (m Model) Split(text []byte) []string {
	if m.Tokens == exact && len(text) > 0 {
		return []string{string(text)}
	}
	n := normaliser{rules: m.rules()}
	n.normalise(text)
	var tokens []string
	for token := range bytes.FieldsFuncSeq(n.out, func(r rune) bool { return r == separator }) {
		tokens = append(tokens, string(token))
	}
	return tokens
}

// Tokens returns text's words in their normal form under model 1.
func Tokens(text []byte) []string { return Model{}.Split(text) }
