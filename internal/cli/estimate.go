package cli

import (
	"cmp"
	"context"

	"github.com/minwise/minwise/internal/estimate"
	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// addEstimate gives a command that makes a job the flag that only tells its cost. It wraps the
// command's RunE.
func (a *app) addEstimate(command *cobra.Command, flags *jobFlags) {
	var wanted bool
	underHeading(command, "The result", func(f *pflag.FlagSet) {
		f.BoolVar(&wanted, "estimate", false, "read a small sample, print what the job would cost, and write nothing")
	})
	run := command.RunE
	command.RunE = func(command *cobra.Command, args []string) error {
		if !wanted {
			return run(command, args)
		}
		spec, err := flags.toSpec(command, args)
		if err != nil {
			return err
		}
		return a.estimate(command.Context(), spec)
	}
}

func (a *app) estimate(ctx context.Context, given job.Spec) error {
	if given.Incremental || len(given.Against) > 0 {
		a.note("Warning: this estimate is of one job on the whole input, without the earlier results.")
	}
	store, spec, all, err := a.listInput(ctx, given)
	if err != nil {
		return err
	}
	var costs []kind.Cost
	for _, step := range (&plan.Plan{Spec: spec}).Steps() {
		k := kinds.Named(step)
		costs = append(costs, k.Cost)
		if k.FindFiles == nil {
			continue
		}
		if err := k.FindFiles(ctx, kinds.Planner(plan.Planner{Store: store}), spec); err != nil {
			return err
		}
	}
	e, err := estimate.Job(ctx, store, spec, all, costs, cmp.Or(a.resources.Threads, cpus))
	if err != nil {
		return err
	}
	return a.print(e, e.Print)
}
