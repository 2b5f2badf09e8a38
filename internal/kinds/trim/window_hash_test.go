package trim

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/minwise/minwise/internal/text"
)

func TestWindowsHashAlikeOnlyIfTheirTokensAre(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, window := range []int{1, 15, 16, 17, 50, 63, 64, 300} {
		h, hashOf, tokensOf := &windowHasher{window: int64(window)}, map[string][hashSize]byte{}, map[[hashSize]byte]string{}
		for range 40 {
			// Nearly all tokens are the same, so many windows are equal, or differ in a single place.
			wide := make([]byte, 3*window*text.WideSize)
			for range 3 {
				wide[rng.IntN(3*window)*text.WideSize] = 1
			}
			h.wide = wide
			// A window's anchor is the first token that differs, or else its first.
			anchorOf := func(first int) int {
				return first + max(bytes.IndexByte(wide[first*text.WideSize:][:window*text.WideSize], 1), 0)/text.WideSize
			}
			var hashes []byte
			for first, end := 0, 1; first <= 2*window; first, end = end, end+1 {
				for end <= 2*window && anchorOf(end) == anchorOf(first) && rng.IntN(20) > 0 {
					end++
				}
				hashes = h.appendEach(hashes, int64(first), int64(end-first), int64(anchorOf(first)))
			}
			for first := range 2*window + 1 {
				tokens, hash := string(wide[first*text.WideSize:][:window*text.WideSize]), [hashSize]byte(hashes[first*hashSize:])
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
