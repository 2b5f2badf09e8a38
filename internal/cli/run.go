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
	"github.com/minwise/minwise/internal/failure"
	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
)

const inputHelp = `INPUT is a file, folder, glob, s3://bucket/prefix, hf://datasets/OWNER/NAME or https:// address.
It may hold JSON Lines, JSON, Parquet, Arrow, CSV, TSV, WARC, WET, HTML or text, plain or in gzip,
zstd, bzip2 or xz, or in tar or zip archives.`

const resumeHelp = "The input is never changed. If the job is interrupted, the same command carries on."

// addFailIfFound adds the flag of the kinds that have a gate.
func (a *app) addFailIfFound(command *cobra.Command) {
	underHeading(command, "Benchmarks", func(f *pflag.FlagSet) {
		f.BoolVar(&a.failIfFound, "fail-if-found", false, "exit with 3 if any document contains an item")
	})
}

// gates returns those of the kinds that some names give.
func gates(names []string) (gates []func(*job.Summary) error) {
	for _, name := range names {
		if k := kinds.Named(name); k != nil && k.Gate != nil {
			gates = append(gates, k.Gate)
		}
	}
	return gates
}

func gatesOf(spec job.Spec) []func(*job.Summary) error {
	return gates(append([]string{spec.Kind}, spec.Steps...))
}

func (a *app) checkFailIfFound(spec job.Spec, waits bool) error {
	if !a.failIfFound {
		return nil
	}
	resolved, err := spec.Resolve()
	switch {
	case err != nil:
		return err
	case gatesOf(resolved) == nil:
		return usageError("--fail-if-found applies only to a job that searches for a --benchmark")
	case !waits:
		return usageError("--fail-if-found needs --wait")
	}
	return nil
}

// checkFound is the last word on a job that has succeeded.
func (a *app) checkFound(summary *job.Summary) error {
	if !a.failIfFound {
		return nil
	}
	for _, gate := range gatesOf(summary.Options) {
		if err := gate(summary); err != nil {
			return err
		}
	}
	return nil
}

// localCommand makes the command that runs one kind of job on this machine.
func (a *app) localCommand(k *kind.Kind) *cobra.Command {
	c := k.Command
	command := &cobra.Command{Use: c.Use, Short: c.Short, Long: c.Long + "\n\n" + inputHelp + "\n\n" + resumeHelp, Example: c.Example}
	flags := addFlagsOfKind(command, k)
	a.addFailIfFound(command)
	command.Flags().Lookup("fail-if-found").Hidden = gates(append([]string{k.Name}, k.Steps...)) == nil
	underHeading(command, "This machine", a.addProcessFlags)
	underHeading(command, "Object stores", a.addStoreFlags)
	clusterCPUs := command.Flags().Int("delegate", 0, "leave the tasks to the calling program, which has so many CPUs")
	command.Flags().Lookup("delegate").Hidden = true
	command.RunE = func(command *cobra.Command, args []string) error {
		spec, err := flags.toSpec(command, args)
		err = cmp.Or(err, a.checkFailIfFound(spec, true))
		if err != nil {
			return err
		}
		isDelegated := command.Flags().Changed("delegate")
		if isDelegated && !command.Flags().Changed("threads") {
			a.resources.Threads = 1
		}
		store, err := a.store()
		err = cmp.Or(a.claimResources(command.Flags()), err)
		if err != nil {
			return err
		}
		progress := a.newProgress()
		runner := local.Runner{
			Store: store, Resources: a.resources, Logger: a.logger(), Progress: progress.update,
			Planned: func(p *plan.Plan, state plan.State) {
				progress.finish()
				a.notePlan(p, state)
			},
		}
		var summary *job.Summary
		if isDelegated {
			summary, err = a.runDelegated(command.Context(), runner, spec, *clusterCPUs)
		} else {
			summary, err = runner.Run(command.Context(), spec)
		}
		progress.finish()
		if errors.Is(err, context.Canceled) || err != nil && command.Context().Err() != nil {
			return failure.Errorf(failure.Interrupted, "interrupted: run the same command again to carry on")
		}
		return a.printOutcome(summary, err)
	}
	a.addEstimate(command, flags)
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
		if changed := report.PrintSummary(w, summary, kinds.Presenters()); changed {
			fmt.Fprintf(w, "\nSee what was removed: minwise report %s\n", display.Safe(shellQuote(summary.Options.Out)))
		}
	})
	return cmp.Or(err, a.checkFound(summary))
}
