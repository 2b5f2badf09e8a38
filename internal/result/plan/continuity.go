package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
)

// checkContinues warns if a run of a series does less than the one before it. It refuses a run that
// has no benchmark any more, unless its options list the steps, since the items would leak unseen.
func (d *Draft) checkContinues(given job.Spec) error {
	if !given.Incremental || len(d.Earlier) == 0 {
		return nil
	}
	p, last := d.Plan, d.Earlier[len(d.Earlier)-1]
	if runNumber(last.Spec.Out) == 0 || location.Parent(last.Spec.Out) != given.Out {
		return nil
	}
	if p.HasSteps() && len(given.Steps) == 0 && len(p.Spec.Benchmarks) == 0 && len(last.Spec.Benchmarks) > 0 {
		return &job.SpecError{Message: fmt.Sprintf("%s was run with --benchmark, and this run has none: "+
			"give the benchmarks for every run, or go on without them by passing --steps %s", last.Spec.Out, strings.Join(p.Steps(), ","))}
	}
	for _, step := range last.Steps() {
		if !slices.Contains(p.Steps(), step) {
			d.Warn("%s had the step %s, and this run does not", last.Spec.Out, step)
		}
	}
	for _, b := range last.Spec.Benchmarks {
		if !slices.ContainsFunc(p.Spec.Benchmarks, func(other job.Benchmark) bool { return other.Name == b.Name }) {
			d.Warn("%s was searched for %s, and this run is not, so its documents may contain those items", last.Spec.Out, b.Name)
		}
	}
	if last.Spec.WriteKept && !p.Spec.WriteKept {
		d.Warn("%s has a kept/ folder, and this run writes none: without --write-kept, the series no longer holds its whole corpus", last.Spec.Out)
	}
	return nil
}
