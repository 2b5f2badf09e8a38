package ucd

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/zeebo/xxh3"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

func needSameEdition(t *testing.T) {
	if unicode.Version != Version || norm.Version != Version {
		t.Skipf("the libraries have Unicode %s, and the tables %s", unicode.Version, Version)
	}
}

// Stored results depend on the tables, whatever toolchain builds them.
func TestTablesArePinned(t *testing.T) {
	got := xxh3.HashString(fmt.Sprint(Version, ranges, decompositions, folds, compositions))
	if want := uint64(0x2b7d7cc575a312db); got != want {
		t.Errorf("the tables' digest is %#x, want %#x", got, want)
	}
}

func TestEveryCharacterAgreesWithTheLibraries(t *testing.T) {
	needSameEdition(t)
	fold := cases.Fold()
	for r := range rune(unicode.MaxRune + 1) {
		if !utf8.ValidRune(r) {
			continue
		}
		char := []rune{r}
		if got, want := string(AppendNFKC(nil, char)), norm.NFKC.String(string(r)); got != want {
			t.Fatalf("NFKC of %U is %+q, want %+q", r, got, want)
		}
		if got, want := string(AppendFolded(nil, char)), fold.String(string(r)); got != want {
			t.Fatalf("%U folds to %+q, want %+q", r, got, want)
		}
		class := ClassOf(r)
		if (class == Word || class == Unspaced) != unicode.In(r, unicode.L, unicode.N, unicode.M) ||
			(class == Symbol) != unicode.In(r, unicode.P, unicode.S) || (class == Format) != unicode.Is(unicode.Cf, r) {
			t.Fatalf("%U has class %d", r, class)
		}
	}
}

func TestSequencesAgreeWithTheLibrary(t *testing.T) {
	needSameEdition(t)
	pools := [][]rune{[]rune("가각ᄀ\u1161\u11a8\u11a7ㅏㄳ㈎ｶﾞ\u0f73\u0344"), nil, nil, nil}
	for _, c := range compositions {
		pools[1] = append(pools[1], c.first, c.composed)
	}
	for _, m := range decompositions {
		pools[2] = append(pools[2], m.from)
	}
	for r := range rune(0x20000) {
		if Joins(r) {
			pools[3] = append(pools[3], r)
		}
	}
	rng := rand.New(rand.NewPCG(15, 0))
	for i := range 100_000 {
		c := compositions[rng.IntN(len(compositions))]
		some := []rune{c.first, c.second, c.second}
		for range rng.IntN(4) {
			pool := pools[rng.IntN(len(pools))]
			some = append(some, pool[rng.IntN(len(pool))])
		}
		text := make([]rune, 1+rng.IntN(8))
		if i%20 == 0 { // long runs of marks
			text, some = make([]rune, 100), some[1:]
		}
		for j := range text {
			text[j] = some[rng.IntN(len(some))]
		}
		if got, want := string(AppendNFKC(nil, text)), norm.NFKC.String(string(text)); got != want {
			t.Fatalf("NFKC of %+q:\n got %+q\nwant %+q", string(text), got, want)
		}
	}
}
