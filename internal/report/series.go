package report

import (
	"context"
	"fmt"
	"io"
	"path"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/storage"
)

// A Run is one line in the report of a series.
type Run struct {
	Out       string `json:"out"`
	Documents int64  `json:"documents"`
	Kept      int64  `json:"kept"`
	// TokensOut is 0 for a run of format version 1 or 2.
	TokensOut int64 `json:"tokens_kept"`
}

// Name is that of the run's folder.
func (r Run) Name() string { return path.Base(r.Out) }

// resultsIn returns the runs that a series still has, and otherwise the folder itself.
func resultsIn(ctx context.Context, store storage.Store, out string) (results []string, isSeries bool, err error) {
	results, err = plan.RunsLeft(ctx, store, out)
	if len(results) == 0 {
		return []string{out}, false, err
	}
	return results, true, err
}

// Build reports on a result. For a series it lists the runs, and reports on the last.
func Build(ctx context.Context, store storage.Store, out string, presenters Presenters) (*Report, error) {
	results, isSeries, err := resultsIn(ctx, store, out)
	if err != nil {
		return nil, err
	}
	r, err := buildOne(ctx, store, results[len(results)-1], presenters)
	if err != nil || !isSeries {
		return r, err
	}
	r.Runs = make([]Run, len(results))
	return r, objects.ForEach(out, len(results), func(i int) error {
		_, summary, err := plan.Open(ctx, store, results[i])
		if err != nil {
			return err
		}
		r.Runs[i] = Run{Out: results[i], Documents: summary.Documents, Kept: summary.Kept}
		for _, step := range summary.Steps {
			r.Runs[i].TokensOut = step.TokensOut
		}
		return nil
	})
}

func (r *Report) printRuns(w io.Writer) {
	if len(r.Runs) == 0 {
		return
	}
	var sum Run
	row := func(name string, run Run) {
		fmt.Fprintf(w, "%-12s %15s %15s %15s\n", name, display.Count(run.Documents), display.Count(run.Kept), display.Count(run.TokensOut))
	}
	fmt.Fprintf(w, "%-12s %15s %15s %15s\n", "Run", "Documents", "Kept", "Tokens kept")
	for i, run := range r.Runs {
		sum = Run{Documents: sum.Documents + run.Documents, Kept: sum.Kept + run.Kept, TokensOut: sum.TokensOut + run.TokensOut}
		if i >= len(r.Runs)-ShownRows {
			row(run.Name(), run)
		}
	}
	row(fmt.Sprint("All ", len(r.Runs)), sum)
	fmt.Fprintf(w, "\nThe last run, %s:\n\n", r.Runs[len(r.Runs)-1].Name())
}

// Explain finds the documents with an id, in a result or in the runs of a series.
func Explain(ctx context.Context, store storage.Store, out, id string, presenters Presenters) (*Explanation, error) {
	results, isSeries, err := resultsIn(ctx, store, out)
	if err != nil {
		return nil, err
	}
	e := new(Explanation)
	for _, name := range results {
		result, _, err := open(ctx, store, name, presenters)
		if err != nil {
			return nil, err
		}
		x := explainer{result, presenters}
		if err := x.addLaterCopies(e.Rows, name); err != nil {
			return nil, err
		}
		rows, err := x.explain(func(d *table.DocumentHead) bool { return string(d.ID) == id })
		if err == nil {
			err = x.followOn(rows)
		}
		if err != nil {
			return nil, err
		}
		for _, v := range rows {
			v.In = When(isSeries, "%s", name)
		}
		e.Kind, e.Threshold = x.Spec.Kind, x.Spec.Threshold
		e.Rows, e.Notes = append(e.Rows, rows...), append(e.Notes, x.notes...)
	}
	if e.Rows == nil {
		return nil, fmt.Errorf("%s has no document with the id %q: the ids are in its documents/ table", out, id)
	}
	return e, ctx.Err()
}

// addLaterCopies notes the documents of a run that were removed for some of the runs before it.
func (x explainer) addLaterCopies(earlier []*Verdict, run string) error {
	for _, step := range x.Steps() {
		each := x.presenters[step].EachEarlierCopy
		if each == nil || len(earlier) == 0 {
			continue
		}
		err := each(x.Result, func(removed, kept Ref) {
			removed.In = run
			for _, v := range earlier {
				if v.Doc != kept.Doc || v.ID != kept.ID || path.Base(v.In) != path.Base(kept.In) {
					continue
				}
				v.LaterCopyCount++
				if len(v.LaterCopies) < ShownRows {
					v.LaterCopies = append(v.LaterCopies, removed)
				}
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (v *Verdict) printLaterCopies(w io.Writer) {
	if v.LaterCopyCount > 0 {
		fmt.Fprintf(w, "\n  Later runs removed %s for it:\n", display.Counted(v.LaterCopyCount, "document"))
	}
	for _, removed := range v.LaterCopies {
		fmt.Fprintf(w, "    %s\n", removed.Name())
	}
	if more := v.LaterCopyCount - int64(len(v.LaterCopies)); more > 0 {
		fmt.Fprintf(w, "    and %s more\n", display.Count(more))
	}
}
