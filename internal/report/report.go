package report

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// How much a report shows, whatever the size of its result.
const (
	// ShownRows is the most rows in one of its tables.
	ShownRows    = 15
	shownRejects = 10
	maxIDLength  = 300
)

// A Report is the story of a result.
type Report struct {
	// Runs is set for a series. The rest is then about its last run.
	Runs    []Run        `json:"runs,omitempty"`
	Summary *job.Summary `json:"summary"`
	// Sources lists those that lost the most, and Others adds up the rest.
	Sources    []Source `json:"sources"`
	Others     Source   `json:"other_sources"`
	OtherCount int64    `json:"other_source_count"`
	// Inputs and Sites list the input arguments and the sites that lost the most, if there are several.
	Inputs  []Source `json:"inputs,omitempty"`
	Sites   []Source `json:"sites,omitempty"`
	Rejects []Reject `json:"rejects"`
	Notes   []string `json:"notes"`

	presenters Presenters
	steps      []Context
	chapters   []Chapter // by step
	// cuts says that a step of the job cuts text.
	cuts bool
}

// MarshalJSON joins the fields of the chapters to those of the report.
func (r *Report) MarshalJSON() ([]byte, error) {
	type own Report
	parts := []any{(*own)(r)}
	for _, name := range slices.Sorted(maps.Keys(r.presenters)) {
		parts = append(parts, r.presenters[name].EmptyChapter)
	}
	for _, chapter := range r.chapters {
		parts = append(parts, chapter)
	}
	return mergeJSON(parts...)
}

// A Bin is one bar of a histogram.
type Bin struct {
	From  float64 `json:"from"`
	To    float64 `json:"to"`
	Count int64   `json:"count"`
}

// A Reject is a bad record.
type Reject struct {
	Source string `json:"source"`
	Row    int64  `json:"row"`
	Reason string `json:"reason"`
}

// buildOne streams the tables of a result, and then fetches a few texts.
func buildOne(ctx context.Context, store storage.Store, out string, presenters Presenters) (*Report, error) {
	result, summary, err := open(ctx, store, out, presenters)
	if err != nil {
		return nil, err
	}
	r := &Report{Summary: summary, presenters: presenters, steps: contexts(summary)}
	if err := r.countLosses(result); err != nil {
		return nil, err
	}
	for _, step := range r.steps {
		chapter, err := presenters[step.Step.Name].Chapter(result, step)
		if err != nil {
			return nil, err
		}
		r.chapters = append(r.chapters, chapter)
	}
	var bad table.Reject
	err = result.Each(table.Rejects, &bad, func() {
		if len(r.Rejects) < shownRejects {
			r.Rejects = append(r.Rejects, Reject{string(bad.Source), bad.Row, string(bad.Reason)})
		}
	})
	r.Notes = result.notes
	return r, cmp.Or(err, ctx.Err())
}

// ShortID bounds an id that a report holds.
func ShortID(id []byte) string { return display.Clip(string(id), maxIDLength) }

// Insert keeps the first n of a list in order, and returns what fell off.
func Insert[T any](list []T, item T, n int, compare func(a, b T) int) (kept, dropped []T) {
	i, _ := slices.BinarySearchFunc(list, item, func(a, b T) int { return cmp.Or(compare(a, b), -1) })
	list = slices.Insert(list, i, item)
	return list[:min(len(list), n)], list[min(len(list), n):]
}
