package decontaminate

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/job"
)

// shownSources is how many files a summary lists for each benchmark.
const shownSources = 10

// Each benchmark has a count of its documents and a note of its sources in the write stage.
func documentsCount(benchmark int) string { return "documents_of_benchmark_" + strconv.Itoa(benchmark) }

func sourcesNote(benchmark int) string { return "sources " + strconv.Itoa(benchmark) }

// write makes a shard's part of hits/, and removes the documents that have any.
func (t task) write(row *Document) (documents.Decider, error) {
	in, err := hits.Open(t.Attempt, t.Index, 0)
	if err != nil {
		return nil, err
	}
	t.Defer(in.Close)
	var hitRow Hit
	hitRows, err := t.NewLazyTable(HitsTable, &hitRow)
	if err != nil {
		return nil, err
	}
	sources := make([][]job.SourceCount, len(t.Spec.Benchmarks))
	t.Defer(func() error { return t.noteSources(sources) })
	more := in.Next()
	return func(c *documents.Cursor, outcome *documents.Outcome) error {
		row.Hits = 0
		for last := -1; more && in.Value().place == c.Place(); more = in.Next() {
			h := in.Value()
			hitRow = Hit{
				Doc: c.Number(), ID: c.ID(), Benchmark: append(hitRow.Benchmark[:0], t.Spec.Benchmarks[h.benchmark].Name...), Item: h.itemID,
				Coverage: h.coverage, Start: h.start, End: h.end, KnowsAnswer: h.knowsAnswer, HasAnswer: h.hasAnswer,
			}
			if err := hitRows.Write(); err != nil {
				return err
			}
			row.Hits++
			if h.benchmark != last {
				last = h.benchmark
				t.Count(documentsCount(last), 1)
				sources[last] = addSource(sources[last], job.SourceCount{Source: c.Source().Name, Documents: 1})
			}
		}
		outcome.Keep = row.Hits == 0
		return in.Err()
	}, nil
}

func (t task) noteSources(sources [][]job.SourceCount) error {
	for benchmark, counts := range sources {
		note, err := json.Marshal(largestSources(counts))
		if err != nil {
			return err
		}
		t.Note(sourcesNote(benchmark), string(note))
	}
	return nil
}

// addSource relies on the counts of one source coming together.
func addSource(counts []job.SourceCount, more job.SourceCount) []job.SourceCount {
	if n := len(counts); n > 0 && counts[n-1].Source == more.Source {
		counts[n-1].Documents += more.Documents
		return counts
	}
	return append(counts, more)
}

func largestSources(counts []job.SourceCount) []job.SourceCount {
	slices.SortFunc(counts, func(a, b job.SourceCount) int {
		return cmp.Or(cmp.Compare(b.Documents, a.Documents), cmp.Compare(a.Source, b.Source))
	})
	return counts[:min(len(counts), shownSources)]
}

// conclude adds each benchmark's figures to a summary.
func conclude(t *documents.Task, y *documents.Tally) error {
	items, err := t.Commits(itemsStage)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(items[0].Detail, &y.Benchmarks); err != nil {
		return err
	}
	written, err := t.Commits(documents.WriteStage)
	if err != nil {
		return err
	}
	stored, err := loadSettings(t.Plan)
	if err != nil {
		return err
	}
	y.Warn(stored.Rule < latestRule, "this job kept the rule of the release that planned it, which misjudges short items and "+
		"joins lists of questions: run it again with --overwrite for the current rule")
	keepsWholePages := t.Spec.WriteKept && t.Spec.KeptFormat == "" && y.Count(searchStage, countPages) > 0
	y.Warn(keepsWholePages && t.Spec.HTML == job.HTMLMain, "kept/ has whole pages, but only their main content was searched: "+
		"pass --html all to search the rest too, or --kept-format to write only the text")
	for i := range y.Benchmarks {
		b := &y.Benchmarks[i]
		b.ShareNotSearched = float64(b.TooShort) / float64(b.Items)
		if i < len(stored.Readings) {
			b.Fields, b.ChoiceFields, b.FirstItem = stored.Readings[i].Fields, stored.Readings[i].Choices, stored.Readings[i].FirstItem
		}
		b.Documents = y.Count(documents.WriteStage, documentsCount(i))
		for _, c := range written {
			var counts []job.SourceCount
			if err := json.Unmarshal([]byte(c.Notes[sourcesNote(i)]), &counts); err != nil {
				return err
			}
			for _, count := range counts {
				b.Sources = addSource(b.Sources, count)
			}
		}
		b.Sources = largestSources(b.Sources)
		y.Warn(2*b.TooShort > b.Items, "most items of %s (%d of %d) are too short to search for: "+
			"add a field such as the choices with another --benchmark-field, or lower --benchmark-shingle", b.Name, b.TooShort, b.Items)
	}
	return nil
}
