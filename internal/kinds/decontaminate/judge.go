package decontaminate

import (
	"cmp"
	"slices"

	"github.com/minwise/minwise/internal/text"
)

// judge takes the text's matches with one item, in order of run.
func (s *searcher) judge(number int, matches []match) {
	it := &s.items[number]
	s.covered = s.covered[:0]
	var runs int32
	for i, m := range matches {
		if i == 0 || m.run != matches[i-1].run {
			s.covered = s.appendCovered(s.covered, m.run)
			runs++
		}
	}
	inRuns := len(s.covered)
	for _, m := range matches {
		s.bridge(number, m)
	}
	if len(s.covered) > inRuns {
		slices.Sort(s.covered)
		s.covered = slices.Compact(s.covered)
	}
	evidence := s.evidence(it, runs, s.covered)
	coverage := float64(evidence) / float64(it.own)
	s.noteCoverage(number, coverage)
	if !s.isHit(it, evidence) {
		return
	}
	passage := shortestPassage(matches, int(runs))
	first, last := len(s.tokens), 0
	for _, m := range passage {
		from, to := s.bridge(number, m)
		first, last = min(first, from), max(last, to)
	}
	s.addHit(number, coverage, first, last)
}

// bridge follows the item and the text from both ends of a match, if a changed number ends it.
// It adds the tokens that they share to s.covered, and returns the text's first and last token
// that the match has with those.
func (s *searcher) bridge(number int, m match) (first, last int) {
	first, last = int(m.token), int(m.token)+s.shingle-1
	offset := int(m.run) - first
	return s.follow(number, first, offset, -1), s.follow(number, last, offset, 1)
}

// follow walks from a token of the text, whose place in the item is offset more. It stops where
// they differ in anything but a single number, and covers the tokens up to the last word before that.
func (s *searcher) follow(number, from, offset, step int) (reached int) {
	start, end := int(s.items[number].start), int(s.items[number+1].start)
	reached = from
	wasChanged := false
	for token := from + step; token >= 0 && token < len(s.tokens) && token+offset >= start && token+offset < end; token += step {
		entry := s.index.tokens[token+offset]
		isChanged, isNumber := s.vocabulary[entry] != s.tokens[token], s.kinds[entry].isNumber
		if isChanged && (wasChanged || !isNumber || !s.isNumber(token)) || !isChanged && token == from+step {
			break
		}
		for ; !isNumber && reached != token; reached += step {
			s.covered = append(s.covered, uint32(reached+step+offset))
		}
		wasChanged = isChanged
	}
	return reached
}

func (s *searcher) isNumber(token int) bool {
	span := s.spanOf(token)
	return s.kindOf(s.text[span.Start:span.End]).isNumber
}

func (s *searcher) spanOf(token int) text.Span {
	if len(s.spans) == 0 {
		s.spans = s.tokenizer.Spans(s.spans, s.text)
	}
	return s.spans[token]
}

// judgeVerbatim takes the matches of the one run that the index has of an item.
func (s *searcher) judgeVerbatim(number int, matches []match) {
	start := s.items[number].start
	tokens := s.index.tokens[start:s.items[number+1].start]
	for _, m := range matches {
		first := int(m.token) - int(m.run-start)
		if first >= 0 && first+len(tokens) <= len(s.tokens) && s.equal(tokens, s.tokens[first:][:len(tokens)]) {
			s.noteCoverage(number, 1)
			s.addHit(number, 1, first, first+len(tokens)-1)
			return
		}
	}
}

func (s *searcher) noteCoverage(number int, coverage float64) {
	pinned := int(s.items[number].number)
	found := s.findings[pinned]
	found.item = pinned
	found.bestCoverage = max(found.bestCoverage, coverage)
	s.findings[pinned] = found
}

// addHit takes the first and last token of the passage.
func (s *searcher) addHit(number int, coverage float64, first, last int) {
	start, end := int(s.spanOf(first).Start), int(s.spanOf(last).End)
	for level := s.depth - 1; level >= 0; level-- {
		start, end = s.levels[level].placeOf(start), s.levels[level].placeOf(end)
	}
	it := &s.items[number]
	h := hit{benchmark: int(it.benchmark), coverage: coverage, itemID: s.id(number), start: int64(start), end: int64(end)}
	if answer := s.index.answers[it.answerStart:s.items[number+1].answerStart]; len(answer) > 0 {
		h.knowsAnswer = true
		h.hasAnswer = s.answers.has(s, answer)
	}
	s.found = append(s.found, foundItem{int(it.number), h})
}

// shortestPassage returns the matches in the first of the shortest passages that have all their
// different runs. It reorders them.
func shortestPassage(matches []match, runs int) []match {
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
	return matches[from : to+1]
}
