package sched

import (
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/minwise/minwise/job"
)

const (
	// MaxSchedules bounds the schedules of a cluster.
	MaxSchedules = 256
	keptRuns     = 100
)

// A Schedule is a job.Schedule with its progress. The leader reads the calendar, and
// passes due times in.
type Schedule struct {
	job.Schedule
	Paused bool      `json:"paused,omitempty"`
	Next   time.Time `json:"next"`
	// Triggered is when a user asked for a run that has not started yet.
	Triggered time.Time `json:"triggered,omitzero"`
	Runs      []job.Run `json:"runs,omitempty"`
	// Succeeded is when a run last ended well, also with nothing new.
	Succeeded time.Time `json:"succeeded,omitzero"`
}

// A ScheduleChange is one of the operations below, on the schedule called Name.
type ScheduleChange struct {
	Op   string `json:"op"`
	Name string `json:"name"`
	// Add is the schedule to add.
	Add *job.Schedule `json:"add,omitempty"`
	// Due is the time being fired. Next is the first due time after now.
	Due  time.Time `json:"due,omitzero"`
	Next time.Time `json:"next,omitzero"`
	// Run is the run to skip, with the Error of its planning if it had one.
	Run   string `json:"run,omitempty"`
	Error string `json:"error,omitempty"`
}

// The operations on a schedule.
const (
	OpAdd     = "add"
	OpRemove  = "remove"
	OpPause   = "pause"
	OpResume  = "resume"
	OpTrigger = "trigger"
	// OpFire starts the run of a due time, unless that has been done.
	OpFire = "fire"
	// OpSkip ends a run that got no job.
	OpSkip = "skip"
)

// FindSchedule returns a copy of a schedule.
func (s *State) FindSchedule(name string) (Schedule, error) {
	sc := s.Schedules[name]
	if sc == nil {
		return Schedule{}, refuse(ErrNotFound, "there is no schedule %q: minwise schedule list shows them", name)
	}
	found := *sc
	found.Runs = slices.Clone(sc.Runs)
	return found, nil
}

// ScheduleNames lists the schedules in order.
func (s *State) ScheduleNames() []string { return slices.Sorted(maps.Keys(s.Schedules)) }

// Active returns the run that has not ended, or nil.
func (sc *Schedule) Active() *job.Run {
	if n := len(sc.Runs); n > 0 && !sc.Runs[n-1].State.Ended() {
		return &sc.Runs[n-1]
	}
	return nil
}

// Due returns the time to fire, if there is one by now. A time that passes during a
// run or an outage waits, and then stands for all that were missed.
func (sc *Schedule) Due(now time.Time) (time.Time, bool) {
	switch {
	case sc.Active() != nil:
		return time.Time{}, false
	case !sc.Paused && !sc.Next.After(now):
		return sc.Next, true
	}
	return sc.Triggered, !sc.Triggered.IsZero()
}

// Pending returns the times to fire by schedule, and copies of the schedules whose run
// is yet to be planned.
func (s *State) Pending(now time.Time) (due map[string]time.Time, unplanned []Schedule) {
	due = map[string]time.Time{}
	for name, sc := range s.Schedules {
		if at, ok := sc.Due(now); ok {
			due[name] = at
		} else if run := sc.Active(); run != nil && run.State == job.Planning {
			found, _ := s.FindSchedule(name)
			unplanned = append(unplanned, found)
		}
	}
	return due, unplanned
}

func (s *State) activeRun(schedule, id string) *job.Run {
	if sc := s.Schedules[schedule]; sc != nil && sc.Active() != nil && sc.Active().ID == id {
		return sc.Active()
	}
	return nil
}

func (s *State) changeSchedule(c ScheduleChange, now time.Time) error {
	if c.Op == OpAdd {
		return s.addSchedule(*c.Add, c.Next)
	}
	if _, err := s.FindSchedule(c.Name); err != nil {
		return err
	}
	switch sc := s.Schedules[c.Name]; c.Op {
	case OpRemove:
		delete(s.Schedules, c.Name)
	case OpPause:
		sc.Paused = true
	case OpResume:
		if sc.Paused {
			sc.Paused, sc.Next = false, c.Next
		}
	case OpTrigger:
		sc.Triggered = now
	case OpFire:
		if due, ok := sc.Due(now); ok && due.Equal(c.Due) {
			id := sc.Name + "-" + due.UTC().Format("20060102T150405")
			if !due.Equal(sc.Next) {
				id += due.Format(".000") + "-triggered"
			}
			sc.Runs = append(sc.Runs[max(0, len(sc.Runs)+1-keptRuns):], job.Run{ID: id, State: job.Planning, Due: due, Started: now})
			sc.Triggered = time.Time{}
			if due.Equal(sc.Next) {
				sc.Next = c.Next
			}
		}
	case OpSkip:
		if run := s.activeRun(c.Name, c.Run); run != nil && run.State == job.Planning {
			state := job.Failed
			if c.Error == "" {
				state = job.Empty
			}
			s.endRun(c.Name, c.Run, state, c.Error, nil, now)
		}
	}
	return nil
}

func (s *State) endRun(schedule, id string, state job.State, cause string, counts *job.Counts, now time.Time) {
	if run := s.activeRun(schedule, id); run != nil {
		run.State, run.Error, run.Ended, run.Counts = state, cause, now, counts
		if state == job.Succeeded || state == job.Empty {
			s.Schedules[schedule].Succeeded = now
		}
	}
}

func (s *State) addSchedule(add job.Schedule, next time.Time) error {
	if sc := s.Schedules[add.Name]; sc != nil {
		if reflect.DeepEqual(sc.Schedule, add) {
			return nil
		}
		return refuse(ErrConflict, "there is already a schedule %q: remove it first, which leaves its results", add.Name)
	}
	for _, name := range s.ScheduleNames() {
		if s.Schedules[name].Spec.Out == add.Spec.Out {
			return refuse(ErrConflict, "schedule %q already writes to %s: choose another --out", name, add.Spec.Out)
		}
	}
	if len(s.Schedules) >= MaxSchedules {
		return refuse(ErrLimit, "there are %d schedules, which is the limit: remove one first", MaxSchedules)
	}
	s.Schedules[add.Name] = &Schedule{Schedule: add, Next: next}
	return nil
}
