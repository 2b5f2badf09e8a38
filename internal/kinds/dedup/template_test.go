package dedup

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestATemplateHasExactlyItsKeys(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for size := range 200 {
		// Keys that are not spread evenly make the first guess a bad one.
		shift := rng.IntN(3) * 30
		var keys template
		for range size {
			keys = append(keys, rng.Uint64()>>shift|1)
		}
		slices.Sort(keys)
		for _, key := range append(slices.Clone(keys), 1, math.MaxUint64) {
			if keys.has(key) != slices.Contains(keys, key) || keys.has(key-1) {
				t.Fatalf("%x, or the number before it, is misplaced among %d keys", key, size)
			}
		}
	}
}
