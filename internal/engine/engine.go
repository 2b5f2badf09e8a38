// Package engine runs the tasks of a job, whatever its kind. A kind is a table of stages,
// each of which names the channels that it reads and writes. The layout of the work files,
// progress, the deletion of spent files and repair all follow from that table.
//
// A task is a pure function of its stage and its index, over the store. It reads the
// committed output of earlier stages, writes one file under a name of its own, and becomes
// visible by a commit. Every executor runs these same tasks.
package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Stage is a set of tasks that may run at once, after those of the stages before it. The
// last stage of a table has one task and no commit: what it writes finishes the job.
type Stage struct {
	Name  string
	Tasks int
	// Reads lists the channels of which a task may read what any writer sent, and ReadsOwn
	// those of which it reads only what the writer of its own index sent.
	Reads, ReadsOwn []Port
	Writes          []Output
	// OutputShare gives the output this part of the task's memory, as a divisor. The
	// default is 4, which leaves half for sorted input and a quarter for the stage's own use.
	OutputShare Share
	// Implied lets a later task run this stage's tasks if its scheduler left them out.
	Implied bool
	// Run must send the same records on every attempt, in any amount of memory.
	Run func(*Attempt) error
}

// A Home is where a job lives in the store.
type Home struct {
	// Out holds the result, and Work the files that are deleted when it is complete.
	Out, Work string
	// Owner names an object that exists for as long as Out belongs to this job.
	Owner string
	// Finished reports whether the last stage has completed the result.
	Finished func(context.Context) (bool, error)
	// Tidy deletes the work files of a finished job.
	Tidy func(context.Context) error
	// Inherited says that another release began the job, so a scheduler may take tasks for
	// finished that have no commit of this one. A later task runs those first.
	Inherited bool
}

// A Job runs any number of its tasks at once, and remembers what they all need to know of
// each other.
type Job struct {
	store storage.Store
	home  Home
	table *table
	// remote says that each request for a work file has a price and a delay.
	remote bool
	// finished is set by RunAlone, and holds a flag for each task that had a commit then.
	finished map[string][]bool

	commits []commitCache // by stage
	// lastCheck is when the job last made sure that it is current, in Unix nanoseconds.
	lastCheck atomic.Int64

	mu      sync.Mutex
	repair  *repair // the latest
	rebuilt map[job.Task]int
}

// New returns the job that a table of stages describes.
func New(store storage.Store, home Home, stages []Stage) *Job {
	remote := location.IsS3(home.Work)
	t := newTable(stages, remote)
	return &Job{store: store, home: home, table: t, remote: remote, commits: make([]commitCache, len(t.stages)), rebuilt: map[job.Task]int{}}
}

// Stages lists the stages in running order, with those that the engine has added.
func (j *Job) Stages() []job.Stage {
	stages := make([]job.Stage, len(j.table.stages))
	for i, s := range j.table.stages {
		stages[i] = job.Stage{Name: s.Name, Tasks: s.Tasks}
	}
	return stages
}

// Remote reports whether the job's work files are in an object store.
func (j *Job) Remote() bool { return j.remote }

// Tasks returns the number of tasks in a stage, which is 0 if the job lacks it.
func (j *Job) Tasks(stage string) int {
	if s := j.table.byName[stage]; s != nil {
		return s.Tasks
	}
	return 0
}

// Check returns a *job.SpecError unless the job has the task.
func (j *Job) Check(id job.Task) error {
	tasks := j.Tasks(id.Stage)
	switch {
	case id.Index >= 0 && id.Index < tasks:
		return nil
	case tasks > 0:
		return &job.SpecError{Message: fmt.Sprintf("stage %s has tasks 0 to %d, and no task %d", id.Stage, tasks-1, id.Index)}
	}
	var names []string
	for _, s := range j.table.stages {
		names = append(names, s.Name)
	}
	return &job.SpecError{Message: fmt.Sprintf("the job has no stage %q: its stages are %v", id.Stage, names)}
}

// RunAlone tells the job that this process will run all of its tasks. It then asks the store
// once which have finished, and writes no stage records. Call it before Run.
func (j *Job) RunAlone(ctx context.Context) (err error) {
	j.finished, err = j.Survey(ctx)
	return err
}

func (j *Job) alone() bool { return j.finished != nil }

// Run runs one task, unless it has finished, and reports whether it ran. If the output of
// earlier tasks is damaged, it first runs those again.
func (j *Job) Run(ctx context.Context, id job.Task, pool *Pool) (ran bool, err error) {
	if err := j.Check(id); err != nil {
		return false, err
	}
	s := j.table.byName[id.Stage]
	state, err := j.stateOf(ctx, s, id.Index)
	if err != nil || state == committed {
		return false, err
	}
	grant, err := pool.acquire(ctx, j.remote)
	if err != nil {
		return false, err
	}
	defer grant.release()

	err = j.runAndRepair(ctx, s, id.Index, grant, state == damaged)
	if err != nil && ctx.Err() == nil {
		// A slow twin of a task outlives the work files when its job finishes.
		if finished, _ := j.home.Finished(ctx); finished {
			return false, j.home.Tidy(ctx)
		}
	}
	return true, j.Cause(ctx, err)
}

// Cause returns the error of a task, unless the job has been replaced. Then it says that, because a
// task can fail in any way when its files are deleted.
func (j *Job) Cause(ctx context.Context, err error) error {
	if err == nil || ctx.Err() != nil {
		return err
	}
	if replaced := j.checkOwner(ctx); errors.Is(replaced, ErrReplaced) {
		return replaced
	}
	return err
}

type taskState int

const (
	pending taskState = iota
	committed
	damaged
)

func (j *Job) stateOf(ctx context.Context, s *stage, index int) (taskState, error) {
	if s.last {
		finished, err := j.home.Finished(ctx)
		if err != nil || !finished {
			return pending, err
		}
		return committed, j.home.Tidy(ctx)
	}
	if j.alone() && !j.finished[s.Name][index] {
		return pending, nil
	}
	c, state, err := j.readCommit(ctx, s, index)
	if state == committed {
		j.commits[s.number].put(s, index, c)
	}
	return state, err
}

// A NotReadyError says that a task which must come first has not finished.
type NotReadyError struct{ Missing job.Task }

func (e *NotReadyError) Error() string {
	return fmt.Sprintf("task %d of stage %s has not finished: run the stages in order", e.Missing.Index, e.Missing.Stage)
}

// awaitTurn fails unless the stages before s have finished.
func (j *Job) awaitTurn(ctx context.Context, s *stage) error {
	var first error
	for _, before := range slices.Backward(j.table.stages[:s.number]) {
		_, err := j.stageCommits(ctx, before)
		damage, isDamage := errors.AsType[*damageError](err)
		switch {
		case err == nil:
			return first
		case !isDamage:
			return err
		case !before.Implied && !j.home.Inherited && damage.absent:
			return &NotReadyError{job.Task{Stage: before.Name, Index: damage.index}}
		case !before.Implied:
			return err
		}
		first = err
	}
	return first
}

// ErrReplaced means that the job's folder no longer belongs to it.
var ErrReplaced = errors.New("was replaced or deleted while this task ran")

func (j *Job) checkOwner(ctx context.Context) error {
	owner, err := objects.Exists(ctx, j.store, j.home.Owner)
	if err == nil && !owner {
		return fmt.Errorf("the job in %s %w", j.home.Out, ErrReplaced)
	}
	return err
}

var errFinished = errors.New("has finished")

// checkCurrent fails if the job has finished, or no longer owns its folder.
func (j *Job) checkCurrent(ctx context.Context) error {
	return inParallel(j.remote, 2, func(i int) error {
		if i == 0 {
			return j.checkOwner(ctx)
		}
		finished, err := j.home.Finished(ctx)
		if finished {
			return fmt.Errorf("the job in %s %w", j.home.Out, errFinished)
		}
		return err
	})
}
