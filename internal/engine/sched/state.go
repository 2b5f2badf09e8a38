// Package sched is the scheduling state machine: jobs, their tasks, the leases on
// those, and schedules. It has no clock, network or goroutine. A local run drives it
// directly, and a cluster drives it through Raft, so Apply must stay deterministic:
// time arrives in commands, and no map is walked where order would show.
package sched

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/job"
)

// FormatVersion is that of commands and snapshots.
const FormatVersion = 1

// A State is not safe for concurrent use.
type State struct {
	stored
	active   []*Job // in order of submission
	byWorker map[string][]*Lease
}

// stored is what a snapshot holds. The rest is derived from it.
type stored struct {
	FormatVersion int                  `json:"format_version"`
	Serial        uint64               `json:"serial"` // the last given to a job or lease
	Jobs          map[string]*Job      `json:"jobs"`
	Leases        map[uint64]*Lease    `json:"leases"`
	Schedules     map[string]*Schedule `json:"schedules"`
}

// New returns an empty State.
func New() *State {
	return &State{
		stored:   stored{FormatVersion: FormatVersion, Jobs: map[string]*Job{}, Leases: map[uint64]*Lease{}, Schedules: map[string]*Schedule{}},
		byWorker: map[string][]*Lease{},
	}
}

// Snapshot returns the whole state. Equal states give equal bytes.
func (s *State) Snapshot() ([]byte, error) { return json.Marshal(s.stored) }

// Restore returns the State of a snapshot.
func Restore(snapshot []byte) (*State, error) {
	s := New()
	if err := objects.Decode("the coordinator's snapshot", snapshot, FormatVersion, &s.stored); err != nil {
		return nil, err
	}
	for _, j := range s.ordered() {
		j.running = map[int][]*Lease{}
		if !j.State.Ended() {
			s.active = append(s.active, j)
		}
	}
	for _, token := range slices.Sorted(maps.Keys(s.Leases)) {
		s.index(s.Leases[token])
	}
	return s, nil
}

// A Command is one change. Exactly one of its operations is set, except that Sync
// and Lose may come together. Applying one again is harmless.
type Command struct {
	FormatVersion int       `json:"format_version"`
	Time          time.Time `json:"time"`

	Submit *Submission `json:"submit,omitempty"`
	Cancel string      `json:"cancel,omitempty"`
	Retry  string      `json:"retry,omitempty"`
	// Prune forgets the jobs that ended before this time.
	Prune time.Time `json:"prune,omitzero"`

	Sync []Sync `json:"sync,omitempty"`
	// Lose ends the leases of workers that are gone.
	Lose []string `json:"lose,omitempty"`

	Schedule *ScheduleChange `json:"schedule,omitempty"`
}

// The kinds of refusal.
var (
	ErrNotFound = errors.New("not found")
	ErrConflict = errors.New("conflict")
	ErrLimit    = errors.New("limit reached")
)

type refusal struct {
	kind    error
	message string
}

func (r refusal) Error() string { return r.message }
func (r refusal) Unwrap() error { return r.kind }

func refuse(kind error, format string, args ...any) error {
	return refusal{kind, fmt.Sprintf(format, args...)}
}

// Apply makes a change, or says why not.
func (s *State) Apply(c Command) error {
	switch {
	case c.Submit != nil:
		return s.submit(*c.Submit, c.Time)
	case c.Cancel != "":
		return s.cancel(c.Cancel, c.Time)
	case c.Retry != "":
		return s.retry(c.Retry)
	case c.Schedule != nil:
		return s.changeSchedule(*c.Schedule, c.Time)
	case !c.Prune.IsZero():
		for _, id := range s.Prunable(c.Prune) {
			delete(s.Jobs, id)
		}
	}
	for _, worker := range c.Lose {
		s.lose(worker, c.Time)
	}
	// Results come first, so that a stage which they end is followed at once.
	for _, sync := range c.Sync {
		for _, result := range sync.Results {
			s.report(sync.Worker, result, c.Time)
		}
	}
	for _, sync := range c.Sync {
		s.grant(sync.Worker, sync.Slots, c.Time)
	}
	return nil
}

func (s *State) nextSerial() uint64 {
	s.Serial++
	return s.Serial
}

// Statuses describes every job, in order of submission.
func (s *State) Statuses() []job.Status {
	statuses := []job.Status{}
	for _, j := range s.ordered() {
		statuses = append(statuses, j.status())
	}
	return statuses
}

// Status describes one job.
func (s *State) Status(id string) (job.Status, error) {
	j, err := s.find(id)
	if err != nil {
		return job.Status{}, err
	}
	return j.status(), nil
}
