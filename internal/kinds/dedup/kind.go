package dedup

import (
	_ "embed"
	"time"

	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch/family"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

//go:embed report.html
var page string

// Kind is this kind of job.
var Kind = &kind.Kind{
	Name: job.KindDedup,
	Command: kind.Command{
		Use:   "run INPUT... --out OUT",
		Short: "Find the near-duplicates in a corpus",
		Long:  "Find the near-duplicates in a corpus, on this machine.",
		Example: `  minwise run crawl/ --out result --write-kept --kept-format parquet
  minwise run chats.jsonl --text-field messages.content --out result
  minwise run s3://data/books --text-field content --threshold 0.9 --out s3://data/books-dedup
  minwise run crawls/ --incremental --out series`,
		Flags:   addFlags,
		Queries: []func(kind.Env) *cobra.Command{overlapCommand},
	},
	Tables:  []string{PairsTable, SketchesTable},
	Prepare: prepare,
	Stages:  stages,
	Phases: []kind.Phase{
		{Name: "sketch", Last: sketchStage, Weight: 15}, {Name: "group", Last: "rescreen", Weight: 5},
		{Name: "verify", Last: "verify", Weight: 6}, {Name: "decide", Last: labelStage, Weight: 1},
	},
	Cost: kind.Cost{
		PerToken: 14 * time.Nanosecond, PerDocument: 2200 * time.Nanosecond, Rereadings: 1,
		DiskPerDocument: 1000, DiskPerTextByte: 0.45, DiskSavedByReference: 0.33, RequestsPerShard: 24, PartitionStages: 14,
	},
	Presenter: report.Presenter{
		Figures: figures, Chapter: buildChapter, Page: report.ParsePage(page), Explain: explain, EmptyChapter: new(chapter), EmptyStory: new(story),
		EachEarlierCopy: eachEarlierCopy,
	},
}

func addFlags(f *pflag.FlagSet) kind.Flags {
	epsilon := f.Float64("epsilon", 0.01, "relative error that sets the polynomial family's independence")
	return kind.Flags{Heading: "Sketches", Apply: func(s *job.Spec) error {
		if !f.Changed("epsilon") {
			return nil
		}
		if s.Family != family.Polynomial || s.Independence != 0 || !(*epsilon > 0 && *epsilon < 1) {
			return &job.SpecError{Message: "--epsilon is a number between 0 and 1 for --family polynomial, in place of --independence"}
		}
		s.Independence = family.IndependenceFor(*epsilon)
		return nil
	}}
}
