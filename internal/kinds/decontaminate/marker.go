package decontaminate

import (
	"slices"

	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/text"
)

// addEvidence fills in the texts of some hits. Items may share an id, so of those it shows the one
// that has most in common with the passage.
func addEvidence(r *report.Result, hits []shownHit) error {
	model, err := r.Model()
	if err != nil || len(hits) == 0 {
		return err
	}
	passages := make([]string, len(hits))
	var document string
	for i := range hits {
		h := &hits[i]
		if i > 0 && h.Document.Doc == hits[i-1].Document.Doc {
			h.Document = hits[i-1].Document
		} else {
			document, _ = r.Text(&h.Document)
		}
		if h.End <= int64(len(document)) {
			passages[i] = document[h.Start:h.End]
		}
	}
	m := marker{tokenizer: text.Tokenizer{Model: model}, shingle: r.Spec.BenchmarkShingle}
	best := make([]int, len(hits))
	return EachItem(r.Ctx, r.Store, r.Plan, func(item Item) error {
		for i := range hits {
			h := &hits[i]
			if h.Item != string(item.ID) || h.Benchmark != r.Spec.Benchmarks[item.Benchmark].Name {
				continue
			}
			if marked, shared := m.mark(string(item.Text), passages[i]); shared > best[i] || h.ItemText == nil {
				best[i], h.ItemText = shared, marked
				h.Passage, _ = m.mark(passages[i], string(item.Text))
			}
		}
		return nil
	})
}

type marker struct {
	tokenizer text.Tokenizer
	shingle   int
}

func (m *marker) shingles(of string) []uint64 {
	tokens, _ := m.tokenizer.Hashes(nil, []byte(of))
	if len(tokens) < m.shingle {
		return nil
	}
	return text.Shingles(tokens, m.shingle)
}

// mark cuts a text into the stretches that lie in shingles of another and the rest, and counts
// those shingles.
func (m *marker) mark(own, other string) (stretches []report.Stretch, shared int) {
	theirs := m.shingles(other)
	slices.Sort(theirs)
	spans := m.tokenizer.Spans(nil, []byte(own))
	var marked []text.Span
	lastToken := -2
	for i, shingle := range m.shingles(own) {
		if _, found := slices.BinarySearch(theirs, shingle); !found {
			continue
		}
		shared++
		if i > lastToken+1 {
			marked = append(marked, spans[i])
		}
		lastToken = i + m.shingle - 1
		marked[len(marked)-1].End = spans[lastToken].End
	}
	at := 0
	add := func(end int, isMarked bool) {
		if end > at {
			stretches = append(stretches, report.Stretch{Text: report.Shortened(own[at:end], 600), Marked: isMarked})
			at = end
		}
	}
	for _, span := range marked[:min(len(marked), 40)] {
		add(int(span.Start), false)
		add(int(span.End), true)
	}
	add(len(own), false)
	return stretches, shared
}
