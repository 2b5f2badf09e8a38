package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/executor/local"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
)

const inputHelp = `INPUT is a file, folder, glob, s3://bucket/prefix, hf://datasets/OWNER/NAME or https:// address.
It may hold JSON Lines, JSON, Parquet, Arrow, CSV, TSV, WARC, WET, HTML or text, plain or in gzip,
zstd, bzip2 or xz, or in tar or zip archives.`

const resumeHelp = "The input is never changed. If the job is interrupted, the same command carries on."

func (a *app) runCommand() *cobra.Command {
	return a.localCommand(job.KindDedup, &cobra.Command{
		Use:   "run INPUT... --out OUT",
		Short: "Find the near-duplicates in a corpus",
		Long:  "Find the near-duplicates in a corpus, on this machine.\n\n" + inputHelp + "\n\n" + resumeHelp,
		Example: `  minwise run crawl/ --out result --write-kept --kept-format parquet
  minwise run chats.jsonl --text-field messages.content --out result
  minwise run s3://data/books --text-field content --threshold 0.9 --out s3://data/books-dedup
  minwise run crawls/ --incremental --out series`,
	})
}

func (a *app) trimCommand() *cobra.Command {
	return a.localCommand(job.KindTrim, &cobra.Command{
		Use:   "trim INPUT... --out OUT",
		Short: "Cut the passages that stand earlier in a corpus",
		Long: `Cut the passages that stand earlier in a corpus, on this machine. The first copy of each stays,
and cuts/ says where it is.

` + inputHelp + "\n\n" + resumeHelp,
		Example: `  minwise trim result/kept --out trimmed --write-kept
  minwise trim wet/ --unit line --min-count 6 --out trimmed --write-kept --kept-format jsonl.zst`,
	})
}

func (a *app) decontaminateCommand() *cobra.Command {
	return a.localCommand(job.KindDecontaminate, &cobra.Command{
		Use:   "decontaminate INPUT... --benchmark FILE --out OUT",
		Short: "Find the items of benchmarks inside a corpus",
		Long: `Find the documents that contain an item of a benchmark, on this machine. hits/ has the evidence.
Paraphrases and translations are not found.

` + inputHelp + "\n\n" + resumeHelp,
		Example: `  minwise decontaminate corpus/ --benchmark gsm8k.jsonl --benchmark-field question --out clean --write-kept
  minwise decontaminate chats.jsonl --text-field messages.content --config benchmarks.yaml --out check --fail-if-found`,
	})
}

// errFound makes the command exit with 3.
var errFound = errors.New("the corpus contains items of a benchmark")

func (a *app) addFailIfFound(command *cobra.Command) {
	underHeading(command, "Benchmarks (decontaminate)", func(f *pflag.FlagSet) {
		f.BoolVar(&a.failIfFound, "fail-if-found", false, "exit with 3 if any document contains an item")
	})
}

func (a *app) checkFailIfFound(spec job.Spec, waits bool) error {
	switch {
	case a.failIfFound && spec.Kind != job.KindDecontaminate:
		return usageError("--fail-if-found applies only to decontaminate")
	case a.failIfFound && !waits:
		return usageError("--fail-if-found needs --wait")
	}
	return nil
}

// checkFound is the last word on a job that has succeeded.
func (a *app) checkFound(summary *job.Summary) error {
	if a.failIfFound && summary.Removed > 0 {
		return errFound
	}
	return nil
}

// localCommand completes a command that runs one kind of job on this machine.
func (a *app) localCommand(kind string, command *cobra.Command) *cobra.Command {
	flags := addFlagsOfKind(command, kind)
	a.addFailIfFound(command)
	command.Flags().Lookup("fail-if-found").Hidden = kind != job.KindDecontaminate
	underHeading(command, "This machine", a.addProcessFlags)
	underHeading(command, "Object stores", a.addStoreFlags)
	command.RunE = func(command *cobra.Command, args []string) error {
		spec, err := flags.toSpec(command, args)
		err = cmp.Or(err, a.checkFailIfFound(spec, true))
		if err != nil {
			return err
		}
		store, err := a.store()
		err = cmp.Or(a.claimResources(command.Flags()), err)
		if err != nil {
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
		if p.Inherited() {
			a.note("Resuming the job on %s. An earlier release began it, so the tasks that it finished are done again.", input)
			break
		}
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
	err = a.print(summary, func(w io.Writer) {
		report.PrintSummary(w, summary)
		if summary.Removed > 0 || summary.Trim != nil && summary.Trim.Cuts > 0 {
			fmt.Fprintf(w, "\nSee what was removed: minwise report %s\n", display.Safe(shellQuote(summary.Options.Out)))
		}
	})
	return cmp.Or(err, a.checkFound(summary))
}
