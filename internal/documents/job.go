// Package documents is what every kind of job does with documents. It reads a shard and lists
// its documents, numbers them across shards, walks and rereads them, and writes documents/,
// rejects/, kept/ and the summary.
//
// A job is one or more steps. The first reads the input. Each later step sees a view of it: the
// same documents under the same numbers, less what the earlier steps removed and cut.
package documents

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/internal/sieve"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Job is what the tasks of one plan share within a process.
type Job struct {
	Plan  *plan.Plan
	Spec  *job.Spec
	Model text.Model

	steps     []*Step
	keepRules []keepRule
	own       *origin
	numbering engine.Shared[*Map]
	parts     engine.Shared[*partPlan]
}

// NewJob returns the job of a plan, without any steps yet.
func NewJob(p *plan.Plan) (*Job, error) {
	model, err := p.Model()
	if err != nil {
		return nil, err
	}
	return &Job{Plan: p, Spec: &p.Spec, Model: model, keepRules: parseKeepRules(&p.Spec), own: &origin{plan: p}}, nil
}

// SieveSections returns how the job divides keys that go through a sieve.
func (j *Job) SieveSections() sieve.Sections {
	return sieve.Sections{Partitions: j.Plan.Partitions, Remote: location.IsRemote(j.Plan.WorkFolder())}
}

// A Task is an attempt at a task, with its step.
type Task struct {
	*engine.Attempt
	*Step
	// Map is nil in the job's first stage.
	Map *Map
}

// Commits returns the commit of every task of one of the step's earlier stages.
func (t *Task) Commits(stage string) ([]*engine.Commit, error) {
	return t.Attempt.Commits(t.StageName(stage))
}

// SumOf adds up one count of an earlier stage's commits.
func (t *Task) SumOf(stage, count string) (sum int64, err error) {
	commits, err := t.Commits(stage)
	for _, c := range commits {
		sum += c.Counts[count]
	}
	return sum, err
}

// as returns the task as one of another step, whose documents it then walks and rereads.
func (t *Task) as(step *Step) *Task { return &Task{Attempt: t.Attempt, Step: step, Map: t.Map} }

// OwnShard returns the place among all shards of the one whose index the task has.
func (t *Task) OwnShard() int { return t.Plan.AllShards() - t.Plan.Shards + t.Index }

// Partition spreads keys over the partitions.
func (t *Task) Partition(key uint64) int { return engine.Spread(key, t.Plan.Partitions) }

// NewTable starts the task's part of one of the result's tables, bound to row.
func (t *Task) NewTable(name string, row table.Row) (table.Writer, error) {
	part, err := t.NewPart(t.Plan.PartName(name, t.Index))
	if err != nil {
		return nil, err
	}
	rows, err := table.NewWriter(t.Spec.Format, part, row)
	if err != nil {
		return nil, err
	}
	t.Defer(rows.Close)
	return rows, nil
}

// A LazyTable is a part of a table that is written only if it has rows. The first part is
// always written, so that readers find the schema.
type LazyTable struct {
	task *Task
	name string
	row  table.Row
	rows table.Writer
}

// NewLazyTable is NewTable for a table of which many parts would be empty.
func (t *Task) NewLazyTable(name string, row table.Row) (l *LazyTable, err error) {
	l = &LazyTable{task: t, name: name, row: row}
	if t.Index == 0 {
		l.rows, err = t.NewTable(name, row)
	}
	return l, err
}

// Write adds the bound row as it now is.
func (l *LazyTable) Write() (err error) {
	if l.rows == nil {
		l.rows, err = l.task.NewTable(l.name, l.row)
	}
	if err != nil {
		return err
	}
	return l.rows.Write()
}

// A HopelessError says that no finished task is worth keeping, because the job must be run
// again with other options or other input.
type HopelessError struct{ Cause error }

func (e *HopelessError) Error() string { return e.Cause.Error() }

// ExplainChange adds advice to an error about input that has changed or is gone.
func ExplainChange(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w, so it %w", err, storage.ErrChanged)
	}
	if errors.Is(err, storage.ErrChanged) {
		return fmt.Errorf("%w: once the input is at rest, run the job again with --overwrite", err)
	}
	return err
}

// Home returns where the job of a plan lives.
func Home(store storage.Store, p *plan.Plan) engine.Home {
	return engine.Home{
		Out: p.Spec.Out, Work: p.TaskFolder(), Owner: p.ListingName(), Inherited: p.Inherited(),
		Finished: func(ctx context.Context) (bool, error) { return p.Finished(ctx, store) },
		Tidy: func(ctx context.Context) error {
			return cmp.Or(p.Seal(ctx, store), p.DeleteWork(ctx, store))
		},
	}
}
