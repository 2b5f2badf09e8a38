package stage

import (
	"context"
	"path"
	"strconv"
	"strings"

	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Survey says which of a job's tasks have finished, as the store alone tells.
type Survey struct {
	job.Status
	// Finished holds a flag for each task, by stage.
	Finished map[string][]bool
}

// TakeSurvey reads a job's progress. It cannot tell a job that is running from one that
// was stopped.
func TakeSurvey(ctx context.Context, store storage.Store, p *plan.Plan) (Survey, error) {
	s := Survey{job.Status{ID: p.ID, State: job.Queued, Out: p.Spec.Out, Submitted: p.Created}, map[string][]bool{}}
	for _, stage := range p.Stages() {
		s.Finished[stage.Name] = make([]bool, stage.Tasks)
	}
	err := objects.Each(ctx, store, commitFolder(p), func(object storage.Object) error {
		stage, number, _ := strings.Cut(path.Base(object.Name), "-")
		if index, err := strconv.Atoi(number); err == nil && index < len(s.Finished[stage]) {
			s.Finished[stage][index], s.State = true, job.Running
		}
		return nil
	})
	if err != nil {
		return s, err
	}
	// The summary is looked for last, since it outlasts the commits.
	complete, err := p.Finished(ctx, store)
	if complete {
		var summary *job.Summary
		if summary, err = p.Summary(ctx, store); err == nil {
			s.State, s.Counts, s.Ended = job.Succeeded, summary.Counts(), summary.Finished
		}
	}
	s.InputBytes = p.InputBytes
	for _, stage := range p.Stages() {
		progress := job.StageProgress{Stage: stage}
		for i, finished := range s.Finished[stage.Name] {
			if s.Finished[stage.Name][i] = finished || complete; finished || complete {
				progress.Done++
			}
		}
		s.Stages = append(s.Stages, progress)
	}
	return s, err
}

// Open returns the job that is planned in a folder, or nil if it is complete. It checks
// that the job has the task.
func Open(ctx context.Context, store storage.Store, out string, task job.Task) (*Job, error) {
	p, err := plan.Load(ctx, store, out)
	if err != nil {
		return nil, err
	}
	j, err := NewJob(store, p)
	if err != nil {
		return nil, err
	}
	if err := j.check(task); err != nil {
		return nil, err
	}
	if complete, err := p.Finished(ctx, store); err != nil || complete && task.Stage != plan.Summary {
		return nil, err
	}
	return j, nil
}

// Tasks returns the number of tasks in a stage.
func (j *Job) Tasks(stage string) int { return j.plan.Tasks(stage) }
