package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"strconv"
	"sync/atomic"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

var indexVariables = []string{"SLURM_ARRAY_TASK_ID", "JOB_COMPLETION_INDEX", "AWS_BATCH_JOB_ARRAY_INDEX"}

func indexFromEnvironment() (int, error) {
	for _, name := range indexVariables {
		if value := os.Getenv(name); value != "" {
			index, err := strconv.Atoi(value)
			if err != nil {
				return 0, usageError("%s is %q, not a number", name, value)
			}
			return index, nil
		}
	}
	return 0, usageError("task needs --index, or one of the variables %v", indexVariables)
}

// openOut returns a store, and the absolute name of a job's folder.
func (a *app) openOut(arg string) (storage.Store, string, error) {
	out, err := location.Absolute(arg)
	if err != nil {
		return nil, "", usageError("%v", err)
	}
	store, err := a.store()
	return store, out, err
}

func (a *app) taskCommand() *cobra.Command {
	var first job.Task
	var stride int
	var serve bool
	command := &cobra.Command{
		Use:   "task OUT --stage NAME --index I",
		Short: "Run tasks of a planned job",
		Long: `Run a task of the job that is planned in OUT, unless it has finished. Running one twice,
or twice at once, is harmless.

Without --index, the index is that of the array element in Slurm, Kubernetes or AWS Batch.
With --stride N, an array of N elements covers a stage of any size.

With --serve, one process runs many tasks. It reads a line such as {"stage":"sketch","index":0} for
each, and prints a JSON line when that task has ended.`,
		Args: exactly("OUT"),
	}
	f := command.Flags()
	f.StringVar(&first.Stage, "stage", "", "`name` of the stage, as minwise plan prints it")
	f.IntVar(&first.Index, "index", 0, "of the task within its stage, from 0")
	f.IntVar(&stride, "stride", 0, "also run tasks I+N, I+2N and so on")
	f.BoolVar(&serve, "serve", false, "run the tasks that standard input names, until it ends")
	a.addProcessFlags(f)
	a.addStoreFlags(f)
	command.RunE = func(command *cobra.Command, args []string) (err error) {
		switch {
		case serve && (f.Changed("stage") || f.Changed("index") || f.Changed("stride")):
			return usageError("--serve reads its tasks from standard input, so it takes no --stage, --index or --stride")
		case serve:
		case first.Stage == "" || stride < 0:
			return usageError("task needs --stage, and any --stride above 0")
		case !f.Changed("index"):
			first.Index, err = indexFromEnvironment()
		}
		store, out, openErr := a.openOut(args[0])
		err = cmp.Or(err, a.claimResources(f), openErr)
		if err != nil {
			return err
		}
		if serve {
			return a.serveTasks(command.Context(), store, out)
		}
		ran, skipped, err := a.runStride(command.Context(), store, out, first, stride)
		if err != nil {
			return err
		}
		return a.printLine(map[string]any{"stage": first.Stage, "ran": ran, "skipped": skipped},
			"Stage %s: ran %s, and skipped %s that had finished.", first.Stage, display.Counted(ran, "task"), skipped)
	}
	return command
}

func (a *app) runStride(ctx context.Context, store storage.Store, out string, first job.Task, stride int) (ran, skipped int64, err error) {
	// An array may be larger than its stage, as AWS Batch's always has two elements.
	probe := first
	if first.Index > 0 && first.Index < stride {
		probe.Index = 0
	}
	tasks, err := kinds.Open(ctx, store, out, probe)
	if tasks == nil {
		return 0, 1, err
	}
	end := tasks.Tasks(first.Stage)
	stride = cmp.Or(stride, end)
	count := max(end-first.Index+stride-1, 0) / stride
	a.resources.Threads = max(min(a.resources.Slots(), count), 1)
	pool := a.resources.NewPool()
	pool.Limit(count)

	var done atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(pool.Slots(tasks.Remote()))
	for task := first; task.Index < end; task.Index += stride {
		group.Go(func() error {
			ran, err := tasks.Run(ctx, task, pool)
			if ran {
				done.Add(1)
			}
			return err
		})
	}
	err = group.Wait()
	return done.Load(), int64(count) - done.Load(), err
}

func (a *app) printStoredStatus(ctx context.Context, arg string) error {
	store, out, err := a.openOut(arg)
	if err != nil {
		return err
	}
	p, err := plan.Load(ctx, store, out)
	if err != nil {
		return err
	}
	survey, err := kinds.TakeSurvey(ctx, store, p)
	if err != nil {
		return err
	}
	return a.print(survey.Status, func(w io.Writer) {
		printStatus(w, survey.Status)
		if !survey.State.Ended() {
			fmt.Fprintln(w, "\nThe store shows what has finished, not whether anything is still working.")
		}
	})
}
