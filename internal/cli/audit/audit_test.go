package audit

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func run(t *testing.T, o Options) *Report {
	t.Helper()
	a, err := New(o)
	if err != nil {
		t.Fatal(err)
	}
	r, err := a.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func set(t *testing.T, text string) []int64 {
	t.Helper()
	elements, err := ParseSet(text)
	if err != nil {
		t.Fatal(err)
	}
	return elements
}

func is(verdict *bool, want bool) bool { return verdict != nil && *verdict == want }

func TestExactFamilies(t *testing.T) {
	for _, c := range []struct {
		family    string
		n         int
		size, lcm int64
		robust    bool
	}{
		{"optimal", 1, 1, 1, true},
		{"optimal", 6, 60, 60, false},
		{"optimal", 12, 27720, 27720, false},
		{"halving", 8, 840, 840, false},
		{"halving", 9, 7560, 2520, false},
		{"biased", 13, 28535, 360360, false},
		{"even", 4, 12, 12, true},
		{"even", 5, 60, 60, true},
		{"even", 6, 360, 60, true},
		{"even", 8, 20160, 840, true},
	} {
		r := run(t, Options{Family: c.family, N: c.n})
		if !r.Exhaustive || r.Sets != 1<<c.n-1 || r.Size.Int64() != c.size || r.LCM.Int64() != c.lcm ||
			r.EpsilonHigh != 0 || r.RankEpsilonHigh != 0 || !is(r.RankUniform, true) || !is(r.Robust, c.robust) {
			t.Errorf("%+v: %+v", c, r)
		}
	}
}

func TestInexactFamilies(t *testing.T) {
	// Of the three rotations, two put 0 before 1.
	if r := run(t, Options{Family: "even", N: 3}); r.Epsilon != 1.0/3 || !is(r.RankUniform, false) || !is(r.Robust, false) {
		t.Errorf("%+v", r)
	}
	for _, o := range []Options{{Family: "random", N: 8, Epsilon: 0.2}, {Family: "staged", N: 10, K: 3, Epsilon: 0.3}} {
		if r := run(t, o); !r.Exhaustive || r.Epsilon == 0 || r.Epsilon > o.Epsilon || !is(r.Robust, false) {
			t.Errorf("%+v", r)
		}
	}
}

func TestLargeUniversesAreSampledOnSomeSets(t *testing.T) {
	r := run(t, Options{Family: "optimal", N: 1000, Samples: 500})
	if r.Exhaustive || r.Samples != 500 || r.Sets != 12 || r.EpsilonLow != 0 || r.RankUniform != nil || r.Robust != nil ||
		r.Size != nil || r.SizeLog2 != r.LCMLog2 || math.Abs(r.SizeLog2*math.Ln2/1000-1) > 0.01 {
		t.Errorf("%+v", r)
	}
	// Every member, but not every set.
	if r := run(t, Options{Family: "staged", N: 100, K: 2}); r.Exhaustive || r.Samples != 0 || r.Epsilon > permutationEpsilon {
		t.Errorf("%+v", r)
	}
}

func TestSubsetTallyEqualsCountingEachSet(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 1; n <= 8; n++ {
		maxSet := 1 + rng.IntN(n)
		var sets [][]int
		for mask := uint(1); mask < 1<<n; mask++ {
			if bits.OnesCount(mask) <= maxSet {
				sets = append(sets, slices.DeleteFunc(progression(n, 1), func(x int) bool { return mask>>x&1 == 0 }))
			}
		}
		fast, plain := newSubsetTally(n, maxSet), newSetTally(sets...)
		for range 200 {
			places, weight := rng.Perm(n), 1+rng.Uint64N(1000)
			fast.add(places, weight)
			plain.add(places, weight)
		}
		gotFirst, gotAny := fast.spreads()
		wantFirst, wantAny := plain.spreads()
		if !reflect.DeepEqual(gotFirst, wantFirst) || !reflect.DeepEqual(gotAny, wantAny) {
			t.Errorf("n = %d: got %+v and %+v, want %+v and %+v", n, gotFirst, gotAny, wantFirst, wantAny)
		}
	}
}

func TestSampledIntervalsHoldTheExactError(t *testing.T) {
	for _, o := range []Options{{Family: "even", N: 3}, {Family: "optimal", N: 6}, {Family: "staged", N: 7, K: 3, Epsilon: 0.9}} {
		exact, held := run(t, o), 0
		const trials = 100
		for seed := range uint64(trials) {
			o.Samples, o.Seed = 2000, seed
			if r := run(t, o); r.EpsilonLow <= exact.Epsilon && exact.Epsilon <= r.EpsilonHigh &&
				r.RankEpsilonLow <= exact.RankEpsilon && exact.RankEpsilon <= r.RankEpsilonHigh && r.EpsilonHigh-r.EpsilonLow < 0.6 {
				held++
			}
		}
		if held < 95 {
			t.Errorf("%s: %d of %d intervals hold %v", o.Family, held, trials, exact.Epsilon)
		}
	}
}

func TestLinearIsBiasedOnRuns(t *testing.T) {
	r := run(t, Options{Family: "linear", Set: set(t, "0..100"), Samples: 200_000})
	// Reflecting the run maps the family to itself, so both ends are favoured alike.
	if most := r.MostLikely; most.Element%100 != 0 || math.Abs(most.Probability-0.020489) > 0.0013 {
		t.Errorf("most likely: %+v", most)
	}
	if truth := 0.020489*101 - 1; r.Exhaustive || r.EpsilonLow < 0.8 || r.EpsilonLow > truth || r.EpsilonHigh < truth {
		t.Errorf("epsilon from %v to %v", r.EpsilonLow, r.EpsilonHigh)
	}
	r = run(t, Options{Family: "linear", Set: set(t, "-50..50"), Samples: 200_000})
	if middle := r.Elements[50]; middle.Element != 0 || math.Abs(middle.Probability-0.00835) > 0.0008 {
		t.Errorf("the middle: %+v", middle)
	}
}

func TestJobsShowNoSuchBias(t *testing.T) {
	for _, o := range []Options{{Family: "multiply"}, {Family: "linear", Hashed: true}, {Family: "polynomial", Hashed: true}, {Family: "polynomial"}} {
		// Unhashed, linear has an epsilon of 0.45 on the first set and 1.07 on the second.
		for _, c := range []struct {
			set     string
			samples int
			most    float64
		}{{"0..10", 400_000, 0.04}, {"0..100", 100_000, 0.3}} {
			o.Set, o.Samples = set(t, c.set), c.samples
			if r := run(t, o); r.EpsilonLow != 0 || r.EpsilonHigh > c.most {
				t.Errorf("%s on %s: epsilon from %v to %v", o.Family, c.set, r.EpsilonLow, r.EpsilonHigh)
			}
		}
	}
}

func TestParseSet(t *testing.T) {
	if got := set(t, "7, -2..1,0..2"); !slices.Equal(got, []int64{-2, -1, 0, 1, 2, 7}) {
		t.Errorf("got %v", got)
	}
	for _, text := range []string{"", "a", "1,", "3..1", "1..", "1...3", "0..2048", "0..4000000000000000", "9223372036854775807"} {
		if got, err := ParseSet(text); err == nil {
			t.Errorf("%q gave %d elements", text, len(got))
		}
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	for want, o := range map[string]Options{
		"choose one of":           {Family: "cubic"},
		"negative":                {Family: "even", N: -1},
		"take a k":                {Family: "optimal", K: 2},
		"take an epsilon":         {Family: "linear", Epsilon: 0.1},
		"takes an independence":   {Family: "even", Independence: 4},
		"not both":                {Family: "polynomial", Epsilon: 0.1, Independence: 4},
		"from 7e-10":              {Family: "polynomial", Epsilon: 2},
		"2 to 64":                 {Family: "polynomial", Independence: 1},
		"at most 2048":            {Family: "linear", N: 5000},
		"cannot take hashes":      {Family: "halving", Hashed: true},
		"universe 0 to 3":         {Family: "optimal", N: 4, Set: []int64{4}},
		"runs from -1":            {Family: "optimal", Set: []int64{-1, 2}},
		"orders 1 to 16 elements": {Family: "biased", N: 17},
	} {
		if _, err := New(o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", o, err, want)
		}
	}
}

func TestRunStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, o := range []Options{{Family: "linear"}, {Family: "optimal"}, {Family: "optimal", N: 100}} {
		a, err := New(o)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := a.Run(ctx); !errors.Is(err, context.Canceled) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}
