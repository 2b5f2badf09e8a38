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

// check holds both fast paths against the plain model. A token's hash is what it
// gets as a document of its own, unless normalising it again would change it.
func check(t *testing.T, tok *Tokenizer, text string) {
	t.Helper()
	want := plain.Tokens(text)
	if got := Tokens([]byte(text)); !slices.Equal(got, want) {
		t.Fatalf("tokens of %+q:\n got %+q\nwant %+q", text, got, want)
	}
	hashes, invalid := tok.Hashes(nil, []byte(text))
	if len(hashes) != len(want) || (invalid == 0) != utf8.ValidString(text) {
		t.Fatalf("%+q: %d hashes for %d tokens, %d invalid bytes", text, len(hashes), len(want), invalid)
	}
	for i, token := range want {
		tok.out = append(tok.out[:0], token...)
		if alone := tok.hashTokens(nil, len(token)); alone[0] != hashes[i] {
			t.Fatalf("%+q: token %d, %+q, has another hash on its own", text, i, token)
		}
	}
}

func TestEveryCharacterThatNormalisationTouches(t *testing.T) {
	var tok Tokenizer
	for r := rune(0); r < 0x1fc00; r++ {
		if r < 0x3500 || !unicode.In(r, unicode.Han, unicode.Hangul, unicode.Co, unicode.Cs) || r%64 == 0 {
			check(t, &tok, strings.ReplaceAll("e_ か_ ᄀ_\u0301 __", "_", string(r)))
		}
	}
}

func TestRandomTextEqualsPlainModel(t *testing.T) {
	pieces := []string{
		"a", "Z", "7", " ", " ", ".", "\n", "\x00", "word", "Supercalifragilistic", "é", "e\u0301", "\u0323", "\u0307", "ß",
		"İ", "ǅ", "ﬃ", "ﷺ", "㌀", "Ａ", "½", "\u00ad", "\u200d", "日本", "ｶ", "ﾞ", "か", "\u3099", "ᄀ", "ᅡ", "ᆨ", "가", "ㅏ",
		"กำ", "่", "क्षि", "ো", "مرحبًا", "Σς", "🙂", "𠀀", "\xff", "\xe6\x97", "\xed\xa0\x80", "\ufffd", "<", "\u0338",
	}
	rng := rand.New(rand.NewPCG(3, 4))
	var tok Tokenizer
	for i := range 3000 {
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
	f.Add("Stra\u00adße, ＡＢＣ12 cafe\u0301 日本語ok \xff")
	var tok Tokenizer
	f.Fuzz(func(t *testing.T, text string) { check(t, &tok, text) })
}
