package decontaminate

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/memory"
)

// A method says how an item is searched for.
type method uint8

const (
	tooShort method = iota
	// byRuns weighs the runs of the item's own text that a document has.
	byRuns
	// verbatim is for an item with too little text of its own. A document must have all its tokens
	// in a row, and the index has only one of its runs.
	verbatim
)

// commonItems is how many items make a run a slow one to find a verbatim item by.
const commonItems = 32

// A sifter finds the runs that are no evidence.
type sifter struct {
	*index
	// many holds each benchmark's manyItems.
	many []int
	// dropped marks the runs that leave the index, and common those that commonItems have.
	dropped, common bitset
	covered         []uint32
}

// sift keeps in the index only the runs that are evidence, and works out what each item needs.
func (x *index) sift() {
	s := &sifter{index: x, many: make([]int, x.items[max(x.count()-1, 0)].benchmark+1), dropped: newBitset(len(x.tokens)), common: newBitset(len(x.tokens))}
	for _, it := range x.items[:x.count()] {
		if !it.isCopy {
			s.many[it.benchmark]++
		}
	}
	for i, items := range s.many {
		s.many[i] = x.manyItems(items)
	}
	x.shared = newBitset(len(x.tokens))
	var start uint32
	for _, end := range x.buckets {
		s.siftBucket(x.runs[start:end])
		start = end
	}
	for i := range x.count() {
		s.chooseMethod(&x.items[i], x.items[i+1].start)
	}
	s.drop()

	width := max(bits.Len(uint(len(x.runs)))-2, 1)
	x.filterShift = 64 - width
	x.filter = memory.Make[uint64](1 << width)[:1<<width]
	x.eachItem(func(it *item, hashes []uint64) {
		for i, hash := range hashes {
			if !s.dropped.has(it.start + uint32(i)) {
				x.filter[hash>>x.filterShift] |= filterBits(hash)
			}
		}
	})
}

// siftBucket finds the equal runs in a bucket.
func (s *sifter) siftBucket(runs []uint32) {
	slices.SortFunc(runs, func(a, b uint32) int { return cmp.Or(slices.Compare(s.run(a), s.run(b)), cmp.Compare(a, b)) })
	for len(runs) > 1 {
		n := 1
		for n < len(runs) && slices.Equal(s.run(runs[0]), s.run(runs[n])) {
			n++
		}
		for equal := runs[:n]; len(equal) > 1; {
			equal = s.siftEqual(equal)
		}
		runs = runs[n:]
	}
}

// siftEqual takes equal runs in order of place. It drops those of the first one's benchmark that
// repeat within an item, or all of them if many items have it, and returns the rest.
func (s *sifter) siftEqual(equal []uint32) (rest []uint32) {
	benchmark := s.items[s.itemOf(equal[0])].benchmark
	n, items, last := 0, 0, -1
	for ; n < len(equal); n++ {
		number := s.itemOf(equal[n])
		it := &s.items[number]
		if it.benchmark != benchmark {
			break
		}
		if number == last {
			it.repeats++
			s.dropped.set(equal[n])
		} else if !it.isCopy {
			items++
		}
		last = number
	}
	for i := 0; i < n && items >= s.many[benchmark]; i++ {
		s.dropped.set(equal[i])
		if items >= commonItems {
			s.common.set(equal[i])
		}
		for token := range uint32(s.shingle) {
			s.shared.set(equal[i] + token)
		}
	}
	return equal[n:]
}

func (s *sifter) drop() {
	var start, kept uint32
	for bucket, end := range s.buckets {
		for _, run := range s.runs[start:end] {
			if !s.dropped.has(run) {
				s.runs[kept] = run
				kept++
			}
		}
		s.buckets[bucket] = kept
		start = end
	}
	s.runs = s.runs[:kept]
}

// chooseMethod weighs an item whose tokens end at a place, and drops the runs that its method does not need.
func (s *sifter) chooseMethod(it *item, end uint32) {
	if int(end-it.start) < s.shingle {
		return
	}
	var whole weight
	ownTokens := 0
	for place := it.start; place < end; place++ {
		whole += s.weightAt(place)
		if !s.shared.has(place) {
			it.own += s.weightAt(place)
			ownTokens++
		}
	}
	lastRun := end - uint32(s.shingle)
	s.covered = s.covered[:0]
	for run := it.start; run <= lastRun; run++ {
		if !s.dropped.has(run) {
			it.runs++
			s.covered = s.appendCovered(s.covered, run)
		}
	}
	if s.isLongEnough(ownTokens, it.own) && s.isHit(it, s.evidence(it, it.runs, s.covered)) {
		it.method = byRuns
		return
	}
	// A short item of which every run is an instruction is a stock phrase, even as a whole.
	isDistinctive := (it.runs > 0 || whole >= s.enoughEvidence()) && 2*uint32(it.repeats) < lastRun+1-it.start
	rarest := lastRun
	for run := it.start; run <= lastRun; run++ {
		if !s.dropped.has(run) || s.common.has(rarest) {
			rarest = run
		}
		s.dropped.set(run)
	}
	if !s.countsTokens && isDistinctive && s.isLongEnough(s.shingle, whole) {
		it.method = verbatim
		s.dropped.unset(rarest)
	}
}

func (x *index) weightAt(place uint32) weight { return weight(x.kinds[x.tokens[place]].weight) }

// appendCovered appends the places of a run's tokens that are not yet listed. Runs come in order.
func (x *index) appendCovered(places []uint32, run uint32) []uint32 {
	place := run
	if n := len(places); n > 0 {
		place = max(run, places[n-1]+1)
	}
	for ; place < run+uint32(x.shingle); place++ {
		places = append(places, place)
	}
	return places
}

// evidence weighs the own tokens that some different runs of an item cover. A run that repeats in
// the item counts once, but a document with all of its runs has the whole item, unless that is
// little more than one repeated run.
func (x *index) evidence(it *item, runs int32, covered []uint32) (sum weight) {
	if runs == it.runs && (it.repeats == 0 || int(it.runs) > 2*x.shingle) {
		return it.own
	}
	for _, place := range covered {
		if !x.shared.has(place) {
			sum += x.weightAt(place)
		}
	}
	return sum
}

func (x *index) isHit(it *item, evidence weight) bool {
	return float64(evidence)/float64(it.own) >= x.coverage && evidence >= min(it.own, x.enoughEvidence())
}
