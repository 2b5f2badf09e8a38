package decontaminate

import (
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/text"
)

// addEvidence fills in the texts of some hits. It shows the passage with as many levels of escapes
// decoded as fits the item best. Under the first rule items may share an id, and it shows the best of those.
func addEvidence(r *report.Result, hits []shownHit) error {
	model, err := r.Model()
	if err != nil || len(hits) == 0 {
		return err
	}
	stored, err := loadSettings(r.Plan)
	if err != nil {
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
			if stored.Rule > 1 {
				document = strings.ToValidUTF8(document, replacement)
			}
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
			for _, spelling := range item.spellings() {
				best[i] = m.improve(h, string(spelling), passages[i], best[i])
			}
		}
		return nil
	})
}

type marker struct {
	tokenizer text.Tokenizer
	shingle   int
}

// improve shows an item's text in a hit, if it shares more shingles with the passage than the best
// so far. It returns the new best.
func (m *marker) improve(h *shownHit, item, passage string, best int) int {
	for range deepestEscaping + 1 {
		if marked, shared := m.mark(item, passage); shared > best || h.ItemText == nil {
			best, h.ItemText = shared, marked
			h.Passage, _ = m.mark(passage, item)
		}
		var u unescaped
		u.fill([]byte(passage))
		passage = string(u.text)
	}
	return best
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
