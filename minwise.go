// Package minwise takes the repetition out of a corpus: near-duplicate documents, repeated
// passages, or the items of benchmarks, as a job.Spec's Kind says. Run does the whole job on
// this machine, and Plan prepares it for another scheduler.
package minwise

import (
	"cmp"
	"context"
	"log/slog"

	"github.com/minwise/minwise/internal/executor/local"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// Run does a job, or whatever an earlier try left of it, and returns its summary. The
// result is in spec.Out. Cancelling ctx stops the job where it can be resumed.
//
// Wrong options give a *job.SpecError, and an incremental job without new input gives
// job.ErrNothingNew.
func Run(ctx context.Context, spec job.Spec, options ...Option) (*job.Summary, error) {
	runner, err := newRunner(options)
	if err != nil {
		return nil, err
	}
	return runner.Run(ctx, spec)
}

// A Planned job is ready for another scheduler, which runs each task with worker.RunTask.
type Planned struct {
	// Out is the folder of the result, which in a series is that of the next run.
	Out string
	// Stages are in running order. A stage's tasks may run in any order and at once.
	Stages []job.Stage
}

// Plan fixes a job's input and stages in spec.Out, as the minwise plan command does, and runs
// nothing. Planning the same job again gives the same plan. Its errors are those of Run.
func Plan(ctx context.Context, spec job.Spec, options ...Option) (*Planned, error) {
	runner, err := newRunner(options)
	err = cmp.Or(err, runner.Resources.Check())
	if err != nil {
		return nil, err
	}
	p, _, err := kinds.Planner(plan.Planner{Store: runner.Store, Space: runner.Resources.Space(), Memory: runner.Resources.MemoryLimit()}).Prepare(ctx, spec)
	if err != nil {
		return nil, err
	}
	stages, err := kinds.Stages(p)
	if err != nil {
		return nil, err
	}
	return &Planned{Out: p.Spec.Out, Stages: stages}, nil
}

func newRunner(options []Option) (runner local.Runner, err error) {
	for _, option := range options {
		option.apply(&runner)
	}
	if runner.Store == nil {
		runner.Store, err = storage.New(storage.Options{Logger: runner.Logger})
	}
	return runner, err
}

// An Option changes how Run works, and never its result.
type Option struct{ apply func(*local.Runner) }

// WithThreads sets how many tasks compute at once. The default is GOMAXPROCS. With work files
// in S3 more are under way, since most of them wait, and GOMAXPROCS bounds the CPUs.
func WithThreads(n int) Option { return Option{func(r *local.Runner) { r.Resources.Threads = n }} }

// WithMemory sets the memory that the job stays near. The default is 2 GiB. Run does
// not tune the garbage collector; runtime/debug.SetMemoryLimit does.
func WithMemory(size job.Size) Option {
	return Option{func(r *local.Runner) { r.Resources.Memory = size }}
}

// WithTempDir sets the folder for what does not fit in memory.
func WithTempDir(dir string) Option {
	return Option{func(r *local.Runner) { r.Resources.TempDir = dir }}
}

// WithStore replaces the store of local files and S3.
func WithStore(store storage.Store) Option { return Option{func(r *local.Runner) { r.Store = store }} }

// WithLogger receives warnings, such as of a store that keeps failing.
func WithLogger(log *slog.Logger) Option { return Option{func(r *local.Runner) { r.Logger = log }} }

// WithProgress calls report, in Run's goroutine, as the job advances.
func WithProgress(report func(job.Progress)) Option {
	return Option{func(r *local.Runner) { r.Progress = report }}
}
