// Package kinds lists the kinds of job, and joins a plan to the engine that runs it.
package kinds

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/decontaminate"
	"github.com/minwise/minwise/internal/dedup"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/executor"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/trim"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

type kind struct {
	stages func(*plan.Plan) ([]engine.Stage, error)
	// pin is for a kind that fixes more than its input when it is planned.
	pin plan.Pin
}

var kinds = map[string]kind{
	job.KindDedup:         {stages: dedup.Stages},
	job.KindTrim:          {stages: trim.Stages},
	job.KindDecontaminate: {stages: decontaminate.Stages, pin: decontaminate.Pin},
}

// Prepare plans a job of any kind, as plan.Planner does.
func Prepare(ctx context.Context, planner plan.Planner, spec job.Spec) (*plan.Plan, plan.State, error) {
	planner.Pin = kinds[spec.Kind].pin
	planner.Memory = cmp.Or(planner.Memory, executor.DefaultMemory)
	return planner.Prepare(ctx, spec)
}

// NewJob returns the tasks of a plan. It fails if this build would compute other values than the
// planner's.
func NewJob(store storage.Store, p *plan.Plan) (*engine.Job, error) {
	k, known := kinds[p.Spec.Kind]
	if !known {
		return nil, fmt.Errorf("the job in %s is of the kind %q, which this minwise does not know: upgrade minwise", p.Spec.Out, p.Spec.Kind)
	}
	stages, err := k.stages(p)
	if err != nil {
		return nil, err
	}
	return engine.New(p.Signed(store), documents.Home(store, p), stages), nil
}

// Stages lists the stages of a plan in running order.
func Stages(p *plan.Plan) ([]job.Stage, error) {
	j, err := NewJob(nil, p)
	if err != nil {
		return nil, err
	}
	return j.Stages(), nil
}

// Open returns the job that is planned in a folder, or nil if it is complete. It checks that the
// job has the task.
func Open(ctx context.Context, store storage.Store, out string, task job.Task) (*engine.Job, error) {
	p, err := plan.Load(ctx, store, out)
	if err != nil {
		return nil, err
	}
	j, err := NewJob(store, p)
	if err != nil {
		return nil, err
	}
	if err := j.Check(task); err != nil {
		return nil, err
	}
	complete, err := p.Finished(ctx, store)
	if err != nil || complete && task.Stage != documents.SummaryStage {
		return nil, err
	}
	return j, nil
}

// Permanent reports whether a task would fail with err on every try and machine.
func Permanent(err error) bool {
	_, badRecord := errors.AsType[*corpus.RecordError](err)
	_, badSpec := errors.AsType[*job.SpecError](err)
	return badRecord || badSpec || Hopeless(err) || errors.Is(err, storage.ErrChanged) || errors.Is(err, engine.ErrReplaced)
}

// Hopeless reports whether err shows that no finished task is worth keeping.
func Hopeless(err error) bool {
	_, ok := errors.AsType[*documents.HopelessError](err)
	return ok
}
