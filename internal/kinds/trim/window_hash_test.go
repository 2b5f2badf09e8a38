package trim

import (
	"math/rand/v2"
	"testing"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/text"
)

func TestWindowsHashAlikeOnlyIfTheirTokensAre(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, window := range []int{1, 15, 16, 17, 50, 63, 64, 300} {
		h, hashOf, tokensOf := newWindowHasher(window), map[string]xxh3.Uint128{}, map[xxh3.Uint128]string{}
		for range 40 {
			// Nearly all tokens are the same, so many windows are equal, or differ in a single place.
			wide := make([]byte, 3*window*text.WideSize)
			for range 3 {
				wide[rng.IntN(3*window)*text.WideSize] = 1
			}
			h.startDocument(wide)
			for first := 0; first <= 2*window; first += 1 + rng.IntN(20)/19*rng.IntN(2*window) {
				tokens, hash := string(wide[first*text.WideSize:][:window*text.WideSize]), h.hashWindow(int64(first))
				known, isKnown := hashOf[tokens]
				other, isTaken := tokensOf[hash]
				if isKnown && known != hash || isTaken && other != tokens {
					t.Fatalf("the window of %d at token %d has the wrong hash", window, first)
				}
				hashOf[tokens], tokensOf[hash] = hash, tokens
			}
		}
	}
}
