package sched

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/minwise/minwise/job"
)

const (
	// maxFailures is how often a task may fail before its job does. Each retry waits
	// four times as long as the last, from a second.
	maxFailures = 4
	// maxLosses is how often a task may vanish with its worker. It is higher because
	// machines die for their own reasons.
	maxLosses = 6
	// A straggler has run for stragglerFactor times as long as the longest finished
	// task of its stage, and for at least stragglerAge.
	stragglerFactor = 2
	stragglerAge    = 10 * time.Second
)

// A Lease lets one worker attempt one task. Its token is never given again, and a
// result counts only while its lease stands, which fences a worker that was given up.
type Lease struct {
	Token   uint64    `json:"token"`
	Worker  string    `json:"worker"`
	Job     string    `json:"job"`
	Index   int       `json:"index"`
	Granted time.Time `json:"granted"`
}

// A Sync reports a worker's results, and fills its slots.
type Sync struct {
	// Worker is new for each process.
	Worker string `json:"worker"`
	// Slots is how many leases it wants to hold in all.
	Slots   int      `json:"slots"`
	Results []Result `json:"results,omitempty"`
}

// A Result ends a lease. With no other field set, the task is done.
type Result struct {
	Token uint64 `json:"token"`
	Error string `json:"error,omitempty"`
	// Permanent says that a retry would fail in the same way.
	Permanent bool `json:"permanent,omitempty"`
	// Released gives the task back untried.
	Released bool `json:"released,omitempty"`
	// Counts comes with a job's last task.
	Counts *job.Counts `json:"counts,omitempty"`
}

// An Assignment is a lease as its worker needs it.
type Assignment struct {
	Token  uint64 `json:"token"`
	Job    string `json:"job"`
	Serial uint64 `json:"serial"`
	Out    string `json:"out"`
	Plan   string `json:"plan"`
	job.Task
}

// Assignments returns a worker's leases, oldest first.
func (s *State) Assignments(worker string) []Assignment {
	var all []Assignment
	for _, l := range s.byWorker[worker] {
		j := s.Jobs[l.Job]
		all = append(all, Assignment{l.Token, j.ID, j.Serial, j.Out, j.Plan, j.task(l.Index)})
	}
	return all
}

// Held counts a worker's leases.
func (s *State) Held(worker string) int { return len(s.byWorker[worker]) }

// Holds reports whether a worker's leases are exactly these, in order.
func (s *State) Holds(worker string, tokens []uint64) bool {
	return slices.EqualFunc(s.byWorker[worker], tokens, func(l *Lease, token uint64) bool { return l.Token == token })
}

// Holders lists the workers that hold leases, in no order.
func (s *State) Holders() []string { return slices.Collect(maps.Keys(s.byWorker)) }

func (j *Job) task(index int) job.Task { return job.Task{Stage: j.Stages[j.Stage].Name, Index: index} }

func (s *State) index(l *Lease) {
	j := s.Jobs[l.Job]
	s.Leases[l.Token], s.byWorker[l.Worker] = l, append(s.byWorker[l.Worker], l)
	j.running[l.Index], j.leases = append(j.running[l.Index], l), j.leases+1
}

func without[K comparable](lists map[K][]*Lease, key K, l *Lease) {
	lists[key] = slices.DeleteFunc(lists[key], func(other *Lease) bool { return other == l })
	if len(lists[key]) == 0 {
		delete(lists, key)
	}
}

func (s *State) revoke(l *Lease) {
	j := s.Jobs[l.Job]
	delete(s.Leases, l.Token)
	without(s.byWorker, l.Worker, l)
	without(j.running, l.Index, l)
	j.leases--
}

func (s *State) revokeTask(j *Job, index int) {
	for _, l := range slices.Clone(j.running[index]) {
		s.revoke(l)
	}
}

// ready counts the tasks that nobody is working on, and that could start now.
func (j *Job) ready(now time.Time) int {
	n := j.Stages[j.Stage].Tasks - j.Next
	for _, w := range j.Waiting {
		if !w.Until.After(now) {
			n++
		}
	}
	return n
}

func (j *Job) takeReady(now time.Time) int {
	if i := slices.IndexFunc(j.Waiting, func(w waiting) bool { return !w.Until.After(now) }); i >= 0 {
		index := j.Waiting[i].Index
		j.Waiting = slices.Delete(j.Waiting, i, i+1)
		return index
	}
	j.Next++
	return j.Next - 1
}

// stragglers returns the leases that deserve a second attempt, oldest first.
func (s *State) stragglers(now time.Time) (slow []*Lease) {
	for _, j := range s.active {
		if j.Done == 0 {
			continue
		}
		for _, leases := range j.running {
			if len(leases) == 1 && now.Sub(leases[0].Granted) > max(stragglerAge, stragglerFactor*j.Longest) {
				slow = append(slow, leases[0])
			}
		}
	}
	slices.SortFunc(slow, func(a, b *Lease) int { return int(a.Token - b.Token) })
	return slow
}

// Offer says what idle workers could get: so many ready tasks, and second attempts
// beside the workers listed. It lets a caller leave useless commands out of the log.
func (s *State) Offer(now time.Time) (ready int, slowWorkers []string) {
	for _, j := range s.active {
		ready += j.ready(now)
	}
	if ready == 0 {
		for _, l := range s.stragglers(now) {
			slowWorkers = append(slowWorkers, l.Worker)
		}
	}
	return ready, slowWorkers
}

// Troubled reports whether a task that has failed or been lost is still to be done.
func (s *State) Troubled() bool {
	return slices.ContainsFunc(s.active, func(j *Job) bool { return len(j.Troubles) > 0 })
}

// grant gives each free slot to the job that holds the fewest leases.
func (s *State) grant(worker string, slots int, now time.Time) {
	lease := func(j *Job, index int) {
		if j.State == job.Queued {
			j.Started = now
		}
		j.State = job.Running
		s.index(&Lease{s.nextSerial(), worker, j.ID, index, now})
	}
	for s.Held(worker) < slots {
		var neediest *Job
		for _, j := range s.active {
			if (neediest == nil || j.leases < neediest.leases) && j.ready(now) > 0 {
				neediest = j
			}
		}
		if neediest == nil {
			break
		}
		lease(neediest, neediest.takeReady(now))
	}
	if s.Held(worker) >= slots {
		return
	}
	for _, slow := range s.stragglers(now) {
		if slow.Worker != worker && s.Held(worker) < slots {
			lease(s.Jobs[slow.Job], slow.Index)
		}
	}
}

func (s *State) report(worker string, r Result, now time.Time) {
	l := s.Leases[r.Token]
	if l == nil || l.Worker != worker {
		return
	}
	j := s.Jobs[l.Job]
	switch {
	case r.Released:
		s.putBack(l, now)
	case r.Error != "":
		switch failed := j.note(l, r.Error, false, now).Failed; {
		case r.Permanent:
			s.end(j, job.Failed, r.Error, now)
		case failed >= maxFailures:
			s.end(j, job.Failed, fmt.Sprintf("%s failed %d times, last on %s: %s", j.name(l), failed, worker, r.Error), now)
		default:
			s.putBack(l, now.Add(time.Second<<(2*(failed-1))))
		}
	default:
		s.revokeTask(j, l.Index)
		delete(j.Troubles, l.Index)
		j.Done, j.Longest = j.Done+1, max(j.Longest, now.Sub(l.Granted))
		if j.Done == j.Stages[j.Stage].Tasks {
			j.stageState = stageState{Stage: j.Stage + 1}
		}
		if j.Stage == len(j.Stages) {
			j.Counts = r.Counts
			s.end(j, job.Succeeded, "", now)
		}
	}
}

func (j *Job) name(l *Lease) string {
	return fmt.Sprintf("task %d of stage %s", l.Index, j.Stages[j.Stage].Name)
}

func (j *Job) note(l *Lease, cause string, lost bool, now time.Time) trouble {
	j.Failures = append(j.Failures[max(0, len(j.Failures)+1-keptFailures):], job.Failure{Task: j.task(l.Index), Worker: l.Worker, Time: now, Error: cause, Lost: lost})
	if j.Troubles == nil {
		j.Troubles = map[int]trouble{}
	}
	t := j.Troubles[l.Index]
	if lost {
		t.Lost++
	} else {
		t.Failed++
	}
	j.Troubles[l.Index] = t
	return t
}

// putBack ends a lease, and queues its task unless a second attempt is under way.
func (s *State) putBack(l *Lease, until time.Time) {
	j := s.Jobs[l.Job]
	s.revoke(l)
	if len(j.running[l.Index]) == 0 {
		j.Waiting = append(j.Waiting, waiting{l.Index, until})
	}
}

func (s *State) lose(worker string, now time.Time) {
	for len(s.byWorker[worker]) > 0 {
		l := s.byWorker[worker][0]
		j := s.Jobs[l.Job]
		lost := j.note(l, "its worker died or was cut off", true, now).Lost
		if lost < maxLosses {
			s.putBack(l, now)
		} else {
			s.end(j, job.Failed, fmt.Sprintf("%s lost its worker %d times, last %s, so it may be killing them: "+
				"check their logs, and that the machines have room for --memory", j.name(l), lost, worker), now)
		}
	}
}
