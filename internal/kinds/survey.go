package kinds

import (
	"context"
	"errors"

	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Survey says which of a job's tasks have finished, as the store alone tells.
type Survey struct {
	job.Status
	// Finished holds a flag for each task, by stage.
	Finished map[string][]bool
}

// TakeSurvey reads a job's progress. It cannot tell a job that is running from one that was stopped.
func TakeSurvey(ctx context.Context, store storage.Store, p *plan.Plan) (s Survey, err error) {
	j, err := NewJob(store, p)
	if err != nil {
		return s, err
	}
	s.Status = job.Status{ID: p.ID, State: job.Queued, Out: p.Spec.Out, Kind: p.Spec.Kind, Steps: p.Spec.Steps, Submitted: p.Created, Progress: job.Progress{InputBytes: p.InputBytes}}
	s.Finished, err = j.Survey(ctx)
	if err != nil {
		return s, err
	}
	// The summary is looked for last, since it outlasts the commits.
	summary, err := p.Summary(ctx, store)
	if err != nil && !errors.Is(err, plan.ErrUnfinished) {
		return s, err
	}
	for _, stage := range j.Stages() {
		progress := job.StageProgress{Stage: stage}
		finished := s.Finished[stage.Name]
		for i := range finished {
			finished[i] = finished[i] || summary != nil
			if finished[i] {
				progress.Done++
				s.State = job.Running
			}
		}
		s.Stages = append(s.Stages, progress)
	}
	if summary != nil {
		s.State, s.Counts, s.Ended = job.Succeeded, summary.Counts(), summary.Finished
	}
	return s, nil
}
