package dedup

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
)

// signatureBits is how much of each sketch value travels with a candidate.
const signatureBits = 4

// shinglesFile holds the bottom-k summary of the corpus's shingles, in the result's own folder.
const shinglesFile = "shingles.bottomk"

// settings are what planning derives from the options, and stores in the plan.
type settings struct {
	// BandBits is how much of each sketch value the shuffle looks at.
	BandBits int `json:"band_bits"`
	// Cut is how many signature values a candidate pair must share, and Recall the
	// chance that a pair at the threshold is found.
	Cut    int     `json:"cut"`
	Recall float64 `json:"recall"`
}

// prepare checks that the sketches of the job and of its earlier results can be compared.
func prepare(_ context.Context, d *plan.Draft) error {
	spec := &d.Plan.Spec
	// A band must hold enough bits not to collide by chance.
	usable := func(bits int) bool { return bits >= signatureBits && bits*spec.Rows >= 32 }
	s := settings{BandBits: 32}
	if usable(spec.Bits) {
		s.BandBits = spec.Bits
	} else if spec.Incremental {
		return &job.SpecError{Message: fmt.Sprintf("--bits %d stores too little for later runs to compare with: use 8 or more", spec.Bits)}
	}
	for _, e := range d.Earlier {
		switch {
		case !slices.Contains(e.Steps(), job.KindDedup):
			return fmt.Errorf("earlier result: %s is a result of minwise %s, which stores no sketches: run minwise run on its kept/ folder first", e.Spec.Out, e.Spec.Kind)
		case e.Spec.NoSketches:
			return fmt.Errorf("earlier result: %s was run with --no-sketches, and --against compares with stored sketches: run it again without that flag", e.Spec.Out)
		case !usable(e.Spec.Bits):
			return fmt.Errorf("%s stores --bits %d, too few for bands of %d rows: run it again with more --bits", e.Spec.Out, e.Spec.Bits, spec.Rows)
		}
		s.BandBits = min(s.BandBits, e.Spec.Bits)
	}
	s.setCut(spec)
	return d.Plan.SetSettings(job.KindDedup, s)
}

// screenLoss is the most that screening may lose of the pairs at the threshold.
const screenLoss = 0.0005

// setCut works out how alike two signatures must be. For exact verification that is
// as high as screenLoss allows; otherwise it is the threshold itself.
func (s *settings) setCut(spec *job.Spec) {
	k, bits := spec.Hashes, signatureBits
	if spec.Verify == job.VerifySketch {
		bits = s.BandBits
	}
	agree := spec.Threshold
	if bits < 32 {
		agree += (1 - agree) / math.Exp2(float64(bits))
	}
	lost := 0.0
	for s.Cut = 0; s.Cut < k; s.Cut++ {
		next := lost + binomial(k, s.Cut, agree)
		if spec.Verify == job.VerifyExact && next > screenLoss || float64(s.Cut)/float64(k) >= agree {
			break
		}
		lost = next
	}
	found := sketch.Banding{Bands: spec.Bands, Rows: spec.Rows}.Probability(spec.Threshold)
	s.Recall = math.Floor(found*(1-lost)*1e4) / 1e4
}

// binomial returns the chance of exactly i successes in n trials.
func binomial(n, i int, p float64) float64 {
	logFactorial := func(n int) float64 { x, _ := math.Lgamma(float64(n + 1)); return x }
	return math.Exp(logFactorial(n) - logFactorial(i) - logFactorial(n-i) + float64(i)*math.Log(p) + float64(n-i)*math.Log1p(-p))
}
