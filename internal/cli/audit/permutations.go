package audit

import (
	"context"
	"math/rand/v2"
)

// runPermutations audits a family over a small universe.
func (a *Audit) runPermutations(ctx context.Context, r *Report) (tally, error) {
	f := a.permutations
	n, size := f.Universe(), f.Size()
	r.N, r.MaxSet = n, f.MaxSet()
	r.Size, r.SizeLog2 = printable(size)

	var counts tally
	switch {
	case a.options.Set != nil:
		set := make([]int, len(a.options.Set))
		for i, x := range a.options.Set {
			set[i] = int(x)
		}
		counts = newSetTally(set)
	case n <= maxSubsets:
		counts = newSubsetTally(n, f.MaxSet())
	default:
		counts = newSetTally(probes(n, f.MaxSet())...)
	}

	if a.options.Samples > 0 || !size.IsInt64() || size.Int64() > int64(min(maxMembers, maxWork/n)) {
		r.Samples = a.samples(a.sampleCost())
		rng := rand.New(rand.NewPCG(a.options.Seed, 1))
		for range r.Samples {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			counts.add(f.Sample(rng), 1)
		}
		return counts, nil
	}

	r.Exhaustive = a.options.Set != nil || n <= maxSubsets
	members := memberList{n: n}
	for p, weight := range f.All() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		counts.add(p, weight)
		if n <= maxSubsets {
			members.add(p, weight)
		}
	}
	var err error
	if n <= maxSubsets {
		r.Robust, err = members.robust(ctx)
	}
	return counts, err
}

// sampleCost returns roughly how many element visits one sample is worth.
func (a *Audit) sampleCost() int {
	n := a.permutations.Universe()
	switch a.options.Family {
	case "optimal": // a step is a few operations on numbers of about n bits
		return n * (3 + n/256)
	case "staged":
		return n * (2 + a.permutations.MaxSet()/4)
	default:
		return n
	}
}

// probes returns the sets that stand for all those of a large universe: for sizes 2,
// 4 and so on up to 64, a run of neighbours and a set spread evenly. Structured sets
// are the ones on which weak families fail.
func probes(n, maxSet int) [][]int {
	most := min(maxSet, 64)
	var sets [][]int
	for size := min(2, most); ; size = min(2*size, most) {
		sets = append(sets, progression(size, 1))
		if n/size > 1 {
			sets = append(sets, progression(size, n/size))
		}
		if size == most {
			return sets
		}
	}
}

func progression(size, step int) []int {
	set := make([]int, size)
	for i := range set {
		set[i] = i * step
	}
	return set
}
