package sched

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/minwise/minwise/job"
)

const (
	// MaxActiveJobs bounds the jobs that are queued or running.
	MaxActiveJobs = 256
	// MaxEndedJobs bounds the ended jobs that pruning leaves.
	MaxEndedJobs = 1000
	keptFailures = 20
)

// A Submission is a planned job. The plan itself stays in the store.
type Submission struct {
	ID string `json:"id"`
	// Request identifies what was asked for, to tell a retry from a reused id.
	Request string `json:"request,omitempty"`
	// Folder is what the job has to itself: Out, or the series that Out is a run of.
	Folder     string      `json:"folder"`
	Out        string      `json:"out"`
	Plan       string      `json:"plan"`
	Stages     []job.Stage `json:"stages"`
	InputBytes int64       `json:"input_bytes"`
	Schedule   string      `json:"schedule,omitempty"`
	Warnings   []string    `json:"warnings,omitempty"`
	// Kind and Steps are only shown. PlanFormat is 0 for the plans of format versions 1 and 2.
	Kind       string   `json:"kind,omitempty"`
	Steps      []string `json:"steps,omitempty"`
	PlanFormat int      `json:"plan_format,omitempty"`
	// Counts is set if the result is complete.
	Counts *job.Counts `json:"counts,omitempty"`
}

// A Job holds no list of its tasks. Those of the current stage below Next are done,
// unless they are leased or waiting.
type Job struct {
	Submission
	// Serial changes on a retry, which tells workers to read the plan again.
	Serial    uint64        `json:"serial"`
	State     job.State     `json:"state"`
	Error     string        `json:"error,omitempty"`
	Submitted time.Time     `json:"submitted"`
	Started   time.Time     `json:"started,omitzero"`
	Ended     time.Time     `json:"ended,omitzero"`
	Failures  []job.Failure `json:"failures,omitempty"`
	stageState

	running map[int][]*Lease // by index
	leases  int
}

type stageState struct {
	Stage    int             `json:"stage"`
	Next     int             `json:"next"`
	Done     int             `json:"done"`
	Waiting  []waiting       `json:"waiting,omitempty"`
	Troubles map[int]trouble `json:"troubles,omitempty"`
	// Longest is the longest that a finished task of the stage took.
	Longest time.Duration `json:"longest,omitempty"`
}

type waiting struct {
	Index int       `json:"index"`
	Until time.Time `json:"until"`
}

type trouble struct {
	Failed int `json:"failed,omitempty"`
	Lost   int `json:"lost,omitempty"`
}

func (s *State) ordered() []*Job {
	return slices.SortedFunc(maps.Values(s.Jobs), func(a, b *Job) int { return cmp.Compare(a.Serial, b.Serial) })
}

func (s *State) find(id string) (*Job, error) {
	if j := s.Jobs[id]; j != nil {
		return j, nil
	}
	return nil, refuse(ErrNotFound, "there is no job %q: minwise status lists them", id)
}

// Active lists the jobs that are queued or running.
func (s *State) Active() []string {
	ids := make([]string, len(s.active))
	for i, j := range s.active {
		ids[i] = j.ID
	}
	return ids
}

// NewestFormat returns the highest PlanFormat of the jobs that are queued or running.
func (s *State) NewestFormat() (format int) {
	for _, j := range s.active {
		format = max(format, j.PlanFormat)
	}
	return format
}

// Submitted reports whether this very request has been accepted before.
func (s *State) Submitted(id, request string) (bool, error) {
	j := s.Jobs[id]
	if j != nil && j.Request != request {
		return false, refuse(ErrConflict, "this idempotency key was used for job %s, which has other options", id)
	}
	return j != nil, nil
}

// Admit says whether a job in this folder could start now.
func (s *State) Admit(folder string) error {
	if i := slices.IndexFunc(s.active, func(j *Job) bool { return j.Folder == folder || j.Out == folder }); i >= 0 {
		return refuse(ErrConflict, "job %s is already working in %s: wait for it, cancel it, or choose another --out", s.active[i].ID, folder)
	}
	if len(s.active) >= MaxActiveJobs {
		return refuse(ErrLimit, "%d jobs are queued or running, which is the limit: submit again when some have ended", MaxActiveJobs)
	}
	return nil
}

func (s *State) submit(sub Submission, now time.Time) error {
	if again, err := s.Submitted(sub.ID, sub.Request); again || err != nil {
		return err
	}
	if err := s.Admit(sub.Folder); err != nil {
		return err
	}
	if sub.Schedule != "" {
		run := s.activeRun(sub.Schedule, sub.ID)
		if run == nil {
			return refuse(ErrConflict, "run %s has ended", sub.ID)
		}
		run.State, run.Out, run.Warnings = job.Running, sub.Out, sub.Warnings
	}
	j := &Job{Submission: sub, Submitted: now}
	s.Jobs[sub.ID] = j
	s.start(j)
	if sub.Counts != nil {
		j.Stage = len(j.Stages)
		s.end(j, job.Succeeded, "", now)
	}
	return nil
}

// start begins at the first task. Workers skip the ones that are in the store.
func (s *State) start(j *Job) {
	j.Serial, j.State, j.Error, j.Ended = s.nextSerial(), job.Queued, "", time.Time{}
	j.Started = time.Time{}
	j.stageState, j.running = stageState{}, map[int][]*Lease{}
	s.active = append(s.active, j)
}

func (s *State) end(j *Job, state job.State, cause string, now time.Time) {
	for _, index := range slices.Collect(maps.Keys(j.running)) {
		s.revokeTask(j, index)
	}
	j.State, j.Error, j.Ended, j.Waiting, j.Troubles = state, cause, now, nil, nil
	s.active = slices.DeleteFunc(s.active, func(other *Job) bool { return other == j })
	s.endRun(j.Schedule, j.ID, state, cause, j.Counts, now)
}

func (s *State) cancel(id string, now time.Time) error {
	j, err := s.find(id)
	switch {
	case err != nil || j.State == job.Cancelled:
	case j.State.Ended():
		err = refuse(ErrConflict, "job %s has already %s", id, j.State)
	default:
		s.end(j, job.Cancelled, "", now)
	}
	return err
}

func (s *State) retry(id string) error {
	j, err := s.find(id)
	switch {
	case err != nil || !j.State.Ended():
		return err
	case j.State == job.Succeeded:
		return refuse(ErrConflict, "job %s has already succeeded", id)
	case j.Schedule != "":
		return refuse(ErrConflict, "job %s is a run of a schedule, whose next run takes its input again: start one with minwise schedule trigger %s", id, j.Schedule)
	}
	err = s.Admit(j.Folder)
	if err == nil {
		s.start(j)
	}
	return err
}

// Prunable lists the jobs that ended before a time, and the oldest beyond MaxEndedJobs.
func (s *State) Prunable(before time.Time) (ids []string) {
	ended := 0
	for _, j := range slices.Backward(s.ordered()) {
		if j.State.Ended() {
			ended++
			if ended > MaxEndedJobs || j.Ended.Before(before) {
				ids = append(ids, j.ID)
			}
		}
	}
	return ids
}

func (j *Job) status() job.Status {
	status := job.Status{
		ID: j.ID, State: j.State, Out: j.Out, Schedule: j.Schedule, Submitted: j.Submitted, Ended: j.Ended, Error: j.Error, Counts: j.Counts,
		Kind: j.Kind, Steps: j.Steps, Started: j.Started,
		Progress: job.Progress{InputBytes: j.InputBytes}, Failures: slices.Clone(j.Failures),
	}
	for i, stage := range j.Stages {
		progress := job.StageProgress{Stage: stage}
		if i < j.Stage {
			progress.Done = stage.Tasks
		} else if i == j.Stage {
			progress.Done, progress.Running = j.Done, len(j.running)
		}
		status.Stages = append(status.Stages, progress)
	}
	return status
}
