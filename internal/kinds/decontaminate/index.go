package decontaminate

import (
	"math/bits"
	"slices"
	"sort"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text"
)

// An index finds the runs of the items' tokens. A run is a shingle, named by the place of its
// first token among those of all items. It is read-only once it is built.
type index struct {
	shingle int
	items   []item // and one more, where the last ends
	ids     []byte
	// tokens and answers hold places in vocabulary, which holds the tokens' hashes.
	tokens, answers []uint32
	vocabulary      []uint64

	// runs holds those that are evidence, by bucket of their hash. buckets holds where each ends.
	runs, buckets []uint32
	bucketShift   int
	// filter has three bits in one word for each of those runs, and spares most searches a bucket.
	filter      []uint64
	filterShift int
	// shared marks the tokens that lie in a run which many items of their benchmark have.
	shared bitset
}

type item struct {
	benchmark int32
	// start, answerStart and idStart are places in the index's lists.
	start, answerStart, idStart uint32
	// own counts the tokens that are not shared, and runs the runs that are evidence.
	own, runs int32
	// isCopy says that an item before it in its benchmark has the same tokens.
	isCopy bool
	// repeats says that one of its runs stands in it twice.
	repeats  bool
	tooShort bool
}

type bitset []uint64

func newBitset(size int) bitset { return make(bitset, size/64+1) }

func (b bitset) set(i uint32) { b[i/64] |= 1 << (i % 64) }

func (b bitset) has(i uint32) bool { return b[i/64]>>(i%64)&1 != 0 }

func (t task) buildIndex() (*index, error) {
	var size sizes
	err := readPinned(t.Ctx, t.Store, t.Plan, sizesSection, func(f shuffle.Fields) error {
		size = decodeSizes(f)
		return nil
	})
	if err != nil {
		return nil, err
	}
	x := &index{
		shingle: t.Spec.BenchmarkShingle, items: make([]item, 0, size.items+1), ids: make([]byte, 0, size.idBytes),
		tokens: memory.Make[uint32](int(size.tokens)), answers: memory.Make[uint32](int(size.answerTokens)),
	}
	if err := t.loadItems(x); err != nil {
		return nil, err
	}
	x.placeRuns()
	x.sift(t.Spec.Coverage)
	t.Count("indexes_built", 1)
	return x, t.Ctx.Err()
}

func (t task) loadItems(x *index) error {
	tokenizer := t.NewTokenizer()
	places := map[uint64]uint32{}
	appendTokens := func(dst []uint32) []uint32 {
		for _, hash := range tokenizer.Hashed {
			place, known := places[hash]
			if !known {
				place = uint32(len(x.vocabulary))
				places[hash] = place
				x.vocabulary = append(x.vocabulary, hash)
			}
			dst = append(dst, place)
		}
		return dst
	}
	next := func(benchmark int) item {
		return item{benchmark: int32(benchmark), start: uint32(len(x.tokens)), answerStart: uint32(len(x.answers)), idStart: uint32(len(x.ids))}
	}
	seen := map[uint64]struct{}{}
	err := EachItem(t.Ctx, t.Store, t.Plan, func(pinned Item) error {
		added := next(pinned.Benchmark)
		tokenizer.Read(pinned.Text)
		digest := xxh3.HashSeed(memory.Bytes(tokenizer.Hashed), uint64(pinned.Benchmark))
		_, added.isCopy = seen[digest]
		seen[digest] = struct{}{}
		x.items = append(x.items, added)
		x.tokens = appendTokens(x.tokens)
		tokenizer.Read(pinned.Answer)
		x.answers = appendTokens(x.answers)
		x.ids = append(x.ids, pinned.ID...)
		return nil
	})
	x.items = append(x.items, next(0))
	return err
}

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

func filterBits(hash uint64) uint64 { return 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) }

// mayHave is false for most runs that no item has.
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
		if slices.EqualFunc(x.run(run), tokens, func(place uint32, hash uint64) bool { return x.vocabulary[place] == hash }) {
			dst = append(dst, run)
		}
	}
	return dst
}

func (x *index) run(place uint32) []uint32 { return x.tokens[place:][:x.shingle] }
