package decontaminate

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/job"
)

// How many hits a report shows for each benchmark, and an explanation for each document.
const (
	shownHits     = 3
	explainedHits = 50
)

// A chapter is decontaminating's part of a report.
type chapter struct {
	report.Context `json:"-"`
	Hits           []shownHit `json:"closest_hits,omitempty"`
	// Words is the evidence that a hit needs beside its coverage, or 0 under the first rule.
	Words int64 `json:"-"`
}

// A shownHit is a row of hits/, with its evidence.
type shownHit struct {
	Document  report.Ref `json:"document"`
	Benchmark string     `json:"benchmark"`
	Item      string     `json:"item"`
	Coverage  float64    `json:"coverage"`
	Start     int64      `json:"start"`
	End       int64      `json:"end"`
	HasAnswer *bool      `json:"has_answer,omitempty"`
	// ItemText and Passage have their shared words marked.
	ItemText []report.Stretch `json:"item_text,omitempty"`
	Passage  []report.Stretch `json:"passage,omitempty"`
}

func hitOf(h *Hit) shownHit {
	hit := shownHit{
		Document: report.Ref{ID: report.ShortID(h.ID), Doc: h.Doc}, Benchmark: string(h.Benchmark), Item: string(h.Item),
		Coverage: h.Coverage, Start: h.Start, End: h.End,
	}
	if h.KnowsAnswer {
		hit.HasAnswer = new(h.HasAnswer)
	}
	return hit
}

// buildChapter picks each benchmark's hits with the least coverage, since those are the ones to doubt.
func buildChapter(r *report.Result, context report.Context) (report.Chapter, error) {
	stored, err := loadSettings(r.Plan)
	if err != nil {
		return nil, err
	}
	c := &chapter{Context: context, Words: int64(newRule(&r.Spec, stored.Rule).enoughEvidence() / wordWeight)}
	var h Hit
	closest := map[string][]shownHit{}
	err = r.Each(HitsTable, &h, func() {
		if list := closest[string(h.Benchmark)]; len(list) < shownHits || h.Coverage < list[len(list)-1].Coverage {
			closest[string(h.Benchmark)], _ = report.Insert(list, hitOf(&h), shownHits, func(x, y shownHit) int { return cmp.Compare(x.Coverage, y.Coverage) })
		}
	})
	if err != nil {
		return nil, err
	}
	for _, benchmark := range c.Summary.Benchmarks {
		c.Hits = append(c.Hits, closest[benchmark.Name]...)
	}
	return c, addEvidence(r, c.Hits)
}

func figures(c report.Context) report.Figures {
	return report.Figures{
		Lines:   []report.Line{c.RemovedLine(report.When(c.Removed() > 0, ", for containing an item"))},
		Details: func(w io.Writer) { printBenchmarks(w, c.Summary) },
		Proof:   report.When(c.Removed() > 0, "hits/ has the evidence for every %s. ", c.Either("removal", "item found")) + "Paraphrases and translations are not found.",
		Lacking: "those documents",
	}
}

func printBenchmarks(w io.Writer, s *job.Summary) {
	var rows [][]string
	for _, b := range s.Benchmarks {
		rows = append(rows, []string{
			b.Name, display.Count(b.Items), display.Count(b.Found), display.Percent(b.Found, b.Items), display.Count(b.Clean), display.Count(b.TooShort), display.Count(b.Documents),
		})
	}
	display.Table(w, "\nBENCHMARK\tITEMS\tFOUND\tSHARE\tCLEAN\tTOO SHORT\tDOCUMENTS", rows)
	var notes []string
	for _, b := range s.Benchmarks {
		if len(b.Fields) > 0 {
			notes = append(notes, fmt.Sprintf("The items of %s are in the field %s%s. The first is: %s", b.Name, strings.Join(b.Fields, " and "),
				report.When(len(b.ChoiceFields) > 0, ", with %s where that is too short", strings.Join(b.ChoiceFields, ", ")), display.Clip(b.FirstItem, 110)))
		}
		if b.TooShort > 0 {
			notes = append(notes, shareNotSearched(b)+".")
		}
	}
	for i, note := range notes {
		fmt.Fprintf(w, "%s%s\n", report.When(i == 0, "\n"), display.Safe(note))
	}
	for _, b := range s.Benchmarks {
		for i, source := range b.Sources[:min(len(b.Sources), 3)] {
			if i == 0 {
				fmt.Fprintf(w, "\nMost documents with items of %s are in:\n", display.Safe(b.Name))
			}
			fmt.Fprintf(w, "  %s (%s)\n", display.Safe(source.Source), display.Count(source.Documents))
		}
	}
}

func shareNotSearched(b job.BenchmarkSummary) string {
	return fmt.Sprintf("%s of %s could not be searched (%s too short)", display.Percent(b.TooShort, b.Items), b.Name, display.Counted(b.TooShort, "item"))
}

// AnswerNote says whether the document has the item's answer too, if that is known.
func (h shownHit) AnswerNote() string {
	switch {
	case h.HasAnswer == nil:
		return ""
	case *h.HasAnswer:
		return ", with its answer"
	}
	return ", without its answer"
}

func (h shownHit) print(w io.Writer, colour bool) {
	fmt.Fprintf(w, "  Item %s of %s has coverage %.2f in %s%s\n", display.Safe(h.Item), display.Safe(h.Benchmark), h.Coverage, h.Document.Name(), h.AnswerNote())
	fmt.Fprintf(w, "    item:     %s\n", report.MarkedText(h.ItemText, "[[", "]]", colour))
	if h.Passage != nil {
		fmt.Fprintf(w, "    passage:  %s\n", report.MarkedText(h.Passage, "[[", "]]", colour))
	}
}

// Print implements report.Chapter.
func (c *chapter) Print(w io.Writer, colour bool) {
	if len(c.Hits) > 0 {
		fmt.Fprintln(w, "\nEach benchmark's hits with the least coverage, and their [[shared words]]:")
	}
	for _, h := range c.Hits {
		h.print(w, colour)
	}
}
