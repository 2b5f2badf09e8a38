package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/executor/local"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
)

const inputHelp = `INPUT is a file, folder, glob or s3://bucket/prefix of JSON Lines, JSON, Parquet, Arrow,
CSV, TSV, WARC, WET, HTML or text, plain or in gzip, zstd, bzip2 or xz.`

func (a *app) runCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "run INPUT... --out OUT",
		Short: "Find the near-duplicates in a corpus",
		Long: "Find the near-duplicates in a corpus, on this machine.\n\n" + inputHelp + `

The input is never changed. If the job is interrupted, the same command carries on.`,
		Example: `  minwise run crawl/ --out result --write-kept
  minwise run s3://data/books --text-field content --threshold 0.9 --out s3://data/books-dedup
  minwise run notes/ --include '*.md' --format csv --out result
  minwise run crawls/ --incremental --out series`,
	}
	flags := addJobFlags(command)
	a.addProcessFlags(command.Flags())
	a.addStoreFlags(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) error {
		spec, err := flags.toSpec(command, args)
		if err != nil {
			return err
		}
		store, err := a.store()
		if err = cmp.Or(a.claimResources(command.Flags()), err); err != nil {
			return err
		}
		progress := a.newProgress()
		summary, err := local.Runner{
			Store: store, Resources: a.resources, Logger: a.logger(), Progress: progress.update,
			Planned: func(p *plan.Plan, state plan.State) {
				progress.finish()
				a.notePlan(p, state)
			},
		}.Run(command.Context(), spec)
		progress.finish()
		if errors.Is(err, context.Canceled) || err != nil && command.Context().Err() != nil {
			return errors.New("interrupted: run the same command again to carry on")
		}
		return a.printOutcome(summary, err)
	}
	return command
}

func (a *app) notePlan(p *plan.Plan, state plan.State) {
	input := fmt.Sprintf("%s (%s)", display.Counted(p.Objects, "file"), display.Bytes(p.InputBytes))
	switch state {
	case plan.Fresh:
		a.note("Reading %s.", input)
	case plan.Finished:
		a.note("This job is already done. Nothing was changed.")
	case plan.Resumed, plan.Behind:
		a.note("Resuming the job on %s from its finished tasks.", input)
	}
}

// printOutcome prints a job's summary, or that a series had nothing to do.
func (a *app) printOutcome(summary *job.Summary, err error) error {
	if errors.Is(err, job.ErrNothingNew) {
		return a.print(map[string]any{"documents": 0, "nothing_new": true, "message": err.Error()}, func(w io.Writer) {
			fmt.Fprintf(w, "There is %s. Nothing was written.\n", display.Safe(err.Error()))
		})
	} else if err != nil {
		return err
	}
	if a.json {
		for _, warning := range summary.Warnings {
			a.note("Warning: %s", warning)
		}
	}
	return a.print(summary, func(w io.Writer) {
		report.PrintSummary(w, summary)
		if out := display.Safe(shellQuote(summary.Options.Out)); summary.Removed > 0 {
			fmt.Fprintf(w, "\nSee what was removed: minwise report %s\n", out)
		}
	})
}
