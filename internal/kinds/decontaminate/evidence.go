package decontaminate

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/memory"
)

// A run is an instruction, and no evidence, if manyItems different items of a benchmark have it.
// In a small benchmark half of them are enough, but never under fewItems.
const (
	manyItems = 10
	fewItems  = 3
)

// sift keeps in the index only the runs that are evidence, and works out what each item needs.
func (x *index) sift(coverage float64) {
	many := make([]int, x.items[max(x.count()-1, 0)].benchmark+1)
	for _, it := range x.items[:x.count()] {
		if !it.isCopy {
			many[it.benchmark]++
		}
	}
	for i, items := range many {
		many[i] = min(manyItems, max(fewItems, (items+1)/2))
	}

	x.shared = newBitset(len(x.tokens))
	dropped := newBitset(len(x.tokens))
	var start uint32
	for _, end := range x.buckets {
		x.siftBucket(x.runs[start:end], many, dropped)
		start = end
	}
	x.drop(dropped)

	width := max(bits.Len(uint(len(x.runs)))-2, 1)
	x.filterShift = 64 - width
	x.filter = memory.Make[uint64](1 << width)[:1<<width]
	for i := range x.items {
		x.items[i].tooShort = true
	}
	x.eachItem(func(it *item, hashes []uint64) { x.weigh(it, hashes, dropped, coverage) })
}

// siftBucket finds the equal runs in a bucket.
func (x *index) siftBucket(runs []uint32, many []int, dropped bitset) {
	slices.SortFunc(runs, func(a, b uint32) int { return cmp.Or(slices.Compare(x.run(a), x.run(b)), cmp.Compare(a, b)) })
	for len(runs) > 1 {
		n := 1
		for n < len(runs) && slices.Equal(x.run(runs[0]), x.run(runs[n])) {
			n++
		}
		for equal := runs[:n]; len(equal) > 1; {
			equal = x.siftEqual(equal, many, dropped)
		}
		runs = runs[n:]
	}
}

// siftEqual takes equal runs in order of place. It drops those of the first one's benchmark that
// repeat within an item, or all of them if many items have it, and returns the rest.
func (x *index) siftEqual(equal []uint32, many []int, dropped bitset) (rest []uint32) {
	benchmark := x.items[x.itemOf(equal[0])].benchmark
	n, items, last := 0, 0, -1
	for ; n < len(equal); n++ {
		number := x.itemOf(equal[n])
		it := &x.items[number]
		if it.benchmark != benchmark {
			break
		}
		if number == last {
			it.repeats = true
			dropped.set(equal[n])
		} else if !it.isCopy {
			items++
		}
		last = number
	}
	for i := 0; i < n && items >= many[benchmark]; i++ {
		dropped.set(equal[i])
		for token := range uint32(x.shingle) {
			x.shared.set(equal[i] + token)
		}
	}
	return equal[n:]
}

func (x *index) drop(dropped bitset) {
	var start, kept uint32
	for bucket, end := range x.buckets {
		for _, run := range x.runs[start:end] {
			if !dropped.has(run) {
				x.runs[kept] = run
				kept++
			}
		}
		x.buckets[bucket] = kept
		start = end
	}
	x.runs = x.runs[:kept]
}

// weigh counts an item's own tokens and its runs. It is too short to tell unless a document that
// has all of it would count as a hit, and then its runs enter the filter.
func (x *index) weigh(it *item, hashes []uint64, dropped bitset, coverage float64) {
	for i := range uint32(len(hashes) + x.shingle - 1) {
		if !x.shared.has(it.start + i) {
			it.own++
		}
	}
	var covered coverCounter
	for i := range uint32(len(hashes)) {
		if !dropped.has(it.start + i) {
			it.runs++
			covered.add(x, it.start+i)
		}
	}
	it.tooShort = int(it.own) < x.shingle || x.coverage(it, covered) < coverage
	for i, hash := range hashes {
		if !it.tooShort && !dropped.has(it.start+uint32(i)) {
			x.filter[hash>>x.filterShift] |= filterBits(hash)
		}
	}
}

// A coverCounter counts the own tokens in some different runs of an item, which come in order.
type coverCounter struct {
	runs, tokens int32
	end          uint32
}

func (c *coverCounter) add(x *index, run uint32) {
	end := run + uint32(x.shingle)
	for token := max(run, c.end); token < end; token++ {
		if !x.shared.has(token) {
			c.tokens++
		}
	}
	c.end = end
	c.runs++
}

// coverage returns the share of an item's own tokens that some of its runs cover. A run that
// repeats in the item counts once, but a document with all of its runs has the whole item,
// unless that is little more than one repeated run.
func (x *index) coverage(it *item, c coverCounter) float64 {
	if c.runs == it.runs && (!it.repeats || int(it.runs) > 2*x.shingle) {
		return 1
	}
	return float64(c.tokens) / float64(it.own)
}
