package audit

import (
	"math"
	"slices"

	"github.com/minwise/minwise/sketch"
)

// A spread holds, for each size of set, the least and greatest of some counts that
// would all be total/size under a fair family.
type spread struct {
	total        uint64
	sets, counts int
	extremes     map[int][2]uint64
}

func newSpread(total uint64, sets int) spread {
	return spread{total: total, sets: sets, extremes: map[int][2]uint64{}}
}

func (s *spread) add(size int, counts []uint64) {
	least, most := slices.Min(counts), slices.Max(counts)
	if known, ok := s.extremes[size]; ok {
		least, most = min(least, known[0]), max(most, known[1])
	}
	s.extremes[size] = [2]uint64{least, most}
	s.counts += len(counts)
}

// epsilon returns the worst relative error. For sampled counts its interval rests on
// a Chernoff bound for each count, with the risk divided among them all.
func (s *spread) epsilon(sampled bool) (value, low, high float64) {
	total := float64(s.total)
	budget := math.Log(2*float64(s.counts)/(1-sketch.Confidence)) / total
	for size, extremes := range s.extremes {
		for _, count := range extremes {
			// Whole numbers up to the division, so that a fair count gives exactly 0.
			value = max(value, math.Abs(float64(count*uint64(size))-total)/total)
			if sampled && size > 1 {
				share := float64(count) / total
				under := float64(float64(size)*chernoff(share, 0, budget)) - 1
				over := float64(float64(size)*chernoff(share, 1, budget)) - 1
				low, high = max(low, under, -over), max(high, over, -under)
			}
		}
	}
	if !sampled {
		return value, value, value
	}
	return value, low, high
}

// chernoff returns the probability between share and end from which the observed
// share has a relative entropy of budget.
func chernoff(share, end, budget float64) float64 {
	term := func(observed, p float64) float64 {
		if observed == 0 {
			return 0
		}
		return float64(observed * math.Log(observed/p))
	}
	near := share
	for range 32 {
		if p := (near + end) / 2; term(share, p)+term(1-share, 1-p) > budget {
			end = p
		} else {
			near = p
		}
	}
	return end
}
