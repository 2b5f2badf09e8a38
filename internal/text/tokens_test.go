package text

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/text/plain"
)

var models = []Model{{}, {2, words}, {1, symbols}, {2, symbols}, {2, exact}}

func needSameEdition(t testing.TB) {
	if unicode.Version != UnicodeVersion {
		t.Skipf("the plain model has Unicode %s, and the tables %s", unicode.Version, UnicodeVersion)
	}
}

// check holds the fast paths of every model against the plain ones.
func check(t *testing.T, tok *Tokenizer, text string) {
	t.Helper()
	for _, tok.Model = range models {
		want := plain.Model(tok.Model).Split(text)
		if got := tok.Model.Split([]byte(text)); !slices.Equal(got, want) {
			t.Fatalf("%v: tokens of %+q:\n got %+q\nwant %+q", tok.Model, text, got, want)
		}
		checkSpans(t, tok, text, want)
		if tok.Model.Tokens != exact {
			checkHashes(t, tok, text, want)
		}
	}
}

// checkHashes requires a token's hash to be what its normal form gets on its own.
func checkHashes(t *testing.T, tok *Tokenizer, text string, want []string) {
	t.Helper()
	hashes, invalid := tok.Hashes(nil, []byte(text))
	if len(hashes) != len(want) || (invalid == 0) != utf8.ValidString(text) {
		t.Fatalf("%v: %+q: %d hashes for %d tokens, %d invalid bytes", tok.Model, text, len(hashes), len(want), invalid)
	}
	for i, token := range want {
		tok.out = append(tok.out[:0], token...)
		if alone := tok.hashTokens(nil, len(token)); alone[0] != hashes[i] {
			t.Fatalf("%v: %+q: token %d, %+q, has another hash on its own", tok.Model, text, i, token)
		}
	}
}

// checkSpans requires the text of each span to hold its token.
func checkSpans(t *testing.T, tok *Tokenizer, text string, want []string) {
	t.Helper()
	spans := tok.Spans([]Span{{}}, []byte(text))
	if len(spans) != 1+len(want) || spans[0] != (Span{}) {
		t.Fatalf("%v: %+q has spans %v for tokens %+q", tok.Model, text, spans, want)
	}
	boundaries := make([]bool, len(text)+1)
	boundaries[len(text)] = true
	for i := range text {
		boundaries[i] = true
	}
	for i, token := range want {
		before, span := spans[i], spans[i+1]
		if span.Start < before.Start || span.End < before.End || !boundaries[span.Start] || !boundaries[span.End] ||
			!slices.Contains(tok.Model.Split([]byte(text[span.Start:span.End])), token) {
			t.Fatalf("%v: %+q: token %d, %+q, has span %v after %v", tok.Model, text, i, token, span, before)
		}
	}
}

func TestEveryCharacterThatNormalisationTouches(t *testing.T) {
	needSameEdition(t)
	var tok Tokenizer
	for r := rune(0); r < 0x1fc00; r++ {
		if r < 0x3500 || !unicode.In(r, unicode.Han, unicode.Hangul, unicode.Co, unicode.Cs) || r%64 == 0 {
			check(t, &tok, strings.ReplaceAll("e_ か_ ᄀ_\u0301 __", "_", string(r)))
		}
	}
}

func TestRandomTextEqualsPlainModel(t *testing.T) {
	needSameEdition(t)
	pieces := []string{
		"a", "Z", "7", " ", " ", ".", "\n", "\x00", "word", "Supercalifragilistic", "é", "e\u0301", "\u0323", "\u0307", "ß",
		"İ", "ǅ", "ﬃ", "ﷺ", "㌀", "Ａ", "½", "\u00ad", "\u200d", "日本", "ｶ", "ﾞ", "か", "\u3099", "ᄀ", "ᅡ", "ᆨ", "가", "ㅏ",
		"กำ", "่", "क्षि", "ো", "مرحبًا", "Σς", "🙂", "𠀀", "\xff", "\xe6\x97", "\xed\xa0\x80", "\ufffd", "<", "\u0338",
		"\ufe0f", "\u034f", "\u3164", "\u0345", "ǰ", "ΐ", "a long run of plain words, with 12 + 4 and nothing else",
	}
	rng := rand.New(rand.NewPCG(3, 4))
	var tok Tokenizer
	for i := range 2000 {
		size, some := rng.IntN(60), make([]string, 1+rng.IntN(12))
		if i%50 == 0 {
			size = 3 * chunkSize
		}
		for j := range some {
			some[j] = pieces[rng.IntN(len(pieces))]
		}
		var text strings.Builder
		for text.Len() < size {
			text.WriteString(some[rng.IntN(len(some))])
		}
		check(t, &tok, text.String())
	}
}

func FuzzTokens(f *testing.F) {
	needSameEdition(f)
	f.Add("Stra\u00adße, ＡＢＣ12 cafe\u0301 日本語ok \xff")
	var tok Tokenizer
	f.Fuzz(func(t *testing.T, text string) { check(t, &tok, text) })
}
