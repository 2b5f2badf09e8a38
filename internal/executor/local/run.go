// Package local runs a whole job in this process. It drives the scheduling state
// machine that a cluster replicates, and runs the tasks that its workers do.
package local

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/internal/executor"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/meter"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Runner runs jobs. Only Store is required.
type Runner struct {
	Store     storage.Store
	Resources executor.Resources
	Logger    *slog.Logger
	// Planned is told of each plan before its tasks run.
	Planned func(*plan.Plan, plan.State)
	// Progress is called from Run's goroutine, whenever a task ends and a few times a
	// second.
	Progress func(job.Progress)
}

// Run returns the summary of a job, having done whatever was left of it.
func (r Runner) Run(ctx context.Context, spec job.Spec) (*job.Summary, error) {
	planner := plan.Planner{Store: r.Store, Space: r.Resources.Space(), Memory: r.Resources.MemoryLimit(), Local: true, Slots: r.Resources.Slots()}
	return r.RunWith(ctx, spec, planner, r.execute)
}

// RunWith is Run with another planner, and another way to run the tasks of each plan.
func (r Runner) RunWith(ctx context.Context, spec job.Spec, planner plan.Planner, execute func(context.Context, *plan.Plan) error) (*job.Summary, error) {
	spec, err := spec.Absolute()
	err = cmp.Or(err, r.Resources.Check())
	if err != nil {
		return nil, err
	}
	if spec.Incremental {
		unlock, err := lockSeries(ctx, spec.Out, cmp.Or(r.Logger, slog.New(slog.DiscardHandler)))
		if err != nil {
			return nil, err
		}
		defer unlock()
	}
	var summary *job.Summary
	for {
		p, state, err := kinds.Planner(planner).Prepare(ctx, spec)
		if errors.Is(err, job.ErrNothingNew) && summary != nil {
			return summary, nil
		} else if err != nil {
			return nil, err
		}
		if r.Planned != nil {
			r.Planned(p, state)
		}
		if state != plan.Finished {
			if err := execute(ctx, p); err != nil {
				return nil, cmp.Or(r.withdraw(ctx, p, state, err), err)
			}
		}
		summary, err = p.Summary(ctx, r.Store)
		if err != nil || state != plan.Behind {
			return summary, err
		}
	}
}

// withdraw deletes a failed job that holds nothing worth resuming, so that the
// corrected command needs no --overwrite.
func (r Runner) withdraw(ctx context.Context, p *plan.Plan, state plan.State, cause error) error {
	if !kinds.Hopeless(cause) {
		if state != plan.Fresh || !kinds.Permanent(cause) {
			return nil
		}
		if survey, err := kinds.TakeSurvey(ctx, r.Store, p); err != nil || survey.State != job.Queued {
			return nil //nolint:nilerr // the job stays, and its own error is the one to tell
		}
	}
	if err := p.Delete(ctx, r.Store); err != nil {
		return errors.Join(cause, err)
	}
	return nil
}

type outcome struct {
	token uint64
	err   error
}

func (r Runner) execute(ctx context.Context, p *plan.Plan) error {
	tasks, err := kinds.NewJob(r.Store, p)
	if err != nil {
		return err
	}
	if err := tasks.RunAlone(ctx); err != nil {
		return err
	}
	// A job that replaces this one may still have been deleting its files when the first task failed.
	return tasks.Cause(ctx, r.runTasks(ctx, p, tasks))
}

// runTasks returns when no task is running.
func (r Runner) runTasks(ctx context.Context, p *plan.Plan, tasks *engine.Job) error {
	pool := r.Resources.NewPool()
	const name = "local"
	state := sched.New()
	if err := state.Apply(sched.Command{Submit: &sched.Submission{ID: name, Stages: tasks.Stages(), InputBytes: p.InputBytes}}); err != nil {
		return err
	}

	ctx, cancel := context.WithCancel(ctx)
	outcomes, running := make(chan outcome), map[uint64]*meter.Meter{}
	defer func() {
		cancel()
		for len(running) > 0 {
			delete(running, (<-outcomes).token)
		}
	}()
	tick := time.NewTicker(100 * time.Millisecond)
	defer tick.Stop()
	for results := []sched.Result(nil); ; {
		sync := sched.Sync{Worker: name, Slots: pool.Slots(tasks.Remote()), Results: results}
		if err := state.Apply(sched.Command{Time: time.Now(), Sync: []sched.Sync{sync}}); err != nil {
			return err
		}
		for _, a := range state.Assignments(name) {
			if running[a.Token] == nil {
				traffic := new(meter.Meter)
				running[a.Token] = traffic
				go func() {
					_, err := tasks.Run(meter.With(ctx, traffic), a.Task, pool)
					outcomes <- outcome{a.Token, err}
				}()
			}
		}
		status, err := state.Status(name)
		r.report(status.Progress, running)
		if err != nil || status.State.Ended() {
			return err
		}
		select {
		case o := <-outcomes:
			// The store has done its own retrying, so here a failure is final.
			delete(running, o.token)
			if o.err != nil {
				return cmp.Or(context.Cause(ctx), o.err)
			}
			results = []sched.Result{{Token: o.token}}
		case <-tick.C:
			results = nil
		}
	}
}

func (r Runner) report(progress job.Progress, running map[uint64]*meter.Meter) {
	if r.Progress == nil {
		return
	}
	if first := progress.Stages[0]; first.Done < first.Tasks {
		for _, traffic := range running {
			progress.InputRead += traffic.BytesRead.Load()
		}
	}
	r.Progress(progress)
}
