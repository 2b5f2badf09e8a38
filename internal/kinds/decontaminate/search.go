package decontaminate

import (
	"cmp"
	"maps"
	"slices"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/text"
)

// A searcher is the state of one search task.
type searcher struct {
	task
	*index
	hits     *engine.Sender[hit]
	findings map[int]finding

	document *documents.Scanned
	shingles []uint64
	passed   []int32 // the document's shingles that passed the filter
	runs     []uint32
	matches  []match
	// spans and answers are worked out for a document when its first hit needs them.
	spans   []text.Span
	answers answerFinder
}

// A match is a run of an item, at a token of the document.
type match struct {
	run   uint32
	token int32
}

// search reads a shard, and finds the items that each document contains.
func (t task) search() error {
	x, err := t.sharedIndex.Get(t.buildIndex)
	if err != nil {
		return err
	}
	s := &searcher{task: t, index: x, hits: hits.Sender(t.Attempt), findings: map[int]finding{}}
	if err := t.Scan(documents.ScanOptions{}, s.searchDocument); err != nil {
		return err
	}
	found := findings.Sender(t.Attempt)
	for _, item := range slices.Sorted(maps.Keys(s.findings)) {
		found.Send(0, s.findings[item])
	}
	short := shortItems.Sender(t.Attempt)
	for item := 0; t.Index == 0 && item < x.count(); item++ {
		if x.items[item].tooShort {
			short.Send(0, item)
		}
	}
	return nil
}

func (s *searcher) searchDocument(d *documents.Scanned) error {
	if len(d.Hashed) < s.shingle {
		return nil
	}
	s.document = d
	s.findMatches()
	s.spans = s.spans[:0]
	s.answers.reset()
	slices.SortFunc(s.matches, func(a, b match) int { return cmp.Or(cmp.Compare(a.run, b.run), cmp.Compare(a.token, b.token)) })
	for rest := s.matches; len(rest) > 0; {
		item := s.itemOf(rest[0].run)
		n := 1
		for n < len(rest) && rest[n].run < s.index.items[item+1].start {
			n++
		}
		s.judge(item, rest[:n])
		rest = rest[n:]
	}
	return nil
}

func (s *searcher) findMatches() {
	tokens := s.document.Hashed
	s.shingles = text.Shingles(append(s.shingles[:0], tokens...), s.shingle)
	// Gathering first takes no branch that waits for the filter, so its cache misses overlap.
	s.passed = slices.Grow(s.passed[:0], len(s.shingles))[:len(s.shingles)]
	passed, x, n := s.passed, s.index, 0
	for token, hash := range s.shingles {
		passed[n] = int32(token)
		if x.mayHave(hash) {
			n++
		}
	}
	s.matches = s.matches[:0]
	for _, token := range passed[:n] {
		s.runs = x.appendRuns(s.runs[:0], s.shingles[token], tokens[token:][:s.shingle])
		for _, run := range s.runs {
			s.matches = append(s.matches, match{run, token})
		}
	}
}

// judge takes the document's matches with one item, in order of run.
func (s *searcher) judge(number int, matches []match) {
	it := &s.index.items[number]
	if it.tooShort {
		return
	}
	var covered coverCounter
	for i, m := range matches {
		if i == 0 || m.run != matches[i-1].run {
			covered.add(s.index, m.run)
		}
	}
	coverage := s.coverage(it, covered)
	found := s.findings[number]
	found.item = number
	found.bestCoverage = max(found.bestCoverage, coverage)
	if coverage >= s.Spec.Coverage {
		found.documents++
		s.sendHit(number, coverage, matches, int(covered.runs))
	}
	s.findings[number] = found
}

func (s *searcher) sendHit(number int, coverage float64, matches []match, runs int) {
	d, it := s.document, &s.index.items[number]
	if len(s.spans) == 0 {
		s.spans = d.Spans(s.spans, d.Text)
	}
	first, last := tightest(matches, runs)
	h := hit{
		place: d.Place, benchmark: int(it.benchmark), coverage: coverage, itemID: s.id(number),
		start: int64(s.spans[first].Start), end: int64(s.spans[int(last)+s.shingle-1].End),
	}
	if answer := s.index.answers[it.answerStart:s.index.items[number+1].answerStart]; len(answer) > 0 {
		h.knowsAnswer = true
		h.hasAnswer = s.answers.has(s, answer)
	}
	s.hits.Send(0, h)
}

// tightest returns the first and last token at which a run starts, in the shortest passage that
// has all the different runs of some matches, and the matches next to it. It reorders them.
func tightest(matches []match, runs int) (first, last int32) {
	slices.SortFunc(matches, func(a, b match) int { return cmp.Compare(a.token, b.token) })
	inPassage := make(map[uint32]int, runs)
	from, to := 0, len(matches)-1
	for start, end := 0, 0; end < len(matches); end++ {
		inPassage[matches[end].run]++
		for inPassage[matches[start].run] > 1 {
			inPassage[matches[start].run]--
			start++
		}
		if len(inPassage) == runs && matches[end].token-matches[start].token < matches[to].token-matches[from].token {
			from, to = start, end
		}
	}
	for from > 0 && matches[from-1].token == matches[from].token-1 {
		from--
	}
	for to+1 < len(matches) && matches[to+1].token == matches[to].token+1 {
		to++
	}
	return matches[from].token, matches[to].token
}
