// Package clean is the kind of job that makes a training corpus of a crawl. It has no stages of its
// own: it runs the other kinds as its steps.
package clean

import (
	"context"
	"fmt"
	"strings"

	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
)

// Kind is this kind of job.
var Kind = &kind.Kind{
	Name: job.KindClean,
	Command: kind.Command{
		Use:   "clean INPUT... --out OUT",
		Short: "Make a training corpus: decontaminate, deduplicate and trim in one job",
		Long: `Make a training corpus, on this machine. One job removes the documents that contain a benchmark's
items, then the near-duplicates, and then cuts the repeated passages. The corpus is in OUT/kept, and
minwise explain tells what became of any document.`,
		Example: `  minwise clean crawl/ --out corpus
  minwise clean crawl/ --benchmark gsm8k.jsonl --out corpus
  minwise clean wiki/ web/ --keep input --keep longest --steps dedup --out corpus`,
		Defaults: map[string]string{
			"boundary": job.BoundaryParagraph, "kept-format": job.FormatParquet, "part-size": partSize.String(), "write-kept": "true",
		},
	},
	Steps:   []string{job.KindDecontaminate, job.KindDedup, job.KindTrim, job.KindIndex},
	Prepare: prepare,
}

// partSize is that of the tables that are made of crawls and plain files.
const partSize job.Size = 256 << 20

// prepare refuses a run of a series that has no benchmark any more, since the items would leak unseen.
// A list of steps shows that this is meant.
func prepare(_ context.Context, d *plan.Draft) error {
	p, last := d.Plan, d.LastRun()
	p.DefaultPartSize = partSize
	if last != nil && len(last.Spec.Benchmarks) > 0 && len(p.Spec.Benchmarks) == 0 && len(d.Given.Steps) == 0 {
		return &job.SpecError{Message: fmt.Sprintf("%s was run with --benchmark, and this run has none: "+
			"give the benchmarks for every run, or go on without them by passing --steps %s", last.Spec.Out, strings.Join(p.Steps(), ","))}
	}
	return nil
}
