package decontaminate

import (
	"fmt"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
)

func (t task) buildIndex() (*index, error) {
	stored, err := loadSettings(t.Plan)
	if err != nil {
		return nil, err
	}
	var size sizes
	err = readPinned(t.Ctx, t.Store, t.Plan, sizesSection, func(f shuffle.Fields) error {
		size = decodeSizes(f)
		return nil
	})
	if err != nil {
		return nil, err
	}
	b := newIndexBuilder(newRule(t.Spec, stored.Rule), &t.NewTokenizer().Tokenizer, size)
	err = EachItem(t.Ctx, t.Store, t.Plan, func(pinned Item) error {
		b.add(pinned)
		return t.Ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	x := b.finish()
	t.Count("indexes_built", 1)
	for i, benchmark := range t.Spec.Benchmarks {
		isSearched := func(it item) bool { return int(it.benchmark) == i && it.method != tooShort }
		if !x.countsTokens && !slices.ContainsFunc(x.items, isSearched) {
			return nil, &job.SpecError{Message: fmt.Sprintf("benchmark %s: no item can be searched for, since each is too short or only repeats itself "+
				"or the others: check --benchmark-field, or lower --benchmark-shingle", benchmark.Name)}
		}
	}
	return x, t.Ctx.Err()
}

// An indexBuilder takes the items in order of benchmark.
type indexBuilder struct {
	x         *index
	tokenizer *text.Tokenizer
	// places finds a token's hash in the vocabulary, and seen holds the digests of the items.
	places map[uint64]uint32
	seen   map[uint64]struct{}
	added  int32
	hashes []uint64
	spans  []text.Span
}

// newIndexBuilder makes room for items of the given sizes.
func newIndexBuilder(r rule, tokenizer *text.Tokenizer, size sizes) *indexBuilder {
	x := &index{
		rule: r, items: make([]item, 0, size.items+1), ids: make([]byte, 0, size.idBytes),
		tokens: memory.Make[uint32](int(size.tokens)), answers: memory.Make[uint32](int(size.answerTokens)),
	}
	return &indexBuilder{x: x, tokenizer: tokenizer, places: map[uint64]uint32{}, seen: map[uint64]struct{}{}}
}

func (b *indexBuilder) nextItem(benchmark int) item {
	x := b.x
	return item{
		benchmark: int32(benchmark), number: b.added,
		start: uint32(len(x.tokens)), answerStart: uint32(len(x.answers)), idStart: uint32(len(x.ids)),
	}
}

func (b *indexBuilder) add(pinned Item) {
	for i, spelling := range pinned.spellings() {
		x, added := b.x, b.nextItem(pinned.Benchmark)
		x.answers = b.appendTokens(x.answers, pinned.Answer)
		x.tokens = b.appendTokens(x.tokens, spelling)
		digest := xxh3.HashSeed(memory.Bytes(b.hashes), uint64(pinned.Benchmark))
		_, isSeen := b.seen[digest]
		added.isCopy = isSeen || i > 0
		b.seen[digest] = struct{}{}
		x.items = append(x.items, added)
		x.ids = append(x.ids, pinned.ID...)
	}
	b.added++
}

// tokensOfLast returns the hashes of the tokens of the item that was added last.
func (b *indexBuilder) tokensOfLast() []uint64 { return b.hashes }

func (b *indexBuilder) appendTokens(to []uint32, content []byte) []uint32 {
	x := b.x
	b.hashes, _ = b.tokenizer.Hashes(b.hashes[:0], content)
	b.spans = b.spans[:0]
	for i, hash := range b.hashes {
		place, known := b.places[hash]
		if !known {
			if len(b.spans) == 0 {
				b.spans = b.tokenizer.Spans(b.spans, content)
			}
			place = uint32(len(x.vocabulary))
			b.places[hash] = place
			x.vocabulary = append(x.vocabulary, hash)
			x.kinds = append(x.kinds, x.kindOf(content[b.spans[i].Start:b.spans[i].End]))
		}
		to = append(to, place)
	}
	return to
}

func (b *indexBuilder) finish() *index {
	b.x.items = append(b.x.items, b.nextItem(0))
	b.x.placeRuns()
	b.x.sift()
	return b.x
}
