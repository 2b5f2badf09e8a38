package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/executor/delegate"
	"github.com/minwise/minwise/internal/executor/local"
	"github.com/minwise/minwise/internal/failure"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
)

// Under the hidden flag --delegate, a job's command runs no task. It emits a roundEvent, and reads
// the replies of task --serve from its standard input, until an empty object ends the round. Only
// the Python package speaks this, and it ships with the same binary.

type roundEvent struct {
	Event   string  `json:"event"`
	Job     string  `json:"job"`
	Stage   string  `json:"stage"`
	Batches [][]int `json:"batches"`
	// Args start a process that serves the tasks, and that needs these CPUs and bytes of memory.
	Args   []string `json:"args"`
	CPUs   int      `json:"cpus"`
	Memory int64    `json:"memory"`
}

// runDelegated runs a job on a cluster of so many CPUs. The process flags are for its workers.
func (a *app) runDelegated(ctx context.Context, runner local.Runner, spec job.Spec, cpus int) (*job.Summary, error) {
	threads := a.resources.Threads
	replies, _ := readLines(ctx, os.Stdin)
	driver := delegate.Driver{Store: runner.Store, CPUs: cpus, Threads: threads, Progress: runner.Progress}
	driver.Run = func(ctx context.Context, p *plan.Plan, round delegate.Round, done func(int)) error {
		args := append(a.taskArgs(p), "--serve")
		if a.resources.TempDir != "" {
			args = append(args, "--temp-dir", a.resources.TempDir)
		}
		// As for Slurm, the limit is half as much again as what a process stays near.
		a.emit(roundEvent{"round", p.ID, round.Stage, append([][]int{}, round.Batches...), args, threads, int64(a.resources.Memory) * 3 / 2})
		return awaitRound(ctx, replies, done)
	}
	planner := plan.Planner{Store: runner.Store, Space: a.resources.Space(), Memory: a.resources.Memory, Slots: cpus}
	return runner.RunWith(ctx, spec, planner, driver.Execute)
}

func awaitRound(ctx context.Context, replies <-chan []byte, done func(index int)) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case line, more := <-replies:
			if !more {
				return context.Canceled
			}
			var reply taskReply
			if err := json.Unmarshal(line, &reply); err != nil {
				return fmt.Errorf("read a worker's reply: %w", err)
			}
			switch {
			case reply.Code != "":
				return reply.asError()
			case reply.Stage == "":
				return nil
			}
			done(reply.Index)
		}
	}
}

// A workerError is what a worker has reported. It wraps an error of the type by which the runner
// decides whether the job is worth resuming.
type workerError struct {
	message string
	class   error
}

func (e *workerError) Error() string { return e.message }

func (e *workerError) Unwrap() error { return e.class }

func (r taskReply) asError() error {
	e := &workerError{message: r.Message}
	switch {
	case r.Hopeless:
		e.class = &documents.HopelessError{Cause: errors.New(r.Message)}
	case r.Permanent:
		e.class = &job.SpecError{Message: r.Message}
	}
	return failure.Errorf(r.Code, "%w", e)
}
