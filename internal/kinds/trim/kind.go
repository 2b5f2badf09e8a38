package trim

import (
	"context"
	_ "embed"
	"slices"
	"time"

	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
)

//go:embed report.html
var page string

// Kind is this kind of job.
var Kind = &kind.Kind{
	Name: job.KindTrim,
	Command: kind.Command{
		Use:   "trim INPUT... --out OUT",
		Short: "Cut the passages that already appeared in a corpus",
		Long: `Cut the passages that already appeared in a corpus, on this machine. The first copy of each stays,
and cuts/ says where it is.`,
		Example: `  minwise trim result/kept --out trimmed --write-kept
  minwise trim news/ --keep longest --max-cut 0.5 --out trimmed --write-kept
  minwise trim wet/ --unit line --min-count 6 --out trimmed --write-kept --kept-format jsonl.zst`,
	},
	Tables: []string{CutsTable},
	Prepare: func(_ context.Context, d *plan.Draft) error {
		p := d.Plan
		p.Cuts = true
		// The next runs of a series find this one's passages through its index.
		if p.Spec.Incremental && p.Spec.Unit != job.UnitLine && !slices.Contains(p.Steps(), job.KindIndex) {
			p.AddedSteps = append(p.AddedSteps, job.KindIndex)
		}
		return nil
	},
	Stages: stages,
	Phases: []kind.Phase{
		{Name: "read", Last: readStage, Weight: 20}, {Name: "group", Last: "anchor", Weight: 5},
		{Name: "compare", Last: "compare", Weight: 35}, {Name: "decide", Last: labelStage, Weight: 20},
	},
	Cost: kind.Cost{
		PerToken: 5 * time.Nanosecond, PerWindow: 44 * time.Nanosecond, PerDocument: 100 * time.Nanosecond, Rereadings: 1,
		DiskPerDocument: 100, DiskPerWindow: 3.8, RequestsPerShard: 22, PartitionStages: 4,
	},
	Presenter: report.Presenter{
		Figures: figures, Chapter: buildChapter, Page: report.ParsePage(page), Explain: explain, EmptyChapter: new(chapter), EmptyStory: new(story),
		CutColumn: tokensCutColumn,
	},
}
