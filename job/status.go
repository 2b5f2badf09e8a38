package job

import "time"

// A State is where a job in a cluster stands.
type State string

// The states of a job. A run of a schedule may also be Planning or Empty.
const (
	Queued    State = "queued"
	Running   State = "running"
	Succeeded State = "succeeded"
	Failed    State = "failed"
	Cancelled State = "cancelled"

	// Planning means that the run's input is being listed.
	Planning State = "planning"
	// Empty means that there was nothing new, and nothing was written.
	Empty State = "empty"
)

// Ended reports whether nothing more will happen without a user's request.
func (s State) Ended() bool { return s != Queued && s != Running && s != Planning }

// A Status describes a job in a cluster.
type Status struct {
	ID    string `json:"id"`
	State State  `json:"state"`
	// Kind is that of the job's Spec, and so are Steps. Both are empty for a job that an earlier
	// release accepted.
	Kind  string   `json:"kind,omitempty"`
	Steps []string `json:"steps,omitempty"`
	// Out is the folder of the result.
	Out string `json:"out"`
	// Schedule names the schedule whose run this is, if any.
	Schedule  string    `json:"schedule,omitempty"`
	Submitted time.Time `json:"submitted"`
	// Started is when a worker first took one of its tasks.
	Started time.Time `json:"started,omitzero"`
	Ended   time.Time `json:"ended,omitzero"`
	// Error is why the job failed.
	Error string `json:"error,omitempty"`
	// Counts is set once the job has succeeded.
	Counts *Counts `json:"counts,omitempty"`
	Progress
	// Failures lists the latest attempts that failed or were lost.
	Failures []Failure `json:"failures,omitempty"`
}

// Counts repeats the main figures of a Summary.
type Counts struct {
	Objects   int64 `json:"objects"`
	Documents int64 `json:"documents"`
	Kept      int64 `json:"kept"`
	Removed   int64 `json:"removed"`
	Rejected  int64 `json:"rejected"`
}

// Counts returns the summary's main figures.
func (s *Summary) Counts() *Counts {
	return &Counts{Objects: s.Objects, Documents: s.Documents, Kept: s.Kept, Removed: s.Removed, Rejected: s.Rejected}
}

// A Failure is one attempt at a task that did not finish.
type Failure struct {
	Task
	Worker string    `json:"worker"`
	Time   time.Time `json:"time"`
	Error  string    `json:"error"`
	// Lost says that the worker vanished, which is not held against the task at first.
	Lost bool `json:"lost,omitempty"`
}

// A Schedule runs an incremental job at set times.
type Schedule struct {
	Name string `json:"name"`
	// Cron has five fields, or is a word such as @daily.
	Cron string `json:"cron"`
	// Timezone is an IANA name. The default is UTC.
	Timezone string `json:"timezone,omitempty"`
	// Spec's Out is the folder of the series.
	Spec Spec `json:"spec"`
}

// A ScheduleStatus describes a schedule and its latest runs.
type ScheduleStatus struct {
	Schedule
	Paused bool `json:"paused"`
	// Next holds the coming due times. The first is past if a run is overdue.
	Next []time.Time `json:"next"`
	// Runs is in order, the latest last.
	Runs []Run `json:"runs"`
}

// A Run is one firing of a schedule.
type Run struct {
	// ID is also that of its job, if there was anything to do.
	ID      string    `json:"id"`
	State   State     `json:"state"`
	Due     time.Time `json:"due"`
	Started time.Time `json:"started"`
	Ended   time.Time `json:"ended,omitzero"`
	Out     string    `json:"out,omitempty"`
	Counts  *Counts   `json:"counts,omitempty"`
	Error   string    `json:"error,omitempty"`
	// Warnings come from planning, and name the objects that were replaced.
	Warnings []string `json:"warnings,omitempty"`
}
