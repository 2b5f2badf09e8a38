package decontaminate

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/text"
)

const countPages = "pages"

// A searcher is the state of one search task.
type searcher struct {
	*index
	hits     *engine.Sender[hit]
	findings map[int]finding
	// pages counts the documents whose text was extracted from HTML.
	pages int64
	// found holds the current document's hits.
	found []foundItem

	// The text that is being searched is the document's, with depth levels of escapes decoded.
	text      []byte
	tokens    []uint64
	depth     int
	levels    [deepestEscaping]unescaped
	tokenizer *documents.Tokenizer
	excerpts  []byte

	shingles []uint64
	passed   [chunkShingles]int32 // the shingles that passed the filter
	runs     []uint32
	matches  []match
	covered  []uint32
	// spans and answers are worked out for a text when it first needs them.
	spans   []text.Span
	answers answerFinder
}

// A match is a run of an item, at a token of the text.
type match struct {
	run   uint32
	token int32
}

type foundItem struct {
	item int
	hit
}

// search reads a shard, and finds the items that each document contains.
func (t task) search() error {
	x, err := t.sharedIndex.Get(t.buildIndex)
	if err != nil {
		return err
	}
	s := &searcher{index: x, hits: hits.Sender(t.Attempt), findings: map[int]finding{}, tokenizer: t.NewTokenizer()}
	if err := t.Scan(documents.ScanOptions{}, s.searchDocument); err != nil {
		return err
	}
	t.Count(countPages, s.pages)
	found := findings.Sender(t.Attempt)
	for _, item := range slices.Sorted(maps.Keys(s.findings)) {
		found.Send(0, s.findings[item])
	}
	short := shortItems.Sender(t.Attempt)
	isSearched := false
	for i := 0; t.Index == 0 && i < x.count(); i++ {
		isSearched = isSearched || x.items[i].method != tooShort
		if x.items[i+1].number == x.items[i].number {
			continue
		}
		if !isSearched {
			short.Send(0, int(x.items[i].number))
		}
		isSearched = false
	}
	return nil
}

func (s *searcher) searchDocument(d *documents.Scanned) error {
	if d.Record.Extracted {
		s.pages++
	}
	s.found, s.text, s.tokens, s.depth = s.found[:0], d.Text, d.Hashed, 0
	s.searchText()
	if !s.countsTokens && s.mayHideItems(d.Text) {
		for s.text, s.depth = d.Text, 0; s.unescape(); {
			s.searchText()
		}
	}
	// Of the hits of one item, the best is that with the highest coverage and the fewest levels decoded.
	slices.SortStableFunc(s.found, func(a, b foundItem) int { return cmp.Or(a.item-b.item, cmp.Compare(b.coverage, a.coverage)) })
	s.found = slices.CompactFunc(s.found, func(a, b foundItem) bool { return a.item == b.item })
	isPrintedAsItIs := len(s.found) == 0 || s.countsTokens || utf8.Valid(d.Text)
	for _, f := range s.found {
		if !isPrintedAsItIs {
			f.start, f.end = printedSize(d.Text[:f.start]), printedSize(d.Text[:f.end])
		}
		f.place = d.Place
		s.hits.Send(0, f.hit)
		found := s.findings[f.item]
		found.documents++
		s.findings[f.item] = found
	}
	return nil
}

// replacement is what the read command prints for a sequence of invalid bytes.
const replacement = "\ufffd"

func printedSize(text []byte) int64 { return int64(len(bytes.ToValidUTF8(text, []byte(replacement)))) }

// mayHideItems reports whether a document, which has just been searched, is worth searching without
// its escapes. Much code has a few, so if nothing matched it tries only the text around them.
func (s *searcher) mayHideItems(document []byte) bool {
	if len(s.matches) > 0 {
		return true
	}
	const tokenBytes = 16 // more than most tokens take, with the space after them
	s.excerpts = appendAroundEscapes(s.excerpts[:0], document, tokenBytes*s.shingle)
	for s.text = s.excerpts; len(s.matches) == 0 && s.unescape(); {
		s.findMatches()
	}
	return len(s.matches) > 0
}

// unescape decodes one more level of the text's escapes, if it has any.
func (s *searcher) unescape() bool {
	if _, _, size := nextEscape(s.text, 0); size == 0 || s.depth == deepestEscaping {
		return false
	}
	level := &s.levels[s.depth]
	level.fill(s.text)
	s.tokenizer.Read(level.text)
	s.text, s.tokens = level.text, s.tokenizer.Hashed
	s.depth++
	return true
}

func (s *searcher) searchText() {
	s.findMatches()
	s.spans = s.spans[:0]
	s.answers.reset()
	slices.SortFunc(s.matches, func(a, b match) int { return cmp.Or(cmp.Compare(a.run, b.run), cmp.Compare(a.token, b.token)) })
	for rest := s.matches; len(rest) > 0; {
		item := s.itemOf(rest[0].run)
		n := 1
		for n < len(rest) && rest[n].run < s.items[item+1].start {
			n++
		}
		if s.items[item].method == verbatim {
			s.judgeVerbatim(item, rest[:n])
		} else {
			s.judge(item, rest[:n])
		}
		rest = rest[n:]
	}
}

// chunkShingles is how many shingles of a text are looked up at a time, so that they stay in the CPU's cache.
const chunkShingles = 2 << 10

func (s *searcher) findMatches() {
	s.matches = s.matches[:0]
	for first := 0; first+s.shingle <= len(s.tokens); first += chunkShingles {
		tokens := s.tokens[first:min(first+chunkShingles+s.shingle-1, len(s.tokens))]
		s.shingles = text.Shingles(append(s.shingles[:0], tokens...), s.shingle)
		for _, token := range s.gather(s.passed[:], s.shingles) {
			if !s.mayHave(s.shingles[token]) {
				continue
			}
			s.runs = s.appendRuns(s.runs[:0], s.shingles[token], tokens[token:][:s.shingle])
			for _, run := range s.runs {
				s.matches = append(s.matches, match{run, int32(first) + token})
			}
		}
	}
}
