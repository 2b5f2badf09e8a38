package dedup

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/minwise/minwise/internal/memory"
)

func TestTokensComeBackFromTheVocabularyOrTheDocument(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 3))
	// Some tokens look like an empty slot, and there are more than there are codes.
	special := []uint64{0, 1, 1 << 63, 1<<63 + 1, 1<<63 + 2, 1 << (64 - codeBits), 1<<64 - 1}
	for range 2 {
		e := newTokenEncoder()
		var texts [][]uint64
		var encoded [][]byte
		var unlisted int
		for range 3000 {
			text := make([]uint64, 1+rng.IntN(128))
			for i := range text {
				text[i] = mixRoute(0, rng.Uint64N(1<<rng.IntN(24))) * 0x9e3779b97f4a7c15
				if rng.IntN(20) == 0 {
					text[i] = special[rng.IntN(len(special))]
				}
			}
			texts, encoded = append(texts, text), append(encoded, slices.Clone(e.encode(text)))
			unlisted += len(encoded[len(encoded)-1]) - 2*len(text)
		}
		d := new(tokenDecoder)
		d.setVocabulary(memory.Bytes(e.vocabulary))
		for i, want := range texts {
			got := make([]uint64, len(want))
			d.decode(got, encoded[i])
			if !slices.Equal(got, want) {
				t.Fatalf("got %x, want %x", got, want)
			}
		}
		if len(e.vocabulary) != 1<<codeBits || unlisted == 0 {
			t.Errorf("%d tokens are in the vocabulary, and %d bytes followed the codes", len(e.vocabulary), unlisted)
		}
		tokenEncoders.Put(e)
	}
}
