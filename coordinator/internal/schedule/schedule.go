// Package schedule starts the runs of a cluster's schedules. Their state is part of sched.State,
// which has no clock, so this package works out their due times and plans their jobs.
package schedule

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"sync"
	"time"

	"github.com/minwise/minwise/coordinator/internal/replica"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/internal/engine/sched/calendar"
	"github.com/minwise/minwise/job"
)

// Period is how often a leader should call StartDue.
const Period = 200 * time.Millisecond

// A Runner changes and runs schedules, for one term of a leader.
type Runner struct {
	Replica *replica.Replica
	Logger  *slog.Logger
	// Check refuses a job that the cluster may not run, and makes its names absolute.
	Check func(context.Context, job.Spec) (job.Spec, error)
	// Start plans a job and commits it.
	Start func(context.Context, job.Spec, sched.Submission) error

	planning sync.Map // the ids of the runs being planned
	planners sync.WaitGroup
}

var validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$`)

// Add checks a new schedule, and commits it.
func (r *Runner) Add(ctx context.Context, add job.Schedule) error {
	if !validName.MatchString(add.Name) {
		return &job.SpecError{Message: fmt.Sprintf("a schedule's name is up to 63 letters, digits, dots, dashes and underscores, not %q", add.Name)}
	}
	c, err := calendar.Parse(add.Cron, add.Timezone)
	if err != nil {
		return err
	}
	add.Spec.Incremental = true
	add.Spec, err = r.Check(ctx, add.Spec)
	if err != nil {
		return err
	}
	if _, err := add.Spec.Resolve(); err != nil {
		return err
	}
	return r.apply(sched.ScheduleChange{Op: sched.OpAdd, Name: add.Name, Add: &add, Next: c.Next(time.Now()).UTC()})
}

// Change pauses, resumes, triggers or removes a schedule.
func (r *Runner) Change(op, name string) error {
	return r.advance(sched.ScheduleChange{Op: op, Name: name})
}

// advance applies a change, with the schedule's first due time from now.
func (r *Runner) advance(change sched.ScheduleChange) error {
	sc, err := find(r.Replica, change.Name)
	if err != nil {
		return err
	}
	c, err := calendar.Parse(sc.Cron, sc.Timezone)
	if err != nil {
		return err
	}
	change.Next = c.Next(time.Now()).UTC()
	return r.apply(change)
}

func (r *Runner) apply(change sched.ScheduleChange) error {
	return r.Replica.Apply(sched.Command{Schedule: &change})
}

// StartDue fires due times, and begins to plan the runs that have no job yet, including those
// that an earlier leader began. ctx ends with the term.
func (r *Runner) StartDue(ctx context.Context) {
	var due map[string]time.Time
	var unplanned []sched.Schedule
	r.Replica.Read(func(s *sched.State) { due, unplanned = s.Pending(time.Now()) })
	for name, at := range due {
		_ = r.advance(sched.ScheduleChange{Op: sched.OpFire, Name: name, Due: at}) // it stays due until this succeeds
	}
	for _, sc := range unplanned {
		id := sc.Active().ID
		_, busy := r.planning.LoadOrStore(id, true)
		if busy {
			continue
		}
		r.planners.Go(func() {
			defer r.planning.Delete(id)
			r.planRun(ctx, sc.Schedule, id)
		})
	}
}

// Wait returns when no run is being planned.
func (r *Runner) Wait() { r.planners.Wait() }

func (r *Runner) planRun(ctx context.Context, sc job.Schedule, id string) {
	// The run may have been planned since it was seen.
	now, err := find(r.Replica, sc.Name)
	if err != nil || now.Active() == nil || now.Active().ID != id || now.Active().State != job.Planning {
		return
	}
	spec, err := r.Check(ctx, sc.Spec)
	if err == nil {
		err = r.Start(ctx, spec, sched.Submission{ID: id, Schedule: sc.Name})
	}
	if err == nil || ctx.Err() != nil || wire.IsUnavailable(err) {
		return
	}
	skip := sched.ScheduleChange{Op: sched.OpSkip, Name: sc.Name, Run: id}
	if errors.Is(err, job.ErrNothingNew) {
		r.Logger.Info("scheduled run has nothing new", "run", id)
	} else {
		skip.Error = display.Clip(err.Error(), wire.MaxErrorLength)
		r.Logger.Warn("scheduled run failed", "run", id, "error", err)
	}
	_ = r.apply(skip) // the next leader plans it again
}
