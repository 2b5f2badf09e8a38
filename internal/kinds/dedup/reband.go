package dedup

import (
	"math"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/kinds/dedup/exact"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/sketch/family"
)

// Near-copies in an open list go for its first documents, which leaves decide little to search. But
// the members of some dense groups mostly stay: form letters, and the products of one shop. Such a
// document does not match the head of its list, and is called loose. No shingle of it need be rare,
// so it is banded again, with more and longer bands that only close pairs share.

// manyOpenPostings is the most that decide searches alone, which misses nothing. Only tests change it.
var manyOpenPostings int64 = 100_000

const (
	countOpenPostings = "open_postings"
	countLoose        = "loose_documents"
	// maxHeads bounds the sets that a task holds of those that head a list.
	maxHeads = 4096
)

// longBanding returns bands of which a pair at the threshold shares about one in 35, and enough of
// them for the job to keep its promise of 0.99.
func longBanding(threshold, recall float64) sketch.Banding {
	const perBand, maxRows = 0.028, 32
	loss := min(max(1-0.99/recall, 0.0005), 0.005)
	rows := maxRows
	if threshold < 1 {
		rows = min(max(int(math.Round(math.Log(perBand)/math.Log(threshold))), 1), maxRows)
	}
	banding := sketch.Banding{Bands: 1, Rows: rows}
	for banding.Probability(threshold) < 1-loss {
		banding.Bands++
	}
	return banding
}

type rebander struct {
	task
	keys        *keySender
	sketches    *sketchCursor
	own, heads  *setFinder
	cache       *exact.Cache
	cachedHeads map[int64]cachedHead
	hashers     []*family.Hasher

	words, ownWords []uint64
	minhash         sketch.MinHash
	matches         []exact.Match
}

type cachedHead struct {
	rank
	place int32
}

// reband sends the long band keys of the loose documents in its range.
func (t task) reband() error {
	if open, err := t.SumOf(joinStage, countOpenPostings); open <= manyOpenPostings || err != nil {
		return err
	}
	in, err := openPostings.Sorted(t.Attempt, t.Index, engine.QuarterOfMemory)
	if err != nil {
		return err
	}
	_, end := t.Map.Range(t.Index)
	r := &rebander{
		task: t, keys: t.newKeySender(longBands), sketches: t.newSketchCursor(), own: t.newSetFinder(end), heads: t.newSetFinder(0),
		cache: exact.NewCache(t.job.setThreshold(), t.Space.Share(8)), cachedHeads: map[int64]cachedHead{},
	}
	defer r.cache.Close()
	if err := r.makeHashers(); err != nil {
		return err
	}
	loose := looseDocuments.Sender(t.Attempt)
	for in.More {
		doc, head := in.Head.doc, in.Head.head
		for ; in.More && in.Head.doc == doc; in.Advance() {
			head = min(head, in.Head.head)
		}
		isLoose, err := r.bandIfLoose(doc, head)
		if err != nil {
			return err
		}
		if isLoose {
			loose.Send(0, doc)
			t.Count(countLoose, 1)
		}
	}
	r.keys.flush()
	return nil
}

func (r *rebander) makeHashers() error {
	for left, seed := r.job.long.Bands*r.job.long.Rows, *r.Spec.Seed; left > 0; left -= family.MaxHashes {
		seed = seed*0x9e3779b97f4a7c15 + 1
		hasher, err := family.NewHasher(family.Params{Family: family.Multiply, Hashes: min(left, family.MaxHashes), Seed: seed})
		if err != nil {
			return err
		}
		r.hashers = append(r.hashers, hasher)
	}
	return nil
}

func (r *rebander) cacheHead(doc int64) (cachedHead, error) {
	if head, cached := r.cachedHeads[doc]; cached {
		return head, nil
	}
	if len(r.cachedHeads) == maxHeads {
		clear(r.cachedHeads)
		r.cache.Reset()
	}
	set, err := r.heads.find(doc)
	if err != nil {
		return cachedHead{}, err
	}
	r.words = memory.Words(r.words, set.shingles)
	r.cache.Load(r.words, set.marks)
	head := cachedHead{set.rank, int32(len(r.cachedHeads))}
	r.cachedHeads[doc] = head
	return head, r.cache.Keep()
}

func (r *rebander) bandIfLoose(doc, headDoc int64) (isLoose bool, err error) {
	head, err := r.cacheHead(headDoc)
	if err != nil {
		return false, err
	}
	set, err := r.own.find(doc)
	if err != nil {
		return false, err
	}
	r.words = memory.Words(r.words, set.shingles)
	r.cache.Load(r.words, set.marks)
	if head.Before(set.rank) && r.meets(headDoc, doc) {
		r.matches, err = r.cache.Match(r.matches[:0], []int32{head.place}, 1)
		if err != nil || len(r.matches) > 0 {
			return false, err
		}
	}
	// A copy on another site has no template of its own there, so the head's counts too.
	r.ownWords, err = r.cache.AppendOwn(r.ownWords[:0], head.place)
	if err != nil {
		return false, err
	}
	r.sendKeys(set)
	return true, r.Ctx.Err()
}

// sendKeys bands a document by its own shingles. Pages with the same title match on all their
// shingles, so those meet by their short bands, apart from the pages with other titles.
func (r *rebander) sendKeys(set storedSet) {
	own := r.ownWords
	if len(own) == 0 {
		own = r.words
	}
	r.minhash = r.minhash[:0]
	for _, hasher := range r.hashers {
		r.minhash = sketch.AppendMinHash(r.minhash, hasher, own)
	}
	r.keys.sendBands(set.rank, r.minhash, r.job.long, 0, 0)
	if set.marks.IsPage && len(r.ownWords) < len(r.words) && r.sketches.MoveTo(set.rank.Doc) && r.sketches.load() {
		r.keys.sendBands(set.rank, r.sketches.values(), sketch.Banding{Bands: r.Spec.Bands, Rows: r.Spec.Rows}, r.job.long.Bands, set.marks.Title)
	}
}

// A listRole says what decide does with a document's open postings.
type listRole int

const (
	// unbanded has no long bands, so it is compared with every kept document of its lists.
	unbanded listRole = iota
	// stillDense is loose, but shares a long band with too many to have been compared with them.
	stillDense
	// banded has been compared with the other loose documents, and so has bandedHead, which heads a list.
	banded
	bandedHead
)

// A docList reads a stored list of documents in order.
type docList struct {
	in   *engine.Reader[int64]
	more bool
}

func (t task) openDocList(channel *engine.Channel[int64]) (*docList, error) {
	in, err := channel.Open(t.Attempt, t.Index, 0)
	if err != nil {
		return nil, err
	}
	t.Defer(func() error {
		_ = in.Close() // checksums vouch for what was read
		return in.Err()
	})
	return &docList{in, in.Next()}, nil
}

// has takes documents in order.
func (l *docList) has(doc int64) bool {
	for l.more && l.in.Value() < doc {
		l.more = l.in.Next()
	}
	return l.more && l.in.Value() == doc
}
