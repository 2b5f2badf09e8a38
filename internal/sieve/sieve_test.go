package sieve

import (
	"math/rand/v2"
	"slices"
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

func TestAListOfKeysIsSiftedAsEachAlone(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 9))
	for _, stride := range []int{1, 2} {
		whole, each := New(300, 1<<20), New(300, 1<<20)
		words := make([]uint64, 600)
		for i := range words {
			words[i] = rng.Uint64N(400) * 0x9e3779b97f4a7c15
		}
		whole.AddAll(words[:200], stride, false)
		whole.AddAll(words[200:], stride, true)
		var want []uint64
		for i := 0; i < len(words); i += stride {
			each.Add(words[i]>>16, uint64(min(i/200, 1)))
		}
		for i := 0; i < len(words); i += stride {
			if each.Shared(words[i]>>16) == 1 {
				want = append(want, uint64(i))
			}
		}
		if got := whole.ListShared(nil, words, stride); !slices.Equal(got, want) || len(want) == 0 || len(want) == len(words)/stride {
			t.Errorf("with a stride of %d, got %v, want %v", stride, got, want)
		}
	}
}
