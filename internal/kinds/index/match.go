package index

import (
	"bytes"
	"slices"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/keyindex"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/text"
)

// A hit is a document that shares a window with a query.
type hit struct {
	Query  string `json:"query"`
	ID     string `json:"id"`
	Source string `json:"source"`
	Row    int64  `json:"row"`
	Result string `json:"result"`
	// Tokens counts those of the query that are in a shared window, and Coverage is their share.
	Tokens      int       `json:"tokens"`
	Coverage    float64   `json:"coverage"`
	Resemblance float64   `json:"resemblance"`
	Passages    []overlap `json:"passages"`
	// Candidates counts the documents that share an anchor with the query. No more can be hits.
	Candidates int `json:"candidates"`

	doc    int64
	marked []report.Stretch
}

// An overlap is a run of tokens that both texts have, by its bytes in each.
type overlap struct {
	Start      int `json:"start"`
	End        int `json:"end"`
	QueryStart int `json:"query_start"`
	QueryEnd   int `json:"query_end"`
	Tokens     int `json:"tokens"`
}

// shingleWidth is that of the resemblance, as in a default dedup job.
const shingleWidth = 5

// A sequence is the tokens of a text, in the forms that matching needs.
type sequence struct {
	spans []text.Span
	wide  []byte
	// windows holds the hash of each, and shingles is a sorted set.
	windows, shingles []uint64
}

// read takes the tokens that a tokenizer has just read, and their wide form.
func (s *sequence) read(z *documents.Tokenizer, window int) {
	s.wide = append(s.wide[:0], *z.Wide...)
	s.windows = text.Shingles(append(s.windows[:0], z.Hashed...), window)
	s.shingles = text.Shingles(append(s.shingles[:0], z.Hashed...), shingleWidth)
	s.spans = s.spans[:0]
}

// describe adds what only a hit needs.
func (s *sequence) describe(z *documents.Tokenizer, data []byte) {
	if len(s.spans) == 0 {
		s.spans = z.Spans(s.spans, data)
		slices.Sort(s.shingles)
		s.shingles = slices.Compact(s.shingles)
	}
}

func (s *sequence) tokens(first, n int) []byte { return s.wide[first*text.WideSize:][:n*text.WideSize] }

// A query is one text to find.
type query struct {
	id string
	sequence
	// firstOf gives the first window with a hash. The bits of filter spare most lookups in it.
	firstOf map[uint64]int
	filter  [64]uint64
	keys    []keyindex.Key

	// unchecked holds the candidates that are left, those with the most anchors first.
	unchecked  []int64
	candidates int
	hits       []*hit
}

func (q *query) indexWindows() {
	q.firstOf = make(map[uint64]int, len(q.windows))
	for i, hash := range slices.Backward(q.windows) {
		q.firstOf[hash] = i
		q.filter[hash>>58] |= 1 << (hash >> 52 & 63)
	}
}

// A sharedRun is some tokens that start at one token of a document, and at one of the query.
type sharedRun struct{ first, queryFirst, tokens int }

// sharedRuns compares each window of a document with the query's, by the tokens' own bytes. It also
// counts the query's tokens that are in any of them.
func (q *query) sharedRuns(d *sequence, window int) (runs []sharedRun, covered int) {
	var isShared []bool // by the first of the query's equal windows
	for i, hash := range d.windows {
		if q.filter[hash>>58]>>(hash>>52&63)&1 == 0 {
			continue
		}
		at, ok := q.firstOf[hash]
		if !ok || !bytes.Equal(d.tokens(i, window), q.tokens(at, window)) {
			continue
		}
		if isShared == nil {
			isShared = make([]bool, len(q.windows))
		}
		isShared[at] = true
		if n := len(runs); n > 0 && q.continues(runs[n-1], d, i+window-1) {
			runs[n-1].tokens++
		} else {
			runs = append(runs, sharedRun{i, at, window})
		}
	}
	for i, end := 0, 0; i < len(isShared); i++ {
		if isShared[q.firstOf[q.windows[i]]] {
			covered += i + window - max(i, end)
			end = i + window
		}
	}
	return runs, covered
}

// continues reports whether a token of the document is the next of a run, on both sides.
func (q *query) continues(r sharedRun, d *sequence, token int) bool {
	next := r.queryFirst + r.tokens
	return token == r.first+r.tokens && next < len(q.spans) && bytes.Equal(d.tokens(token, 1), q.tokens(next, 1))
}

// newHit takes a document that has been described.
func (q *query) newHit(d *sequence, runs []sharedRun, covered int) *hit {
	shared := 0
	for _, shingle := range q.shingles {
		if _, found := slices.BinarySearch(d.shingles, shingle); found {
			shared++
		}
	}
	h := &hit{
		Query: q.id, Tokens: covered, Coverage: float64(covered) / float64(len(q.spans)), Candidates: q.candidates,
		Resemblance: float64(shared) / float64(len(q.shingles)+len(d.shingles)-shared),
	}
	for _, r := range runs {
		h.Passages = append(h.Passages, overlap{
			int(d.spans[r.first].Start), int(d.spans[r.first+r.tokens-1].End),
			int(q.spans[r.queryFirst].Start), int(q.spans[r.queryFirst+r.tokens-1].End), r.tokens,
		})
	}
	return h
}

// shownPassages is how many of a hit's passages a terminal shows.
const shownPassages = 5

func (h *hit) mark(document []byte) {
	var spans []documents.Span
	for _, p := range h.Passages {
		if n := len(spans); n > 0 && p.Start <= spans[n-1].End {
			spans[n-1].End = p.End
		} else {
			spans = append(spans, documents.Span{Start: p.Start, End: p.End})
		}
	}
	h.marked = report.Mark(string(document), spans, shownPassages)
}
