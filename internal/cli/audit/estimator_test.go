package audit

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/minwise/minwise/sketch/family"
)

// addEdits offers each of n documents twice, and then an edit of it.
func addEdits(s *PairSampler, n int) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range n {
		text := make([]uint64, 120)
		for i := range text {
			text[i] = rng.Uint64()
		}
		s.Add(text[:100])
		s.Add(text[:100])
		s.Add(text[20:])
	}
}

func TestPairSamplerStaysWithinItsBudget(t *testing.T) {
	const budget = 50_000
	s := NewPairSampler(budget)
	s.Add(nil)
	addEdits(s, 5000)
	held := 0
	for _, pair := range s.pairs {
		held += len(pair[0]) + len(pair[1])
	}
	pairs := s.Pairs(math.MaxInt)
	if held > budget || len(pairs) < 80 || len(s.Pairs(7)) != 7 {
		t.Errorf("%d shingles held, in %d pairs", held, len(pairs))
	}
	if slices.ContainsFunc(pairs, func(p Pair) bool { return p[0].Shared(p[1]) != 80 }) {
		t.Error("a pair is not a document and its edit")
	}
}

func TestEstimatorReport(t *testing.T) {
	s := NewPairSampler(1 << 20)
	addEdits(s, 100)
	for _, c := range []struct {
		family string
		bits   int
		ideal  float64 // at a resemblance of 2/3
	}{{family.Multiply, 32, 2.0 / 9 / 64}, {family.Multiply, 1, 5.0 / 9 / 64}, {family.Linear, 32, 2.0 / 9 / 64}} {
		r, err := Estimator(t.Context(), s.Pairs(50), family.Params{Family: c.family, Hashes: 64, Seed: 1}, c.bits, 40)
		if err != nil {
			t.Fatal(err)
		}
		// The margins are two standard errors of 2000 estimates, and the errors may be four.
		margin := 2 * math.Sqrt(c.ideal/2000)
		if math.Abs(r.IdealVariance/c.ideal-1) > 1e-6 || math.Abs(r.Variance/c.ideal-1) > 4*math.Sqrt(2.0/2000) ||
			math.Abs(r.Bias) > 2*margin || math.Abs((r.BiasHigh-r.Bias)/margin-1) > 0.45 || r.Coverage < 0.935 {
			t.Errorf("%+v: %+v", c, r)
		}
	}
	if _, err := Estimator(t.Context(), nil, family.Params{Family: family.Multiply, Hashes: 1}, 32, MinTrials); err == nil {
		t.Error("no pairs gave a report")
	}
}
