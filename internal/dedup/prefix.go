package dedup

import (
	"encoding/binary"
	"math"
	"slices"
)

const countPostings = "postings"

// setThreshold is the resemblance at which two stored sets match. Sketches of k values, of which
// Cut must be equal, are sets that then share Cut of 2k - Cut elements.
func (t task) setThreshold() float64 {
	if t.job.exact() {
		return t.Spec.Threshold
	}
	return float64(t.Plan.Cut) / float64(2*t.Spec.Hashes-t.Plan.Cut)
}

// reach returns the largest size of a set that can match one of the given size, if they share
// at most the given number of elements. Rounding errs towards more.
func reach(size, shared int, threshold float64) int32 {
	union := float64(shared)/threshold*(1+1e-12) + 1e-9
	return int32(min(union+float64(shared-size), math.MaxInt32))
}

// prefix posts the rarest shingles of each stored set. If two sets match, the rarest shingle
// that they share is followed in both by all the others that they share. That bounds the size
// of the other set for each place in this order, and ends the prefix where no size is left.
func (t task) prefix() error {
	in, err := sets.OpenRange(t.Attempt, t.Index, 0, t.job.setSections())
	if err != nil {
		return err
	}
	defer in.Close()
	if !in.Next() {
		return in.Err()
	}
	frequencies, err := t.job.frequencies.Get(t.loadFrequencies)
	if err != nil {
		return err
	}
	out, threshold := postings.Sender(t.Attempt), t.setThreshold()
	var classed []uint64
	var sent int64
	for more := true; more && t.Ctx.Err() == nil; more = in.Next() {
		set := in.Value()
		classed = classed[:0]
		for rest := set.shingles; len(rest) > 0; rest = rest[8:] {
			classed = append(classed, frequencies.classed(binary.LittleEndian.Uint64(rest)))
		}
		size := len(classed)
		leastShared := max(int(math.Ceil(threshold*float64(size)-1e-6)), 1)
		p := posting{rank: set.rank}
		for place, shingle := range sortLeast(classed, size-leastShared+1) {
			p.shingle = shingle & (1<<(8*keySize) - 1)
			p.extent = extent{int32(size), reach(size, size-place, threshold)}
			if !p.leads() && !t.job.exact() {
				break // sketches all have one size
			}
			out.Send(t.Partition(p.shingle), p)
			p.previous = uint32(shingle>>16) | 1
			sent++
		}
	}
	t.Count(countPostings, sent)
	if err := t.Ctx.Err(); err != nil {
		return err
	}
	return in.Err()
}

// sortLeast returns the n least of some numbers in order, and leaves the rest in any.
func sortLeast(xs []uint64, n int) []uint64 {
	for low, high := 0, len(xs); high > n && high-low > 16; {
		a, b, c := xs[low], xs[(low+high)/2], xs[high-1]
		pivot := max(min(a, b), min(max(a, b), c))
		// Each swap happens either way, since a branch here would be a coin toss.
		below := low
		for i := low; i < high; i++ {
			x := xs[i]
			xs[i], xs[below] = xs[below], x
			if x < pivot {
				below++
			}
		}
		if below == low {
			break
		}
		if below >= n {
			high = below
			xs = xs[:high]
		} else {
			low = below
		}
	}
	slices.Sort(xs)
	return xs[:n]
}
