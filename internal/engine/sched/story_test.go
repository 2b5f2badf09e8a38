package sched

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/minwise/minwise/internal/engine/sched/calendar"
	"github.com/minwise/minwise/job"
)

// A story is a state machine, and the clock that the test winds.
type story struct {
	*testing.T
	*State
	now time.Time
}

func newStory(t *testing.T) *story {
	return &story{t, New(), time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)}
}

func (s *story) try(c Command) error {
	c.Time = s.now
	return s.Apply(c)
}

func (s *story) do(c Command) {
	s.Helper()
	if err := s.try(c); err != nil {
		s.Fatal(err)
	}
}

func (s *story) pass(d time.Duration) { s.now = s.now.Add(d) }

func submission(id string, tasks ...int) Command {
	sub := &Submission{ID: id, Folder: "/" + id, Out: "/" + id}
	for i, n := range tasks {
		sub.Stages = append(sub.Stages, job.Stage{Name: fmt.Sprint("s", i), Tasks: n})
	}
	return Command{Submit: sub}
}

// sync reports results, and checks what the worker then holds, as "job/stage/index ...".
func (s *story) sync(worker string, slots int, want string, results ...Result) []Assignment {
	s.Helper()
	s.do(Command{Sync: []Sync{{worker, slots, results}}})
	var got []string
	for _, a := range s.Assignments(worker) {
		got = append(got, fmt.Sprint(a.Job, "/", a.Stage, "/", a.Index))
	}
	if strings.Join(got, " ") != want {
		s.Fatalf("%s holds %q, want %q", worker, got, want)
	}
	return s.Assignments(worker)
}

func (s *story) wantState(state job.State, cause string) {
	s.Helper()
	if status, err := s.Status("j"); err != nil || status.State != state || !strings.Contains(status.Error, cause) {
		s.Fatalf("got %+v, want %s with %q: %v", status, state, cause, err)
	}
}

func TestStagesRunInOrder(t *testing.T) {
	s := newStory(t)
	s.do(submission("j", 2, 1))
	s.wantState(job.Queued, "")
	held := s.sync("w", 3, "j/s0/0 j/s0/1")
	s.sync("w", 3, "j/s0/1", Result{Token: held[0].Token})
	held = s.sync("w", 3, "j/s1/0", Result{Token: held[1].Token}, Result{Token: held[0].Token})
	s.sync("w", 3, "", Result{Token: held[0].Token})
	s.wantState(job.Succeeded, "")
}

func TestFailuresBackOffAndThenFailTheJob(t *testing.T) {
	s := newStory(t)
	s.do(submission("j", 1))
	for _, wait := range []time.Duration{time.Second, 4 * time.Second, 16 * time.Second, 0} {
		s.sync("w", 1, "", Result{Token: s.sync("w", 1, "j/s0/0")[0].Token, Error: "disk on fire"})
		s.pass(wait - 1)
		s.sync("w", 1, "")
		s.pass(1)
	}
	s.wantState(job.Failed, "failed 4 times, last on w: disk on fire")
	s.do(Command{Retry: "j"})
	s.sync("w", 1, "", Result{Token: s.sync("w", 1, "j/s0/0")[0].Token, Error: "bad record", Permanent: true})
	s.wantState(job.Failed, "bad record")
}

func TestALostTaskIsNotAFailedOneUntilItKeepsKillingWorkers(t *testing.T) {
	s := newStory(t)
	s.do(submission("j", 1))
	for range 20 {
		s.sync("draining", 0, "", Result{Token: s.sync("draining", 1, "j/s0/0")[0].Token, Released: true})
	}
	for i := range maxLosses {
		worker := fmt.Sprint("w", i)
		fenced := s.sync(worker, 1, "j/s0/0")[0].Token
		s.do(Command{Lose: []string{worker}})
		s.sync(worker, 0, "", Result{Token: fenced})
	}
	s.wantState(job.Failed, "lost its worker 6 times")
}

func TestAStragglerGetsASecondAttemptElsewhere(t *testing.T) {
	s := newStory(t)
	s.do(submission("j", 2))
	slow, quick := s.sync("slow", 1, "j/s0/0"), s.sync("quick", 1, "j/s0/1")
	s.pass(time.Minute)
	s.sync("quick", 1, "", Result{Token: quick[0].Token})
	s.pass(time.Minute + 1)
	s.sync("slow", 2, "j/s0/0")
	second := s.sync("quick", 1, "j/s0/0")
	s.sync("third", 1, "")
	s.sync("quick", 1, "", Result{Token: second[0].Token})
	s.sync("slow", 1, "", Result{Token: slow[0].Token, Error: "late", Permanent: true})
	s.wantState(job.Succeeded, "")
}

func TestJobsShareWorkersFairly(t *testing.T) {
	s := newStory(t)
	s.do(submission("big", 1000))
	held := s.sync("w", 4, "big/s0/0 big/s0/1 big/s0/2 big/s0/3")
	s.do(submission("small", 3))
	s.sync("w", 4, "big/s0/3 small/s0/0 big/s0/4 small/s0/1", Result{Token: held[0].Token}, Result{Token: held[1].Token}, Result{Token: held[2].Token})
	s.do(Command{Cancel: "big"})
	s.sync("w", 4, "small/s0/0 small/s0/1 small/s0/2")
}

func TestSubmissionLimitsAndRetention(t *testing.T) {
	s := newStory(t)
	for i := range MaxActiveJobs {
		s.do(submission(fmt.Sprint(i), 1))
	}
	s.do(submission("0", 1))
	otherRequest, sameFolder := submission("0", 1), submission("new", 1)
	otherRequest.Submit.Request, sameFolder.Submit.Folder = "other", "/0"
	if !errors.Is(s.try(submission("more", 1)), ErrLimit) || !errors.Is(s.try(otherRequest), ErrConflict) || !errors.Is(s.try(sameFolder), ErrConflict) {
		t.Error("a submission was not refused for its reason")
	}
	s.do(Command{Cancel: "0"})
	s.pass(time.Hour)
	s.do(Command{Cancel: "1"})
	s.do(Command{Prune: s.now})
	if _, err := s.Status("0"); !errors.Is(err, ErrNotFound) || len(s.Statuses()) != MaxActiveJobs-1 {
		t.Errorf("%d jobs are left: %v", len(s.Statuses()), err)
	}
}

// tick does what a leader does, and returns the run that is then being planned.
func (s *story) tick(c calendar.Calendar) string {
	due, _ := s.Pending(s.now)
	for name, at := range due {
		fire := Command{Schedule: &ScheduleChange{Op: OpFire, Name: name, Due: at, Next: c.Next(s.now)}}
		s.do(fire)
		s.do(fire) // as a new leader might
	}
	if _, unplanned := s.Pending(s.now); len(unplanned) > 0 {
		return unplanned[0].Active().ID
	}
	return ""
}

func TestScheduleOverDaysOfTrouble(t *testing.T) {
	s := newStory(t)
	c, _ := calendar.Parse("0 2 * * *", "")
	change := func(op, run string) {
		s.do(Command{Schedule: &ScheduleChange{Op: op, Name: "d", Run: run, Next: c.Next(s.now)}})
	}
	want := func(wait time.Duration, run string) {
		t.Helper()
		s.pass(wait)
		if s.tick(c) != run {
			t.Fatalf("at %v the run is %q, want %q", s.now, s.tick(c), run)
		}
	}
	const day = 24 * time.Hour
	s.do(Command{Schedule: &ScheduleChange{Op: OpAdd, Add: &job.Schedule{Name: "d"}, Next: c.Next(s.now)}})
	want(2*time.Hour-1, "")
	want(1, "d-20260101T020000")
	first := submission("d-20260101T020000", 1)
	first.Submit.Schedule = "d"
	s.do(first)

	// Runs never overlap, and the times that pass meanwhile become one run.
	want(3*day, "")
	s.sync("w", 1, "", Result{Token: s.sync("w", 1, "d-20260101T020000/s0/0")[0].Token, Counts: &job.Counts{Removed: 7}})
	want(0, "d-20260102T020000")
	change(OpSkip, "d-20260102T020000")
	want(day-1, "")

	// So do those of an outage.
	want(5*day, "d-20260105T020000")
	change(OpSkip, "d-20260105T020000")
	want(0, "")

	// A pause lets times pass for good, but not a trigger.
	change(OpPause, "")
	want(3*day+time.Hour+1, "")
	change(OpTrigger, "")
	want(0, "d-20260113T030000.000-triggered")
	change(OpSkip, "d-20260113T030000.000-triggered")
	change(OpResume, "")
	want(22*time.Hour, "")
	want(time.Hour, "d-20260114T020000")
	if sc, _ := s.FindSchedule("d"); len(sc.Runs) != 5 || sc.Runs[0].Counts.Removed != 7 || sc.Runs[1].State != job.Empty {
		t.Errorf("%+v", sc.Runs)
	}
}
