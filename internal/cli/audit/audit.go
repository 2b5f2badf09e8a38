// Package audit measures how min-wise independent a family is: on sets of integers,
// over every member or a sample of them, and on the documents of a corpus.
package audit

import (
	"context"
	"fmt"
	"math"
	"math/big"

	"github.com/minwise/minwise/sketch"
)

const (
	// maxSubsets is the largest universe of which every subset is audited.
	maxSubsets = 16
	// maxMembers is the largest family that is enumerated: the 1,814,400 even
	// permutations of 10 fit.
	maxMembers = 1 << 21
	// maxWork is the most element visits that an enumeration may take, and about what
	// sampling takes unless told. It is a few seconds' worth.
	maxWork = 1 << 25
)

// A Report says how far a family is from treating the members of a set alike.
type Report struct {
	Family string `json:"family"`
	// N is the size of the universe. It is 0 for the families of jobs, which take
	// every hash.
	N            int  `json:"n,omitempty"`
	Independence int  `json:"independence,omitempty"`
	Hashed       bool `json:"hashed"` // elements were hashed as shingles first

	// Size is the number of members, and LCM the fewest that an exact uniform family
	// can have on sets of up to MaxSet. Each is nil past 2^1000, where readers of JSON
	// give up, and only its logarithm remains.
	Size     *big.Int `json:"size"`
	SizeLog2 float64  `json:"size_log2"`
	LCM      *big.Int `json:"lcm"`
	LCMLog2  float64  `json:"lcm_log2"`
	MaxSet   int      `json:"max_set"`

	// Exhaustive says that every member was tried on the set that was asked for, or
	// on every set that the family covers.
	Exhaustive bool `json:"exhaustive"`
	Sets       int  `json:"sets"`
	Samples    int  `json:"samples"` // 0 if the members were enumerated

	// Epsilon is the worst relative error in a member's chance to come first in a set.
	// Sampling noise inflates it; its interval holds for all sets and members at once.
	Epsilon     float64 `json:"epsilon"`
	EpsilonLow  float64 `json:"epsilon_low"`
	EpsilonHigh float64 `json:"epsilon_high"`
	// RankEpsilon is the same over every rank, and not only the first.
	RankEpsilon     float64 `json:"rank_epsilon"`
	RankEpsilonLow  float64 `json:"rank_epsilon_low"`
	RankEpsilonHigh float64 `json:"rank_epsilon_high"`
	Confidence      float64 `json:"confidence"` // 1 if the members were enumerated

	// RankUniform and Robust are nil if the audit could not settle them.
	RankUniform *bool `json:"rank_uniform"`
	Robust      *bool `json:"robust"`

	// These are set when one set was audited.
	MostLikely  *Chance  `json:"most_likely,omitempty"`
	LeastLikely *Chance  `json:"least_likely,omitempty"`
	Elements    []Chance `json:"elements,omitempty"`
}

// A Chance is the probability that an element comes first in its set.
type Chance struct {
	Element     int64   `json:"element"`
	Probability float64 `json:"probability"`
}

// Run carries out the audit. It fails only if ctx ends.
func (a *Audit) Run(ctx context.Context) (*Report, error) {
	r := &Report{
		Family: a.options.Family, Independence: a.options.Independence, Hashed: a.options.Hashed,
		MaxSet: len(a.options.Set), Confidence: sketch.Confidence,
	}
	var counts tally
	var err error
	if a.permutations != nil {
		counts, err = a.runPermutations(ctx, r)
	} else {
		counts, err = a.runHashes(ctx, r)
	}
	if err != nil {
		return nil, fmt.Errorf("auditing the %s family: %w", r.Family, err)
	}
	r.LCM, r.LCMLog2 = printable(lcmUpTo(r.MaxSet))
	r.conclude(counts)
	if a.options.Set != nil {
		r.listChances(a.options.Set, counts.(*setTally))
	}
	return r, nil
}

func (r *Report) conclude(counts tally) {
	first, anyRank := counts.spreads()
	sampled := r.Samples > 0
	r.Sets = first.sets
	r.Epsilon, r.EpsilonLow, r.EpsilonHigh = first.epsilon(sampled)
	r.RankEpsilon, r.RankEpsilonLow, r.RankEpsilonHigh = anyRank.epsilon(sampled)
	if !sampled {
		r.Confidence = 1
	}
	switch {
	case r.RankEpsilonLow > 0 || r.EpsilonLow > 0:
		// A robust family is min-wise independent, and so uniform in every rank.
		r.RankUniform, r.Robust = new(false), new(false)
	case r.Exhaustive:
		r.RankUniform = new(true)
	}
}

func (r *Report) listChances(set []int64, counts *setTally) {
	for i, count := range counts.counts[0][:len(set)] {
		r.Elements = append(r.Elements, Chance{set[i], float64(count) / float64(counts.total)})
	}
	r.MostLikely, r.LeastLikely = &r.Elements[0], &r.Elements[0]
	for i, c := range r.Elements {
		if c.Probability > r.MostLikely.Probability {
			r.MostLikely = &r.Elements[i]
		}
		if c.Probability < r.LeastLikely.Probability {
			r.LeastLikely = &r.Elements[i]
		}
	}
}

// samples returns the number of members to draw, at this many element visits each.
func (a *Audit) samples(cost int) int {
	if a.options.Samples > 0 {
		return a.options.Samples
	}
	return min(max(maxWork/cost, 100), 1<<20)
}

func lcmUpTo(n int) *big.Int {
	lcm, gcd := big.NewInt(1), new(big.Int)
	for i := 2; i <= n; i++ {
		next := big.NewInt(int64(i))
		lcm.Mul(lcm, next.Quo(next, gcd.GCD(nil, nil, lcm, next)))
	}
	return lcm
}

// printable returns x, or nil if it is too long to print, and its logarithm.
func printable(x *big.Int) (*big.Int, float64) {
	shift := max(0, x.BitLen()-53)
	log2 := math.Log2(float64(new(big.Int).Rsh(x, uint(shift)).Int64())) + float64(shift)
	if x.BitLen() > 1000 {
		return nil, log2
	}
	return x, log2
}
