package coordinator

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/internal/engine/sched/calendar"
	"github.com/minwise/minwise/job"
)

var scheduleName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$`)

func (l *leader) addSchedule(ctx context.Context, add job.Schedule) error {
	if !scheduleName.MatchString(add.Name) {
		return &job.SpecError{Message: fmt.Sprintf("a schedule's name is up to 63 letters, digits, dots, dashes and underscores, not %q", add.Name)}
	}
	c, err := calendar.Parse(add.Cron, add.Timezone)
	if err != nil {
		return err
	}
	add.Spec.Incremental = true
	add.Spec, err = l.checkSpec(ctx, add.Spec)
	if err != nil {
		return err
	}
	if _, err := add.Spec.Resolve(); err != nil {
		return err
	}
	return l.apply(sched.Command{Schedule: &sched.ScheduleChange{Op: sched.OpAdd, Name: add.Name, Add: &add, Next: c.Next(time.Now()).UTC()}})
}

func (n *node) schedules() (all []sched.Schedule) {
	n.fsm.read(func(s *sched.State) {
		for _, name := range s.ScheduleNames() {
			sc, _ := s.FindSchedule(name)
			all = append(all, sc)
		}
	})
	return all
}

func (n *node) schedule(name string) (sc sched.Schedule, err error) {
	n.fsm.read(func(s *sched.State) { sc, err = s.FindSchedule(name) })
	return sc, err
}

func describeSchedule(sc sched.Schedule) job.ScheduleStatus {
	status := job.ScheduleStatus{Schedule: sc.Schedule, Paused: sc.Paused, Next: []time.Time{}, Runs: append([]job.Run{}, sc.Runs...)}
	c, err := calendar.Parse(sc.Cron, sc.Timezone)
	for next := sc.Next; err == nil && !sc.Paused && len(status.Next) < 5; next = c.Next(slices.MaxFunc([]time.Time{next, time.Now()}, time.Time.Compare)) {
		status.Next = append(status.Next, next.UTC())
	}
	return status
}

// changeSchedule applies an operation, with the first due time from now.
func (l *leader) changeSchedule(op, name string, due time.Time) error {
	sc, err := l.schedule(name)
	if err != nil {
		return err
	}
	c, err := calendar.Parse(sc.Cron, sc.Timezone)
	if err != nil {
		return err
	}
	return l.apply(sched.Command{Schedule: &sched.ScheduleChange{Op: op, Name: name, Due: due, Next: c.Next(time.Now()).UTC()}})
}

// runSchedules fires due times, and plans the runs that have no job yet, including
// those that an earlier leader began.
func (l *leader) runSchedules() {
	var planning sync.Map
	var work sync.WaitGroup
	defer work.Wait()
	l.every(200*time.Millisecond, func() {
		var due map[string]time.Time
		var unplanned []sched.Schedule
		l.fsm.read(func(s *sched.State) { due, unplanned = s.Pending(time.Now()) })
		for name, at := range due {
			_ = l.changeSchedule(sched.OpFire, name, at) // it stays due until this succeeds
		}
		for _, sc := range unplanned {
			id := sc.Active().ID
			if _, busy := planning.LoadOrStore(id, true); !busy {
				work.Go(func() {
					defer planning.Delete(id)
					l.planRun(sc.Schedule, id)
				})
			}
		}
	})
}

func (l *leader) planRun(sc job.Schedule, id string) {
	// The run may have been planned since it was seen.
	if now, err := l.schedule(sc.Name); err != nil || now.Active() == nil || now.Active().ID != id || now.Active().State != job.Planning {
		return
	}
	spec, err := l.checkSpec(l.ctx, sc.Spec)
	if err == nil {
		err = l.start(l.ctx, spec, sched.Submission{ID: id, Schedule: sc.Name})
	}
	if refusal, _ := errors.AsType[*wire.Error](err); err == nil || l.ctx.Err() != nil || refusal != nil && refusal.Code == codeUnavailable {
		return
	}
	skip := sched.ScheduleChange{Op: sched.OpSkip, Name: sc.Name, Run: id}
	if errors.Is(err, job.ErrNothingNew) {
		l.log.Info("scheduled run has nothing new", "run", id)
	} else {
		skip.Error = display.Clip(err.Error(), wire.MaxErrorLength)
		l.log.Warn("scheduled run failed", "run", id, "error", err)
	}
	_ = l.apply(sched.Command{Schedule: &skip}) // the next leader plans it again
}
