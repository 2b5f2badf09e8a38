// Package minwise finds the near-duplicate documents in a corpus, and says which to
// keep. Run does the whole job on this machine, as the minwise run command does.
package minwise

import (
	"context"
	"log/slog"

	"github.com/minwise/minwise/internal/executor/local"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// Run does a job, or whatever an earlier try left of it, and returns its summary. The
// result is in spec.Out. Cancelling ctx stops the job where it can be resumed.
//
// Wrong options give a *job.SpecError, and an incremental job without new input gives
// job.ErrNothingNew.
func Run(ctx context.Context, spec job.Spec, options ...Option) (*job.Summary, error) {
	var runner local.Runner
	for _, option := range options {
		option.apply(&runner)
	}
	if runner.Store == nil {
		var err error
		if runner.Store, err = storage.New(storage.Options{Logger: runner.Logger}); err != nil {
			return nil, err
		}
	}
	return runner.Run(ctx, spec)
}

// An Option changes how Run works, and never its result.
type Option struct{ apply func(*local.Runner) }

// WithThreads sets how many tasks run at once. The default is GOMAXPROCS.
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
