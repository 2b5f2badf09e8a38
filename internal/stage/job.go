// Package stage runs the tasks of a planned job. A task is a pure function of the
// plan, its stage and its index, over the store: it reads the committed output of
// earlier stages, writes one file under a name of its own, and becomes visible by a
// commit record. Every executor runs these same tasks.
package stage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/storage"
)

// A Job runs any number of one plan's tasks at once, and remembers what they all
// need to know of each other.
type Job struct {
	store  storage.Store
	plan   *plan.Plan
	spec   *job.Spec
	layout *layout

	mu      sync.Mutex
	commits map[string]*shared[[]*commit]
	corpus  shared[*corpusMap]
}

// NewJob fails if this build would compute other values than the planner's.
func NewJob(store storage.Store, p *plan.Plan) (*Job, error) {
	if p.TextModel != sketch.TextModel {
		return nil, fmt.Errorf("the job in %s has text model %s, and this minwise has %s: use the same release everywhere", p.Spec.Out, p.TextModel, sketch.TextModel)
	}
	return &Job{store: store, plan: p, spec: &p.Spec, layout: newLayout(p), commits: map[string]*shared[[]*commit]{}}, nil
}

// shared is a value that the first task to need it loads. A failure is not kept.
type shared[T any] struct {
	mu     sync.Mutex
	loaded bool
	value  T
}

func (s *shared[T]) get(load func() (T, error)) (T, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var err error
	if !s.loaded {
		s.value, err = load()
		s.loaded = err == nil
	}
	return s.value, err
}

// maxRepairs is how often a task lets one file be rebuilt before it blames the store.
const maxRepairs = 2

// Run runs one task, unless it is finished already, and reports whether it ran. If
// an earlier task's file is damaged, it first runs that task again.
func (j *Job) Run(ctx context.Context, id job.Task, space shuffle.Space) (ran bool, err error) {
	if err := j.check(id); err != nil {
		return false, err
	}
	if id.Stage == plan.Summary {
		if finished, err := j.plan.Finished(ctx, j.store); err != nil {
			return false, err
		} else if finished {
			return false, j.tidy(ctx)
		}
	}
	_, err = j.readCommit(ctx, id)
	_, missing := errors.AsType[*NotReadyError](err)
	if _, damaged := errors.AsType[*damageError](err); !missing && !damaged {
		return false, err
	}
	if err = j.runAndRepair(ctx, id, space, !missing); err != nil && ctx.Err() == nil {
		// A slow twin of a task outlives the work files when its job finishes.
		if finished, _ := j.plan.Finished(ctx, j.store); finished {
			return false, nil
		}
	}
	return true, err
}

func (j *Job) runAndRepair(ctx context.Context, id job.Task, space shuffle.Space, replace bool) error {
	for repairs := map[job.Task]int{}; ; {
		err := j.attempt(ctx, id, space, replace)
		damage, ok := errors.AsType[*damageError](err)
		if !ok {
			return err
		}
		// A slow twin of a finished task may find its input spent.
		if _, err := j.readCommit(ctx, id); err == nil && !replace {
			return nil
		}
		if repairs[damage.task]++; repairs[damage.task] > maxRepairs {
			return fmt.Errorf("%w, also after it was written again: check the disk or store", err)
		}
		if err := j.checkCurrent(ctx); err != nil {
			return err
		}
		// Another task may have met the same damage, and mended it.
		j.forget(damage.task.Stage)
		if now, err := j.readCommit(ctx, damage.task); err == nil && now.Attempt != damage.attempt {
			continue
		}
		if err := j.runAndRepair(ctx, damage.task, space, true); err != nil {
			return err
		}
		j.forget(damage.task.Stage)
	}
}

func (j *Job) check(id job.Task) error {
	if tasks := j.plan.Tasks(id.Stage); id.Index >= 0 && id.Index < tasks {
		return nil
	} else if tasks > 0 {
		return &job.SpecError{Message: fmt.Sprintf("stage %s has tasks 0 to %d, and no task %d", id.Stage, tasks-1, id.Index)}
	}
	var names []string
	for _, s := range j.plan.Stages() {
		names = append(names, s.Name)
	}
	return &job.SpecError{Message: fmt.Sprintf("the job has no stage %q: its stages are %v", id.Stage, names)}
}

// Permanent reports whether a task would fail with err on every try and machine.
func Permanent(err error) bool {
	_, badRecord := errors.AsType[*corpus.RecordError](err)
	_, badSpec := errors.AsType[*job.SpecError](err)
	return badRecord || badSpec || Hopeless(err) ||
		slices.ContainsFunc([]error{storage.ErrChanged, errReplaced}, func(target error) bool { return errors.Is(err, target) })
}

// Hopeless reports whether err shows that no finished task is worth keeping, because
// the job must be run again with other options.
func Hopeless(err error) bool {
	_, ok := errors.AsType[*hopelessError](err)
	return ok
}

type hopelessError struct{ error }
