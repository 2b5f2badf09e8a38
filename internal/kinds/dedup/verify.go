package dedup

import (
	"encoding/binary"
	"math"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/kinds/dedup/exact"
	"github.com/minwise/minwise/internal/memory"
)

// A verifier holds the sets of one route, which arrive in keep order.
type verifier struct {
	task
	candidates *engine.Stream[candidates]
	out        *engine.Sender[matched]
	shingler
	references *documents.References
	spans      []documents.Span
	joined     []byte // content that arrives in several records

	route uint64
	cache *exact.Cache
	ranks []rank // by place in the cache
	// places is a hash table of the documents in the cache. A Go map took a twentieth of this
	// stage's time.
	places []place
	serial int32 // of the document that is arriving, from 1

	before  []int32
	matches []exact.Match
	record  shuffle.Record
}

type place struct {
	doc    int64 // plus 1
	place  int32
	listed int32 // the serial of the last document to list this one
}

// verify computes the exact resemblance of candidate pairs.
func (t task) verify() error {
	listed, err := shortBands.candidates.Sorted(t.Attempt, t.Index, engine.EighthOfMemory, joinCandidates, longBands.candidates)
	if err != nil {
		return err
	}
	in, err := contents.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	v := &verifier{
		task: t, candidates: listed, out: verified.Sender(t.Attempt), shingler: shingler{tokens: t.NewTokenizer(), width: t.Spec.Shingle},
		references: t.NewReferences(), route: math.MaxUint64, cache: exact.NewCache(t.job.setThreshold(), t.Space.Share(4)),
	}
	defer v.cache.Close()
	for ; in.More; in.Advance() {
		if err := v.receive(&in.Head); err != nil {
			return err
		}
	}
	t.Count("intersected", v.cache.Intersected)
	return nil
}

func (v *verifier) receive(c *content) error {
	if c.route != v.route {
		v.startRoute(c.route)
	}
	data := c.data
	if len(data) < c.size {
		v.joined = append(memory.Grow(v.joined[:c.offset], c.size-c.offset), data...)
		if len(v.joined) < c.size {
			return nil
		}
		data = v.joined
	}
	if err := v.load(c, data); err != nil {
		return err
	}
	if err := v.compare(c.rank); err != nil || !c.caches {
		return err
	}
	return v.cacheSet(c.rank)
}

// load makes a candidate's whole content the loaded set.
func (v *verifier) load(c *content, data shuffle.Fields) (err error) {
	v.spans = v.spans[:0]
	switch {
	case c.form == asSet:
		v.tokens.Hashed = memory.Words(v.tokens.Hashed, data)
		v.cache.Load(v.tokens.Hashed, c.marks)
		return nil
	case c.form == asReference:
		data, err = v.references.Follow(data)
		if err != nil {
			return err
		}
	case c.hasSpans:
		v.spans = documents.TakeSpans(&data, v.spans)
	}
	shingles, marks, digest := v.shingles(markedText{data, v.spans, c.marks})
	if digest != c.digest {
		return v.Changed(c.rank.Doc)
	}
	v.cache.Load(shingles, marks)
	return nil
}

func (v *verifier) startRoute(route uint64) {
	v.route = route
	v.ranks = v.ranks[:0]
	v.places = zeroed(v.places, 16)
	v.serial = 0
	v.cache.Reset()
}

// find returns a document's slot, or the empty one where it would go.
func (v *verifier) find(doc int64) *place {
	for i := uint64(doc) * 0x9e3779b97f4a7c15 >> 32; ; i++ {
		if p := &v.places[i&uint64(len(v.places)-1)]; p.doc == doc+1 || p.doc == 0 {
			return p
		}
	}
}

func (v *verifier) cacheSet(b rank) error {
	first := len(v.ranks)
	v.ranks = append(v.ranks, b)
	if 4*len(v.ranks) > len(v.places) {
		v.places = zeroed(v.places, 2*len(v.places))
		first = 0
	}
	for i := first; i < len(v.ranks); i++ {
		*v.find(v.ranks[i].Doc) = place{doc: v.ranks[i].Doc + 1, place: int32(i)}
	}
	return v.cache.Keep()
}

// listBefore fills v.before with the places of a document's candidates, each once.
func (v *verifier) listBefore(b rank) {
	v.before = v.before[:0]
	v.serial++
	in := v.candidates
	for ; in.More && (in.Head.route < v.route || in.Head.route == v.route && !b.Before(in.Head.rank)); in.Advance() {
		if in.Head.route != v.route || in.Head.rank != b {
			continue
		}
		var doc int64
		for steps := in.Head.before; len(steps) > 0; {
			step, n := binary.Varint(steps)
			doc += step
			steps = steps[n:]
			// Only a document of an earlier run whose text is lost has no set.
			if p := v.find(doc); p.doc != 0 && p.listed != v.serial {
				p.listed = v.serial
				v.before = append(v.before, p.place)
			}
		}
	}
}

// compare sends all the matches of the loaded set among its candidates.
func (v *verifier) compare(b rank) (err error) {
	v.listBefore(b)
	v.matches, err = v.cache.Match(v.matches[:0], v.before, 0)
	if err != nil || len(v.matches) == 0 {
		return err
	}
	v.record = v.record[:0]
	for _, m := range v.matches {
		v.record = match{v.ranks[m.Place], v.similarity(m.Resemblance)}.append(v.record)
	}
	v.out.Send(v.Map.RangeOf(b.Doc), matched{b.Doc, shuffle.Fields(v.record)})
	return nil
}

// similarity turns the resemblance of two stored sets into that of their documents. For sketches
// it is the share of equal values, less those that are equal by chance.
func (t task) similarity(resemblance float64) float64 {
	if t.job.exact() {
		return resemblance
	}
	k := float64(t.Spec.Hashes)
	equal := math.Round(2 * k * resemblance / (1 + resemblance))
	if t.job.BandBits == 32 {
		return equal / k
	}
	chance := math.Exp2(-float64(t.job.BandBits))
	return (equal/k - chance) / (1 - chance)
}
