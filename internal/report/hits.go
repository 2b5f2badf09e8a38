package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/minwise/minwise/internal/decontaminate"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
)

// How many hits a report shows for each benchmark, and an explanation for each document.
const (
	shownHits     = 3
	explainedHits = 50
)

// A Hit is a row of hits/, with its evidence.
type Hit struct {
	Document  Ref     `json:"document"`
	Benchmark string  `json:"benchmark"`
	Item      string  `json:"item"`
	Coverage  float64 `json:"coverage"`
	Start     int64   `json:"start"`
	End       int64   `json:"end"`
	HasAnswer *bool   `json:"has_answer,omitempty"`
	// ItemText and Passage have their shared words marked.
	ItemText []Stretch `json:"item_text,omitempty"`
	Passage  []Stretch `json:"passage,omitempty"`
}

func hitOf(h *table.Hit) Hit {
	hit := Hit{
		Document: Ref{ID: shortID(h.ID), Doc: h.Doc}, Benchmark: string(h.Benchmark), Item: string(h.Item),
		Coverage: h.Coverage, Start: h.Start, End: h.End,
	}
	if h.KnowsAnswer {
		hit.HasAnswer = new(h.HasAnswer)
	}
	return hit
}

// buildHits picks each benchmark's hits with the least coverage, since those are the ones to doubt.
func (b *builder) buildHits() error {
	var d table.SearchedDocument
	sources := newSourceCounter(b.Report)
	if err := b.each(plan.DocumentsTable, &d, func() { sources.add(&d.DocumentHead, 0) }); err != nil {
		return err
	}
	sources.finish()

	var h table.Hit
	closest := map[string][]Hit{}
	err := b.each(plan.HitsTable, &h, func() {
		if list := closest[string(h.Benchmark)]; len(list) < shownHits || h.Coverage < list[len(list)-1].Coverage {
			closest[string(h.Benchmark)], _ = insert(list, hitOf(&h), shownHits, func(x, y Hit) int { return cmp.Compare(x.Coverage, y.Coverage) })
		}
	})
	for _, benchmark := range b.Summary.Benchmarks {
		b.Hits = append(b.Hits, closest[benchmark.Name]...)
	}
	return cmp.Or(err, b.addEvidence(b.Hits))
}

// addEvidence fills in the texts of some hits. Items may share an id, so of those it shows the one
// that has most in common with the passage.
func (b *builder) addEvidence(hits []Hit) error {
	model, err := b.result.Model()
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
			document, _ = b.text(&h.Document)
		}
		if h.End <= int64(len(document)) {
			passages[i] = document[h.Start:h.End]
		}
	}
	m := marker{tokenizer: text.Tokenizer{Model: model}, shingle: b.result.Spec.Shingle}
	best := make([]int, len(hits))
	return decontaminate.EachItem(b.ctx, b.store, b.result.Plan, func(item decontaminate.Item) error {
		for i := range hits {
			h := &hits[i]
			if h.Item != string(item.ID) || h.Benchmark != b.result.Spec.Benchmarks[item.Benchmark].Name {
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
func (m *marker) mark(own, other string) (stretches []Stretch, shared int) {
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
			stretches = append(stretches, Stretch{shortened(own[at:end], 600), isMarked})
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

func printBenchmarks(w io.Writer, s *job.Summary) {
	var rows [][]string
	for _, b := range s.Benchmarks {
		rows = append(rows, []string{
			b.Name, display.Count(b.Items), display.Count(b.Found), display.Percent(b.Found, b.Items), display.Count(b.Clean), display.Count(b.TooShort), display.Count(b.Documents),
		})
	}
	display.Table(w, "\nBENCHMARK\tITEMS\tFOUND\tSHARE\tCLEAN\tTOO SHORT\tDOCUMENTS", rows)
	for _, b := range s.Benchmarks {
		for i, source := range b.Sources[:min(len(b.Sources), 3)] {
			if i == 0 {
				fmt.Fprintf(w, "\nMost documents with items of %s are in:\n", display.Safe(b.Name))
			}
			fmt.Fprintf(w, "  %s (%s)\n", display.Safe(source.Source), display.Count(source.Documents))
		}
	}
}

// AnswerNote says whether the document has the item's answer too, if that is known.
func (h Hit) AnswerNote() string {
	switch {
	case h.HasAnswer == nil:
		return ""
	case *h.HasAnswer:
		return ", with its answer"
	}
	return ", without its answer"
}

func (h Hit) print(w io.Writer, colour bool) {
	fmt.Fprintf(w, "  Item %s of %s has coverage %.2f in %s%s\n", display.Safe(h.Item), display.Safe(h.Benchmark), h.Coverage, h.Document.name(), h.AnswerNote())
	fmt.Fprintf(w, "    item:     %s\n", markedText(h.ItemText, "[[", "]]", colour))
	if h.Passage != nil {
		fmt.Fprintf(w, "    passage:  %s\n", markedText(h.Passage, "[[", "]]", colour))
	}
}

func (r *Report) printHits(w io.Writer, colour bool) {
	if len(r.Hits) > 0 {
		fmt.Fprintln(w, "\nEach benchmark's hits with the least coverage, and their [[shared words]]:")
	}
	for _, h := range r.Hits {
		h.print(w, colour)
	}
}

// explainHits fills in the hits of the explained documents.
func (b *builder) explainHits(e *Explanation, id string) error {
	var d table.SearchedDocument
	err := b.each(plan.DocumentsTable, &d, func() {
		if string(d.ID) == id {
			e.Rows = append(e.Rows, Verdict{Ref: refOf(&d.DocumentHead), Tokens: d.Tokens, Keep: d.Keep, HitCount: d.Hits})
		}
	})
	if err != nil || len(e.Rows) == 0 {
		return err
	}
	var h table.Hit
	err = b.each(plan.HitsTable, &h, func() {
		if v := e.row(h.Doc); v != nil && len(v.Hits) < explainedHits {
			v.Hits = append(v.Hits, hitOf(&h))
		}
	})
	for _, v := range e.Rows[:min(len(e.Rows), diffedRows)] {
		err = cmp.Or(err, b.addEvidence(v.Hits))
	}
	return err
}

func (v Verdict) printHits(w io.Writer, colour bool) {
	if v.HitCount == 0 {
		fmt.Fprintln(w, "  It contains no item of the benchmarks.")
		return
	}
	fmt.Fprintf(w, "  It contains %s, here with their [[shared words]]%s:\n\n", display.Counted(v.HitCount, "item"), when(v.HitCount > explainedHits, " for the first"))
	for _, h := range v.Hits {
		h.print(w, colour)
	}
}
