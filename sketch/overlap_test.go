package sketch

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// A coverage counts how often intervals hold the truth, and the estimates' error.
type coverage struct {
	trials, held int
	sum, squares float64
}

func (c *coverage) add(e Estimate, truth float64) {
	c.trials++
	if e.Low <= truth && truth <= e.High {
		c.held++
	}
	c.sum += e.Value - truth
	c.squares += (e.Value - truth) * (e.Value - truth)
}

func (c *coverage) rms() float64 { return math.Sqrt(c.squares / float64(c.trials)) }

// check allows three standard errors of the share held, and four of the bias.
func (c *coverage) check(t *testing.T, name string) {
	t.Helper()
	n := float64(c.trials)
	share := float64(c.held) / n
	t.Logf("%s: %.1f%% of %d intervals hold", name, 100*share, c.trials)
	if share < Confidence-3*math.Sqrt(Confidence*(1-Confidence)/n) {
		t.Errorf("%s: only %.3f of the intervals hold the truth", name, share)
	}
	if bias := c.sum / n; math.Abs(bias) > 4*c.rms()/math.Sqrt(n) {
		t.Errorf("%s: bias %g beside an error of %g", name, bias, c.rms())
	}
}

// sunflower returns summaries of sets of these sizes that share a core and no more.
func sunflower(rng *rand.Rand, k, core int, sizes ...int) []*BottomK {
	shared := randomHashes(rng, core)
	summaries := make([]*BottomK, len(sizes))
	for i, n := range sizes {
		summaries[i] = summarise(k, shared, randomHashes(rng, n-core))
	}
	return summaries
}

func TestIntervalsHoldAsOftenAsTheyClaim(t *testing.T) {
	for name, c := range map[string]struct {
		core  int
		sizes []int
	}{
		"identical":      {5000, []int{5000, 5000}},
		"half":           {2500, []int{5000, 5000}},
		"nested":         {2500, []int{2500, 5000}},
		"five sets":      {2000, []int{2500, 3000, 4000, 4000, 4000}},
		"slight":         {50, []int{5000, 5000}},
		"whole in large": {100, []int{200, 5000}},
		"just over k":    {200, []int{270, 300}},
	} {
		rng := rand.New(rand.NewPCG(5, uint64(c.core)))
		var intersection, size, containment coverage
		for range 1000 {
			s := sunflower(rng, 256, c.core, c.sizes...)
			intersection.add(Intersection(s...), float64(c.core))
			size.add(s[0].Size(), float64(c.sizes[0]))
			containment.add(s[0].Containment(s[1]), float64(c.core)/float64(c.sizes[0]))
		}
		intersection.check(t, name+", intersection")
		size.check(t, name+", size")
		containment.check(t, name+", containment")
	}
}

func TestIntervalsAreNoWiderThanTheSampleNeeds(t *testing.T) {
	s := sunflower(rand.New(rand.NewPCG(6, 6)), 4096, 100_000, 200_000, 200_000)
	for name, c := range map[string]struct {
		e    Estimate
		want float64 // 1.96 standard errors, over the value
	}{
		"size":         {s[0].Size(), 1.96 / math.Sqrt(4096)},
		"intersection": {Intersection(s...), 1.96 / math.Sqrt(2048)},
		"containment":  {s[0].Containment(s[1]), 1.96 / math.Sqrt(4096)},
	} {
		if got := (c.e.High - c.e.Low) / 2 / c.e.Value; math.Abs(got/c.want-1) > 0.05 {
			t.Errorf("%s: ±%.4f, want ±%.4f", name, got, c.want)
		}
	}
}

func TestWholeSetsGiveExactAnswers(t *testing.T) {
	s := sunflower(rand.New(rand.NewPCG(7, 7)), 100, 3, 100, 60, 12)
	empty := NewBottomK(100)
	for name, c := range map[string]struct {
		got  Estimate
		want float64
	}{
		"size of k":          {s[0].Size(), 100},
		"intersection":       {Intersection(s...), 3},
		"containment":        {s[2].Containment(s[0]), 0.25},
		"no sets":            {Intersection(), 0},
		"empty size":         {empty.Size(), 0},
		"zero value":         {new(BottomK).Size(), 0},
		"empty in other":     {empty.Containment(s[0]), 0},
		"other in empty":     {s[0].Containment(empty), 0},
		"empty with a large": {Intersection(empty, sunflower(rand.New(rand.NewPCG(1, 1)), 100, 0, 9999)[0]), 0},
	} {
		if c.got != exactly(c.want) {
			t.Errorf("%s: got %+v, want exactly %v", name, c.got, c.want)
		}
	}
}

// Theorem 4's second case.
func TestSmallSampleGivesOnlyAnUpperBound(t *testing.T) {
	const k, rate = 1000, 1.0 / (1 << 20)
	for shared, twoSided := range map[int]bool{0: false, 1: false, 70: false, 90: true, k: true} {
		a, b := make([]uint64, k+1), make([]uint64, k+1)
		for i := range a {
			a[i] = uint64(i) << 44 / k
			b[i] = a[i]
			if i >= shared {
				b[i]++
			}
		}
		e := Intersection(summarise(k, a), summarise(k, b))
		if e.Low > 0 != twoSided || e.High <= float64(shared)/rate {
			t.Errorf("%d shared hashes: %+v", shared, e)
		}
	}
}

// Appendix A. Both summaries take 2 KiB a set. k-permutation is told the size of the
// union, and bottom-k is told nothing.
func TestSunflowerErrorIsFlatOnlyForBottomK(t *testing.T) {
	const n, core, k, trials = 2000, 500, 256, 200
	rng := rand.New(rand.NewPCG(8, 8))
	var bottom, permutation [33]coverage
	for trial := range trials {
		_, h := tools(t, 1, 2*k, uint64(trial))
		shared := randomHashes(rng, core)
		var summaries []*BottomK
		var first MinHash
		agreeing := slices.Repeat([]bool{true}, h.Len())
		for m := 1; m <= 32; m++ {
			set := append(randomHashes(rng, n-core), shared...)
			summaries = append(summaries, summarise(k, set))
			sketch, agree := AppendMinHash(nil, h, set), 0
			if m == 1 {
				first = sketch
			}
			for i := range sketch {
				agreeing[i] = agreeing[i] && sketch[i] == first[i]
				if agreeing[i] {
					agree++
				}
			}
			if m > 1 && m&(m-1) == 0 {
				bottom[m].add(Intersection(summaries...), core)
				permutation[m].add(exactly(float64(agree*(core+m*(n-core)))/float64(h.Len())), core)
			}
		}
	}
	for m := 2; m <= 32; m *= 2 {
		t.Logf("m = %2d: bottom-k %.3f, k-permutation %.3f", m, bottom[m].rms()/core, permutation[m].rms()/core)
		if growth := bottom[m].rms() / bottom[2].rms(); growth > 1.15 {
			t.Errorf("m = %d: bottom-k's error grew %.2f times", m, growth)
		}
	}
	// The binomial variance predicts a growth of √(96/6) = 4.
	if growth := permutation[32].rms() / permutation[2].rms(); growth < 3 {
		t.Errorf("k-permutation's error grew only %.2f times", growth)
	}
}

func TestBinomialIntervalsMatchClosedForms(t *testing.T) {
	for name, c := range map[string]struct{ got, want float64 }{
		"no hits":  {proportion(0, 128).High, 1 - math.Pow(tail, 1.0/128)},
		"all hits": {proportion(128, 128).Low, math.Pow(tail, 1.0/128)},
		"one hit":  {proportion(1, 10).Low, 1 - math.Pow(1-tail, 1.0/10)},
		"none":     {population(0, 1e-15).High, -math.Log(tail) / 1e-15},
		"one":      {population(1, 1e-15).Low, -math.Log(1-tail) / 1e-15},
	} {
		if math.Abs(c.got/c.want-1) > 1e-9 {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
}
