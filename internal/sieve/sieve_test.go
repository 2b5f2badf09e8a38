package sieve

import (
	"math/rand/v2"
	"testing"
)

func TestNoRepeatedKeyIsLostAndMostLoneOnesAre(t *testing.T) {
	const keys = 20_000
	for _, budget := range []int64{64, 1 << 20} {
		s, rng := New(keys, budget), rand.New(rand.NewPCG(1, 2))
		all := make([]uint64, keys)
		for i := range all {
			all[i] = rng.Uint64() >> (64 - keyBits)
			s.Add(all[i], 0)
		}
		repeated, lone := all[:100], all[100:]
		for _, key := range repeated {
			s.Add(key, 1)
		}
		// Two keys of earlier results make no pair.
		s.Add(lone[0], 0)
		for _, key := range repeated {
			if s.Shared(key) == 0 {
				t.Fatalf("%x is lost in %d bytes", key, budget)
			}
		}
		var passed uint64
		for _, key := range lone {
			passed += s.Shared(key)
		}
		if budget > keys && (passed > keys/100 || s.Shared(lone[0]) == 1) {
			t.Errorf("%d lone keys passed", passed)
		}
		s.Close()
	}
}
