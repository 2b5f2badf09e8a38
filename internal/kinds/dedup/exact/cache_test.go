package exact

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/sketch"
)

func TestCacheEqualsMergingSortedSets(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var matches, pairs, intersected int64
	for range 150 {
		threshold, limit := []float64{0.1, 0.5, 0.8, 0.9, 1}[rng.IntN(5)], rng.IntN(2)*rng.IntN(4)
		cache := NewCache(threshold, shuffle.Space{Memory: 1 << (8 + rng.IntN(14)), Dir: t.TempDir()})
		base := make([]uint64, 1+rng.IntN(1<<rng.IntN(11)))
		for i := range base {
			base[i] = rng.Uint64()
		}
		var sets []sketch.Set
		for range 20 {
			shingles := slices.Clone(base[rng.IntN(len(base))/(1+rng.IntN(9)):])
			for range rng.IntN(1 + len(shingles)/3) {
				shingles[rng.IntN(len(shingles))] = []uint64{rng.Uint64(), base[rng.IntN(len(base))]}[rng.IntN(2)]
			}
			set := sketch.NewSet(shingles)
			var places []int32
			var want []Match
			for place, other := range sets {
				places = append(places, int32(place))
				if r := set.Resemblance(other); r >= threshold && (limit == 0 || len(want) < limit) {
					want = append(want, Match{int32(place), r})
				}
			}
			slices.Reverse(places)
			cache.Load(shingles, Marks{})
			got, err := cache.Match(nil, places, limit)
			if err != nil || cache.Keep() != nil || !slices.Equal(got, want) {
				t.Fatalf("at %v: got %v, want %v: %v", threshold, got, want, err)
			}
			sets, matches, pairs = append(sets, set), matches+int64(len(got)), pairs+int64(len(places))
		}
		intersected += cache.Intersected
		cache.Close()
	}
	if matches < pairs/10 || intersected > matches+(pairs-matches)/4 {
		t.Errorf("of %d pairs, %d matched and %d were intersected", pairs, matches, intersected)
	}
}
