package index

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/minwise/minwise/internal/anchorindex"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/keyindex"
)

// A searcher answers queries in batches, so that each block and document is read once for many.
type searcher struct {
	*library
	// limit is the most hits of a query, or 0.
	limit int
	marks bool

	batch      []*query
	batchBytes int
	tokenizer  documents.Tokenizer
	finder     anchorindex.Finder
	document   sequence
}

// A batch is full with either of these.
const (
	batchQueries = 8192
	batchBytes   = 4 << 20
)

func (s *searcher) isFull() bool { return len(s.batch) >= batchQueries || s.batchBytes >= batchBytes }

// add puts a query into the batch, unless it has fewer tokens than a window. It returns their number.
func (s *searcher) add(id string, data []byte) (tokens int) {
	z := &s.tokenizer
	z.Model, s.finder.Window = s.model, s.window
	z.KeepWide()
	z.Read(data)
	if len(z.Hashed) < s.window {
		return len(z.Hashed)
	}
	q := &query{id: id}
	q.read(z, s.window)
	q.describe(z, data)
	s.finder.Each(z.Hashed, func(stretch anchorindex.Stretch) { q.keys = append(q.keys, stretch.Key) })
	slices.Sort(q.keys)
	q.keys = slices.Compact(q.keys)
	s.batch = append(s.batch, q)
	s.batchBytes += len(data)
	return len(q.spans)
}

// answer empties the batch, and returns its queries with their hits, best first.
func (s *searcher) answer() ([]*query, error) {
	batch := s.batch
	s.batch, s.batchBytes = nil, 0
	if err := s.findCandidates(batch); err != nil {
		return nil, err
	}
	// Each round checks more candidates of the queries that still lack hits.
	for size := cmp.Or(s.limit, math.MaxInt); ; size = min(size, math.MaxInt/4) * 4 {
		wanted := map[int64][]*query{}
		for _, q := range batch {
			if s.limit > 0 && len(q.hits) >= s.limit {
				continue
			}
			n := min(size, len(q.unchecked))
			for _, doc := range q.unchecked[:n] {
				wanted[doc] = append(wanted[doc], q)
			}
			q.unchecked = q.unchecked[n:]
		}
		if len(wanted) == 0 {
			break
		}
		err := s.fetch(slices.Sorted(maps.Keys(wanted)), func(doc int64, r *run, t *anchorindex.Text) { s.check(doc, r, t, wanted[doc]) })
		if err != nil {
			return nil, err
		}
	}
	for _, q := range batch {
		slices.SortFunc(q.hits, func(a, b *hit) int {
			return cmp.Or(cmp.Compare(b.Tokens, a.Tokens), cmp.Compare(b.Resemblance, a.Resemblance), cmp.Compare(a.doc, b.doc))
		})
		q.hits = q.hits[:min(len(q.hits), cmp.Or(s.limit, math.MaxInt))]
	}
	return batch, nil
}

func (s *searcher) findCandidates(batch []*query) error {
	var keys []keyindex.Key
	for _, q := range batch {
		keys = append(keys, q.keys...)
	}
	slices.Sort(keys)
	keys = slices.Compact(keys)
	docsOf, err := s.lookup(keys)
	if err != nil {
		return err
	}
	type candidate struct{ doc, anchors int64 }
	var docs []int64
	var candidates []candidate
	for _, q := range batch {
		docs, candidates = docs[:0], candidates[:0]
		for _, key := range q.keys {
			i, _ := slices.BinarySearch(keys, key)
			docs = append(docs, docsOf[i]...)
		}
		slices.Sort(docs)
		for i, doc := range docs {
			if i == 0 || doc != docs[i-1] {
				candidates = append(candidates, candidate{doc: doc})
			}
			candidates[len(candidates)-1].anchors++
		}
		slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Or(cmp.Compare(b.anchors, a.anchors), cmp.Compare(a.doc, b.doc)) })
		for _, c := range candidates {
			q.unchecked = append(q.unchecked, c.doc)
		}
		q.candidates = len(candidates)
	}
	return nil
}

// check compares a document with the queries whose candidate it is.
func (s *searcher) check(doc int64, r *run, t *anchorindex.Text, queries []*query) {
	d := &s.document
	d.read(t.Tokenizer, s.window)
	for _, q := range queries {
		if q.firstOf == nil {
			q.indexWindows()
		}
		runs, covered := q.sharedRuns(d, s.window)
		if len(runs) == 0 {
			continue
		}
		d.describe(t.Tokenizer, t.Bytes)
		h := q.newHit(d, runs, covered)
		h.doc, h.ID, h.Source, h.Row, h.Result = doc, t.ID, t.Piece.Name, t.Row, r.out
		if s.marks {
			h.mark(t.Bytes)
		}
		q.hits = append(q.hits, h)
	}
}
