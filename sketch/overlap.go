package sketch

import (
	"math"
	"slices"
)

// A sample is every hash of a set that lies below some bound.
type sample struct {
	values Set
	bound  uint64 // the least hash left out, or wholeSet
}

// wholeSet is the bound of a sample that leaves nothing out. No other sample has
// it, since a summary holds at least one hash below its bound.
const wholeSet = 0

func (b *BottomK) sample() sample {
	values := b.least()
	if len(values) <= b.k {
		return sample{values, wholeSet}
	}
	return sample{values[:b.k], values[b.k]}
}

// rate returns the share of all hashes that lie below the bound.
func (s sample) rate() float64 {
	if s.bound == wholeSet {
		return 1
	}
	return float64(s.bound) / (1 << 64)
}

// Size estimates the number of distinct shingles in the set, without bias. It is
// exact up to k.
func (b *BottomK) Size() Estimate {
	s := b.sample()
	return population(len(s.values), s.rate())
}

// Containment estimates the share of b's set that is also in other's. It is exact
// if both summaries hold whole sets, and 0 if b's set is empty.
func (b *BottomK) Containment(other *BottomK) Estimate {
	own, theirs := b.sample(), other.sample()
	if len(own.values) == 0 || len(theirs.values) == 0 {
		return exactly(0)
	}
	// Only below its bound can the other summary tell that a hash is absent.
	known := len(own.values)
	if theirs.bound != wholeSet {
		known, _ = slices.BinarySearch(own.values, theirs.bound)
	}
	shared := own.values.Shared(theirs.values)
	if own.bound == wholeSet && known == len(own.values) {
		return exactly(float64(shared) / float64(known))
	}
	return proportion(shared, known)
}

// Intersection estimates the number of shingles that are in all of the sets: the
// hashes common to the summaries, scaled up by the sampling rate of the largest set
// (Pagh, Stöckel and Woodruff, Theorem 4). Its error does not grow with the number
// of sets, and its interval allows for their sizes being estimates too.
//
// If the summaries hold whole sets the result is exact. If they share too few
// hashes to fix it within a quarter, about 80, then Low is 0 and High is an upper
// bound. The summaries may differ in k. With none, the result is 0.
func Intersection(summaries ...*BottomK) Estimate {
	samples := make([]sample, len(summaries))
	for i, b := range summaries {
		samples[i] = b.sample()
	}
	return intersect(samples)
}

// widestError is the relative error up to which Theorem 4 gives two bounds.
const widestError = 0.25

func intersect(samples []sample) Estimate {
	if len(samples) == 0 {
		return exactly(0)
	}
	common, rate, most := slices.Clone(samples[0].values), 1.0, math.Inf(1)
	for _, s := range samples {
		common = slices.DeleteFunc(common, func(x uint64) bool {
			_, found := slices.BinarySearch(s.values, x)
			return !found
		})
		rate = min(rate, s.rate())
		if s.bound == wholeSet {
			most = min(most, float64(len(s.values)))
		}
	}
	e := population(len(common), rate)
	if e.Low < e.Value/(1+widestError) || e.High > e.Value/(1-widestError) {
		e.Low = 0
	}
	// A whole set caps the intersection. A Low that passes the cap has been refuted.
	if e.Low >= most && rate < 1 {
		e.Low = float64(len(common))
	}
	return Estimate{min(e.Value, most), e.Low, min(e.High, most)}
}
