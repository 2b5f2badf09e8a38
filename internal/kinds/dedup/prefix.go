package dedup

import (
	"math"
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/memory"
)

const countPostings = "postings"

// setThreshold is the resemblance at which two stored sets match. Sketches of k values, of which
// Cut must be equal, are sets that then share Cut of 2k - Cut elements.
func (j *dedupJob) setThreshold() float64 {
	if j.exact() {
		return j.Spec.Threshold
	}
	return float64(j.Cut) / float64(2*j.Spec.Hashes-j.Cut)
}

// largestMatch returns the largest size of a set that can match one of the given size, if they share
// at most the given number of elements. Rounding errs towards more.
func largestMatch(size, shared int, threshold float64) int32 {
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
	p := &poster{task: t, out: postings.Sender(t.Attempt), batches: make([]postingBatch, t.Plan.Partitions), threshold: t.job.setThreshold()}
	p.full = int(min(t.Space.Memory/32/int64(len(p.batches)), 2<<10))
	var classed []uint64
	for more := true; more; more = in.Next() {
		if err := t.Ctx.Err(); err != nil {
			return err
		}
		set := in.Value()
		classed = memory.Words(classed, set.shingles)
		leastShingle := uint16(slices.Min(classed))
		for i, shingle := range classed {
			classed[i] = frequencies.classed(shingle)
		}
		p.post(posting{rank: set.rank, leastShingle: leastShingle}, classed)
	}
	for partition := range p.batches {
		p.send(partition)
	}
	return in.Err()
}

// A poster is the state of one prefix task.
type poster struct {
	task
	out       *engine.Sender[postingBatch]
	batches   []postingBatch // by partition
	full      int            // bytes of heads
	threshold float64
	sorter    leastSorter
}

// post takes a posting that names the document.
func (p *poster) post(next posting, classed []uint64) {
	size, isOwn := len(classed), !p.Map.IsEarlier(next.rank.Doc)
	leastShared := max(int(math.Ceil(p.threshold*float64(size)-1e-6)), 1)
	for place, shingle := range p.sorter.sort(classed, size-leastShared+1) {
		next.shingle = shingle & (1<<(8*keySize) - 1)
		next.sizeBounds = sizeBounds{int32(size), largestMatch(size, size-place, p.threshold)}
		if !next.leads() && !p.job.exact() {
			break // sketches all have one size
		}
		partition := p.Partition(next.shingle)
		p.batches[partition].add(next, isOwn)
		if len(p.batches[partition].heads) >= p.full {
			p.send(partition)
		}
		next.previous = uint32(shingle>>16) | 1
	}
}

func (p *poster) send(partition int) {
	b := &p.batches[partition]
	if b.count() > 0 {
		p.Count(countPostings, int64(b.count()))
		p.out.Send(partition, *b)
		*b = postingBatch{b.heads[:0], b.tails[:0]}
	}
}

// A leastSorter sorts the start of a set of classed shingles. Within a class they are random, so
// a shingle's value tells nearly where it goes.
type leastSorter struct {
	ends   []int32 // of the bins
	bins   []int32 // of the shingles
	sorted []uint64
}

// sort returns the n least in order.
func (s *leastSorter) sort(classed []uint64, n int) []uint64 {
	var counts, starts [classes]uint64
	for _, x := range classed {
		counts[x>>classShift]++
	}
	for class := 1; class < classes; class++ {
		starts[class] = starts[class-1] + counts[class-1]
	}
	// A class has a bin for each of its shingles.
	s.ends = zeroed(s.ends, len(classed)+1)
	s.bins = slices.Grow(s.bins[:0], len(classed))[:len(classed)]
	for i, x := range classed {
		class := x >> classShift
		within, _ := bits.Mul64(x<<classBits, counts[class])
		s.bins[i] = int32(starts[class] + within)
		s.ends[s.bins[i]+1]++
	}
	last := 0
	for ; int(s.ends[last]) < n; last++ {
		s.ends[last+1] += s.ends[last]
	}
	s.sorted = slices.Grow(s.sorted[:0], len(classed))[:s.ends[last]]
	for i, bin := range s.bins {
		if int(bin) < last {
			s.sorted[s.ends[bin]] = classed[i]
			s.ends[bin]++
		}
	}
	// Few are out of order now, which insertion fixes in about one step each.
	for i := 1; i < len(s.sorted); i++ {
		for j := i; j > 0 && s.sorted[j] < s.sorted[j-1]; j-- {
			s.sorted[j], s.sorted[j-1] = s.sorted[j-1], s.sorted[j]
		}
	}
	return s.sorted[:n]
}
