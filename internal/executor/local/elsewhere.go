package local

import (
	"cmp"
	"context"
	"errors"
	"log/slog"

	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
)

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
