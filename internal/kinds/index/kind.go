// Package index is the kind of job that lets a corpus be searched, and the command that searches it.
package index

import (
	"context"
	_ "embed"
	"fmt"
	"io"
	"time"

	"github.com/minwise/minwise/internal/anchorindex"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
	"github.com/spf13/cobra"
)

//go:embed report.html
var page string

// Kind is this kind of job.
var Kind = &kind.Kind{
	Name: job.KindIndex,
	Command: kind.Command{
		Use:   "index INPUT... --out OUT",
		Short: "Index a corpus, so that find can search it",
		Long:  "Index the passages of a corpus, on this machine. The index holds no text: minwise find reads that from the corpus.",
		Example: `  minwise index corpus/kept --out searchable
  minwise index s3://data/books --min-tokens 20 --out s3://data/books-index`,
		Queries: []func(kind.Env) *cobra.Command{findCommand},
	},
	Tables: []string{anchorindex.Folder},
	Prepare: func(_ context.Context, d *plan.Draft) error {
		d.Plan.Locates = true
		d.Plan.OwnedFolders = append(d.Plan.OwnedFolders, anchorindex.Folder)
		return nil
	},
	Stages: stages,
	Phases: []kind.Phase{{Name: "read", Last: readStage, Weight: 15}, {Name: "sort", Last: sortStage, Weight: 3}},
	Cost: kind.Cost{
		PerToken: 15 * time.Nanosecond, PerDocument: 1000 * time.Nanosecond, DiskPerDocument: 200, DiskPerTextByte: 0.12, RequestsPerShard: 15, PartitionStages: 1,
	},
	Presenter: report.Presenter{
		Figures: figures, Page: report.ParsePage(page), Explain: explain, EmptyChapter: new(chapter), EmptyStory: new(story),
		Chapter: func(_ *report.Result, c report.Context) (report.Chapter, error) { return &chapter{c}, nil },
	},
}

// A chapter adds nothing to the figures of a report.
type chapter struct {
	report.Context `json:"-"`
}

// Print implements report.Chapter.
func (*chapter) Print(io.Writer, bool) {}

func figures(c report.Context) report.Figures {
	x := c.Summary.Index
	return report.Figures{Lines: []report.Line{{
		Label: "Indexed", Count: x.Documents,
		Remark: fmt.Sprintf("with %d tokens or more, in %s that minwise find searches", x.MinTokens, display.Bytes(x.Bytes)),
	}}}
}

// A story says whether a document can be found.
type story struct{ minTokens int }

func explain(r *report.Result, verdicts []*report.Verdict) ([]report.Story, error) {
	stories, _ := report.NewStories(verdicts, func(*report.Verdict) *story { return &story{anchorindex.Window(r.Plan)} })
	return stories, nil
}

// Print implements report.Story.
func (s *story) Print(w io.Writer, _ bool) {
	fmt.Fprintf(w, "  minwise find locates any run of %d tokens in its kept text.\n", s.minTokens)
}
