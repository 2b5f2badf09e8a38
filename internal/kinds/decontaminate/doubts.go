package decontaminate

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
)

// longItem is more tokens than a question has, outside the benchmarks of long contexts.
const longItem = 2000

// A tally counts the items of one benchmark.
type tally struct {
	items, answered int64
	// long items are over longItem.
	long int64
	// hasLongEnough says that one item at least is long enough to search for.
	hasLongEnough bool
}

// checkItems fails, or warns, if a benchmark seems misread. A list of questions that is taken
// for one item is in no document, so the corpus would pass for clean.
func (n *pinner) checkItems(b job.Benchmark, doubts []string) error {
	switch {
	case n.tally.items == 0:
		return noItems(b)
	case n.tally.items == 1 && len(doubts) > 0:
		return fmt.Errorf("it has only one item, and %s. For a text file that is one item, pass --benchmark-format text", strings.Join(doubts, "; "))
	case !n.tally.hasLongEnough:
		return fmt.Errorf("every item in %s is too short for --benchmark-shingle %d, so none could be found: check --benchmark-field, or lower --benchmark-shingle", b.Path, n.plan.Spec.BenchmarkShingle)
	}
	for _, doubt := range doubts {
		n.warn(b, doubt)
	}
	if 2*n.tally.long > n.tally.items {
		n.warn(b, fmt.Sprintf("%d of its %d items have over %d tokens: if each is a list of questions, a single one will not be found. "+
			"minwise read shows how a file is divided", n.tally.long, n.tally.items, longItem))
	}
	if b.AnswerField != "" && n.tally.answered == 0 {
		n.warn(b, fmt.Sprintf("no item has an answer in the field %q that could be searched for", b.AnswerField))
	}
	return nil
}

func (n *pinner) warn(b job.Benchmark, warning string) {
	n.plan.Warnings = append(n.plan.Warnings, "benchmark "+b.Name+": "+benchmarkFlags.Replace(warning))
}

// warnOfNewBenchmarks names those for which the earlier runs of a series were not searched.
func warnOfNewBenchmarks(d *plan.Draft) {
	for _, b := range d.Plan.Spec.Benchmarks {
		var runs int64
		for _, earlier := range d.Earlier {
			if !hasBenchmark(earlier, b.Name) {
				runs++
			}
		}
		if runs > 0 {
			d.Warn("%s was not applied to %s, whose documents may contain its items", b.Name, display.Counted(runs, "earlier run"))
		}
	}
}

// warnOfDroppedBenchmarks names those that the last run of a series had, and this one lacks.
func warnOfDroppedBenchmarks(d *plan.Draft) {
	last := d.LastRun()
	if last == nil {
		return
	}
	for _, b := range last.Spec.Benchmarks {
		if !hasBenchmark(d.Plan, b.Name) {
			d.Warn("%s was searched for %s, and this run is not, so its documents may contain those items", last.Spec.Out, b.Name)
		}
	}
}

func hasBenchmark(p *plan.Plan, name string) bool {
	return slices.ContainsFunc(p.Spec.Benchmarks, func(b job.Benchmark) bool { return b.Name == name })
}

// warnOfStrayBenchmarks looks for what a shell makes of --benchmark evals/*.jsonl: one benchmark, and
// the other files as input beside the real corpus.
func warnOfStrayBenchmarks(d *plan.Draft) {
	inputs := d.Plan.Spec.Inputs
	for _, b := range d.Plan.Spec.Benchmarks {
		isBeside := func(input string) bool {
			return location.Parent(input) == location.Parent(b.Path) && path.Ext(input) == path.Ext(b.Path) && path.Ext(input) != ""
		}
		stray := slices.IndexFunc(inputs, isBeside)
		if stray >= 0 && slices.ContainsFunc(inputs, func(input string) bool { return !isBeside(input) }) {
			d.Warn("%s is read as part of the corpus, but it is in the folder of the benchmark %s: "+
				"if it is a benchmark too, give it its own --benchmark, or put the pattern in quotes", inputs[stray], b.Name)
		}
	}
}
