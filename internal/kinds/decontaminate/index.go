package decontaminate

import (
	"math/bits"
	"slices"
	"sort"

	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text"
)

// An index finds the runs of the items' tokens. A run is a shingle, named by the place of its
// first token among those of all items. It is read-only once it is built.
type index struct {
	rule
	items []item // and one more, where the last ends
	ids   []byte
	// tokens and answers hold places in vocabulary, which holds the tokens' hashes.
	tokens, answers []uint32
	vocabulary      []uint64
	kinds           []tokenKind // of the vocabulary

	// runs holds those that are evidence, by bucket of their hash. buckets holds where each ends.
	runs, buckets []uint32
	bucketShift   int
	// filter has five bits in one word for each of those runs, and spares most searches a bucket.
	filter      []uint64
	filterShift int
	// shared marks the tokens that lie in a run which many items of their benchmark have.
	shared bitset
}

// An item is one spelling of a pinned Item, and number is that one's place among them all.
type item struct {
	benchmark, number int32
	// start, answerStart and idStart are places in the index's lists.
	start, answerStart, idStart uint32
	// own weighs the tokens that are not shared.
	own weight
	// runs counts the runs that are evidence, and repeats those that already appeared in the item.
	runs, repeats int32
	// isCopy says that an item before it in its benchmark has the same tokens, or is another spelling of it.
	isCopy bool
	method method
}

type bitset []uint64

func newBitset(size int) bitset { return make(bitset, size/64+1) }

func (b bitset) set(i uint32) { b[i/64] |= 1 << (i % 64) }

func (b bitset) unset(i uint32) { b[i/64] &^= 1 << (i % 64) }

func (b bitset) has(i uint32) bool { return b[i/64]>>(i%64)&1 != 0 }

func (x *index) count() int { return len(x.items) - 1 }

func (x *index) id(item int) []byte { return x.ids[x.items[item].idStart:x.items[item+1].idStart] }

// itemOf returns the item that holds a run.
func (x *index) itemOf(run uint32) int {
	return sort.Search(x.count(), func(i int) bool { return x.items[i+1].start > run })
}

// hashes returns the hashes of some tokens, in the memory of buffer.
func (x *index) hashes(buffer []uint64, tokens []uint32) []uint64 {
	buffer = buffer[:0]
	for _, place := range tokens {
		buffer = append(buffer, x.vocabulary[place])
	}
	return buffer
}

// eachItem visits each item that has a whole shingle, with the hashes of its runs.
func (x *index) eachItem(visit func(it *item, hashes []uint64)) {
	var buffer []uint64
	for i := range x.count() {
		if tokens := x.tokens[x.items[i].start:x.items[i+1].start]; len(tokens) >= x.shingle {
			buffer = x.hashes(buffer, tokens)
			visit(&x.items[i], text.Shingles(buffer, x.shingle))
		}
	}
}

// placeRuns sorts all runs into buckets by counting, each bucket in order of place.
func (x *index) placeRuns() {
	width := max(bits.Len(uint(len(x.tokens)))-2, 1)
	x.bucketShift = 64 - width
	x.buckets = memory.Make[uint32](1 << width)[:1<<width]
	x.eachItem(func(_ *item, hashes []uint64) {
		for _, hash := range hashes {
			x.buckets[hash>>x.bucketShift]++
		}
	})
	var total uint32
	for i, n := range x.buckets {
		x.buckets[i] = total
		total += n
	}
	x.runs = memory.Make[uint32](int(total))[:total]
	x.eachItem(func(it *item, hashes []uint64) {
		for i, hash := range hashes {
			next := &x.buckets[hash>>x.bucketShift]
			x.runs[*next] = it.start + uint32(i)
			*next++
		}
	})
}

func filterBits(hash uint64) uint64 {
	return 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) | 1<<(hash>>18&63) | 1<<(hash>>24&63)
}

// gather fills passed with the places of the hashes that have their first two bits in the filter.
// It takes no branch that waits for the filter, so its cache misses overlap.
func (x *index) gather(passed []int32, hashes []uint64) []int32 {
	filter, shift, n := x.filter, x.filterShift&63, uint64(0)
	for i, hash := range hashes {
		word := filter[hash>>shift]
		passed[n] = int32(i)
		n += word >> (hash & 63) & (word >> (hash >> 6 & 63)) & 1
	}
	return passed[:n]
}

// mayHave is false for nearly all runs that no item has.
func (x *index) mayHave(hash uint64) bool {
	wanted := filterBits(hash)
	return x.filter[hash>>(x.filterShift&63)]&wanted == wanted
}

// appendRuns appends the runs that are evidence and have these tokens, whose shingle has this hash.
func (x *index) appendRuns(dst []uint32, hash uint64, tokens []uint64) []uint32 {
	bucket := hash >> x.bucketShift
	var start uint32
	if bucket > 0 {
		start = x.buckets[bucket-1]
	}
	for _, run := range x.runs[start:x.buckets[bucket]] {
		if x.equal(x.run(run), tokens) {
			dst = append(dst, run)
		}
	}
	return dst
}

// equal compares some of the items' tokens with those of a text.
func (x *index) equal(tokens []uint32, hashes []uint64) bool {
	return slices.EqualFunc(tokens, hashes, func(place uint32, hash uint64) bool { return x.vocabulary[place] == hash })
}

func (x *index) run(place uint32) []uint32 { return x.tokens[place:][:x.shingle] }
