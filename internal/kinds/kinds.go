// Package kinds lists the kinds of job, and joins a plan to the engine that runs it.
package kinds

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/kinds/clean"
	"github.com/minwise/minwise/internal/kinds/decontaminate"
	"github.com/minwise/minwise/internal/kinds/dedup"
	"github.com/minwise/minwise/internal/kinds/index"
	"github.com/minwise/minwise/internal/kinds/trim"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/steps"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// All lists the kinds, in the order of the command's help.
var All = []*kind.Kind{clean.Kind, dedup.Kind, trim.Kind, decontaminate.Kind, index.Kind}

// Default is the kind of a job that names none.
var Default = dedup.Kind

// Named returns a kind, or nil if this release does not have it.
func Named(name string) *kind.Kind {
	if i := slices.IndexFunc(All, func(k *kind.Kind) bool { return k.Name == name }); i >= 0 {
		return All[i]
	}
	return nil
}

// Presenters returns those of the kinds that can be steps.
func Presenters() report.Presenters {
	presenters := report.Presenters{}
	for _, k := range All {
		if k.Steps == nil {
			presenters[k.Name] = k.Presenter
		}
	}
	return presenters
}

// Planner completes a planner, so that it plans jobs of every kind.
func Planner(planner plan.Planner) plan.Planner {
	for _, k := range All {
		planner.Tables = append(planner.Tables, k.Tables...)
	}
	planner.Complete = func(ctx context.Context, d *plan.Draft) error {
		if d.Plan.HasSteps() {
			if err := Named(d.Plan.Spec.Kind).Prepare(ctx, d); err != nil {
				return err
			}
		}
		for i := 0; i < len(d.Plan.Steps()); i++ { //nolint:intrange // a step may add another
			k := Named(d.Plan.Steps()[i])
			d.Plan.Tables = append(d.Plan.Tables, k.Tables...)
			if err := k.Prepare(ctx, d); err != nil {
				return err
			}
		}
		return nil
	}
	return planner
}

// NewJob returns the tasks of a plan. It fails if this build would compute other values than the
// planner's.
func NewJob(store storage.Store, p *plan.Plan) (*engine.Job, error) {
	var ofSteps []*kind.Kind
	for _, name := range p.Steps() {
		if Named(name) == nil {
			return nil, fmt.Errorf("the job in %s is of the kind %q, which this minwise does not know: upgrade minwise", p.Spec.Out, name)
		}
		ofSteps = append(ofSteps, Named(name))
	}
	stages, err := steps.Stages(p, ofSteps)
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
