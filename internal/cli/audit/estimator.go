package audit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/sketch/family"
)

// MinTrials is the fewest trials for which the normal approximation behind an
// EstimatorReport's intervals is fair.
const MinTrials = 30

// An EstimatorReport says how estimates of resemblance behave on real pairs.
type EstimatorReport struct {
	Family       string `json:"family"`
	Independence int    `json:"independence,omitempty"`
	Hashes       int    `json:"hashes"`
	Bits         int    `json:"bits"`

	Pairs       int     `json:"pairs"`
	Trials      int     `json:"trials"`      // hashers that each pair was sketched with
	Resemblance float64 `json:"resemblance"` // the pairs' mean

	// Bias is the mean of estimate minus resemblance.
	Bias     float64 `json:"bias"`
	BiasLow  float64 `json:"bias_low"`
	BiasHigh float64 `json:"bias_high"`

	// Variance is the mean squared error, and IdealVariance what fully random hash
	// functions would give.
	Variance      float64 `json:"variance"`
	VarianceLow   float64 `json:"variance_low"`
	VarianceHigh  float64 `json:"variance_high"`
	IdealVariance float64 `json:"ideal_variance"`

	// Coverage is the share of single estimates whose interval held the resemblance.
	Coverage   float64 `json:"coverage"`
	Confidence float64 `json:"confidence"`
}

// Estimator sketches every pair under trials hashers of p's family, with values of
// 1 to 32 bits, and compares the estimates with the exact resemblances.
func Estimator(ctx context.Context, pairs []Pair, p family.Params, bits, trials int) (*EstimatorReport, error) {
	if len(pairs) == 0 {
		return nil, errors.New("found no two documents that are alike but not identical: give a larger corpus, or shorter shingles")
	}
	r := &EstimatorReport{
		Family: p.Family, Independence: p.Independence, Hashes: p.Hashes, Bits: bits,
		Pairs: len(pairs), Trials: trials, Confidence: sketch.Confidence,
	}
	n := float64(len(pairs))
	exact := make([]float64, len(pairs))
	for i, pair := range pairs {
		j := pair[0].Resemblance(pair[1])
		exact[i] = j
		r.Resemblance += j / n
		r.IdealVariance += (1 - j) * (j + 1/float64(uint64(1)<<bits-1)) / float64(p.Hashes) / n
	}

	// Pairs share shingles, so their errors under one hasher are related. Trials are
	// independent, and the intervals come from those.
	biases, variances := make([]float64, trials), make([]float64, trials)
	seeds, held := rand.NewPCG(p.Seed, 1), 0
	for trial := range trials {
		p.Seed = seeds.Uint64()
		h, err := family.NewHasher(p)
		if err != nil {
			return nil, err
		}
		for i, pair := range pairs {
			if err := ctx.Err(); err != nil {
				return nil, fmt.Errorf("measuring the estimator: %w", err)
			}
			x, y := Sketch(h, pair[0], bits), Sketch(h, pair[1], bits)
			miss := sketch.EstimateBits(x, y, bits) - exact[i]
			biases[trial] += miss / n
			variances[trial] += miss * miss / n
			if e := sketch.EstimateInterval(x, y, bits); e.Low <= exact[i] && exact[i] <= e.High {
				held++
			}
		}
	}
	r.Bias, r.BiasLow, r.BiasHigh = meanInterval(biases)
	r.Variance, r.VarianceLow, r.VarianceHigh = meanInterval(variances)
	r.Coverage = float64(held) / n / float64(trials)
	return r, nil
}

// Sketch returns the sketch of a set with values of 1 to 32 bits, as a job stores it.
func Sketch(h *family.Hasher, set sketch.Set, bits int) []uint32 {
	m := sketch.AppendMinHash(nil, h, set)
	if bits == 32 {
		return m
	}
	return m.AppendBits(nil, bits)
}

func meanInterval(xs []float64) (mean, low, high float64) {
	n := float64(len(xs))
	for _, x := range xs {
		mean += x / n
	}
	var variance float64
	for _, x := range xs {
		variance += (x - mean) * (x - mean) / (n - 1)
	}
	// Student's quantile, to the first order in 1/n.
	z := math.Sqrt2 * math.Erfinv(sketch.Confidence)
	margin := float64(z * (1 + (z*z+1)/(4*(n-1))) * math.Sqrt(variance/n))
	return mean, mean - margin, mean + margin
}
