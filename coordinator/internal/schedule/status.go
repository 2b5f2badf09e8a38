package schedule

import (
	"time"

	"github.com/minwise/minwise/coordinator/internal/replica"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/internal/engine/sched/calendar"
	"github.com/minwise/minwise/internal/store/addresses"
	"github.com/minwise/minwise/job"
)

// shownTimes is how many due times a status lists.
const shownTimes = 5

// All returns the schedules in order of name.
func All(r *replica.Replica) (all []sched.Schedule) {
	r.Read(func(s *sched.State) {
		for _, name := range s.ScheduleNames() {
			sc, _ := s.FindSchedule(name)
			all = append(all, sc)
		}
	})
	return all
}

func find(r *replica.Replica, name string) (sc sched.Schedule, err error) {
	r.Read(func(s *sched.State) { sc, err = s.FindSchedule(name) })
	return sc, err
}

// Status describes one schedule, as the API shows it.
func Status(r *replica.Replica, name string) (job.ScheduleStatus, error) {
	sc, err := find(r, name)
	if err != nil {
		return job.ScheduleStatus{}, err
	}
	return describe(sc, time.Now()), nil
}

// Statuses describes them all.
func Statuses(r *replica.Replica) []job.ScheduleStatus {
	all := []job.ScheduleStatus{}
	for _, sc := range All(r) {
		all = append(all, describe(sc, time.Now()))
	}
	return all
}

func describe(sc sched.Schedule, now time.Time) job.ScheduleStatus {
	status := job.ScheduleStatus{Schedule: sc.Schedule, Paused: sc.Paused, Next: []time.Time{}, Runs: append([]job.Run{}, sc.Runs...)}
	status.Spec = new(addresses.Book).HideIn(sc.Spec)
	c, err := calendar.Parse(sc.Cron, sc.Timezone)
	if err != nil || sc.Paused {
		return status
	}
	next := sc.Next
	for range shownTimes {
		status.Next = append(status.Next, next.UTC())
		// One run makes up for all the times that were missed.
		if next.Before(now) {
			next = now
		}
		next = c.Next(next)
	}
	return status
}
