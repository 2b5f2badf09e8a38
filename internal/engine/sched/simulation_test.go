package sched

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/minwise/minwise/job"
)

// A simulation sends one log to three replicas. Workers crash and fail, their messages
// are repeated, delayed and dropped, and replicas restart from snapshots.
type simulation struct {
	*testing.T
	rng      *rand.Rand
	now      time.Time
	log      [][]byte
	leader   *State
	replicas [2]struct {
		*State
		applied int
	}
	workers  []string
	holding  map[string][]Assignment
	inFlight []Command
	// commits counts how often each task was accepted as done, by job serial.
	commits map[uint64]map[job.Task]int
	tokens  map[uint64]Assignment
	faults  bool
}

func (s *simulation) chance(percent int) bool { return s.faults && s.rng.IntN(100) < percent }

func (s *simulation) commit(c Command) {
	c.FormatVersion, c.Time = FormatVersion, s.now
	entry, err := json.Marshal(c)
	if err != nil {
		s.Fatal(err)
	}
	s.log = append(s.log, entry)

	// A sync here has one result, so what it does to the job shows whether it counted.
	var a Assignment
	done := func() (n int) {
		status, _ := s.leader.Status(a.Job)
		for _, stage := range status.Stages {
			n += stage.Done
		}
		return n
	}
	if len(c.Sync) > 0 && len(c.Sync[0].Results) > 0 {
		a = s.tokens[c.Sync[0].Results[0].Token]
	}
	before := done()
	_ = s.leader.Apply(c) // refusals are part of the game
	if done() > before {
		s.commits[a.Serial][a.Task]++
	}
	for _, worker := range s.leader.Holders() {
		for _, a := range s.leader.Assignments(worker) {
			s.checkLease(a)
		}
	}
}

func (s *simulation) checkLease(a Assignment) {
	if old, ok := s.tokens[a.Token]; ok && old != a {
		s.Fatalf("token %d was %+v and is %+v", a.Token, old, a)
	}
	s.tokens[a.Token] = a
	if s.commits[a.Serial] == nil {
		s.commits[a.Serial] = map[job.Task]int{}
	}
	if s.commits[a.Serial][a.Task] > 0 {
		s.Fatalf("%+v is leased after it was done", a)
	}
	for _, stage := range s.leader.Jobs[a.Job].Stages {
		if stage.Name == a.Stage {
			break
		}
		s.checkDone(a.Serial, stage)
	}
}

func (s *simulation) checkDone(serial uint64, stage job.Stage) {
	for i := range stage.Tasks {
		if n := s.commits[serial][job.Task{Stage: stage.Name, Index: i}]; n != 1 {
			s.Fatalf("task %d of %s was committed %d times", i, stage.Name, n)
		}
	}
}

func (s *simulation) send(c Command) {
	if s.chance(15) {
		s.inFlight = append(s.inFlight, c)
	}
	if !s.chance(15) {
		s.commit(c)
	}
}

func (s *simulation) step() {
	s.now = s.now.Add(time.Duration(s.rng.IntN(4000)) * time.Millisecond)
	i, id := s.rng.IntN(len(s.workers)), fmt.Sprint("j", s.rng.IntN(3))
	worker := s.workers[i]
	switch {
	case s.chance(4):
		s.workers[i] = fmt.Sprint("w", len(s.log), "-", i)
		s.inFlight = append(s.inFlight, Command{Lose: []string{worker}})
	case s.chance(3):
		s.send(Command{Lose: []string{worker}}) // a false alarm
	case s.chance(1):
		s.send(Command{Cancel: id})
	case s.chance(5):
		s.send(Command{Retry: id})
	case s.chance(10):
		s.send(submission(id, 1+s.rng.IntN(6), 1+s.rng.IntN(3), 1))
	case len(s.inFlight) > 0 && s.chance(15):
		late := s.rng.IntN(len(s.inFlight))
		s.commit(s.inFlight[late])
		s.inFlight = slices.Delete(s.inFlight, late, late+1)
	default:
		sync := Sync{Worker: worker, Slots: 2}
		if held := s.holding[worker]; len(held) > 0 && !s.chance(30) {
			result := Result{Token: held[s.rng.IntN(len(held))].Token, Released: s.chance(5)}
			if s.chance(10) {
				result.Error, result.Permanent = "failed", s.chance(10)
			}
			sync.Results = []Result{result}
		}
		s.send(Command{Sync: []Sync{sync}})
		if !s.chance(15) {
			s.holding[worker] = s.leader.Assignments(worker)
		}
	}
	for r := range s.replicas {
		if s.chance(3) {
			s.catchUp(r, s.replicas[r].applied+s.rng.IntN(len(s.log)-s.replicas[r].applied+1))
			s.replicas[r].State = s.restored(s.replicas[r].State)
		}
	}
	if s.chance(1) {
		s.leader = s.restored(s.leader)
	}
}

func (s *simulation) catchUp(r, to int) {
	for replica := &s.replicas[r]; replica.applied < to; replica.applied++ {
		var c Command
		if err := json.Unmarshal(s.log[replica.applied], &c); err != nil {
			s.Fatal(err)
		}
		_ = replica.Apply(c)
	}
}

func (s *simulation) snapshot(of *State) []byte {
	data, err := of.Snapshot()
	if err != nil {
		s.Fatal(err)
	}
	return data
}

func (s *simulation) restored(from *State) *State {
	state, err := Restore(s.snapshot(from))
	if err != nil {
		s.Fatal(err)
	}
	return state
}

// settle ends the faults, after which every job must come to succeed.
func (s *simulation) settle() {
	s.faults = false
	for _, c := range s.inFlight {
		s.commit(c)
	}
	s.commit(Command{Lose: slices.Sorted(slices.Values(s.leader.Holders()))})
	for _, status := range s.leader.Statuses() {
		s.commit(Command{Retry: status.ID})
	}
	for steps := 0; len(s.leader.Active()) > 0; steps++ {
		s.step()
		if steps > 2000 {
			s.Fatalf("stuck: %s", s.snapshot(s.leader))
		}
	}
}

func TestSimulation(t *testing.T) {
	succeeded := 0
	for seed := range uint64(3000) {
		s := &simulation{
			T: t, rng: rand.New(rand.NewPCG(seed, 4)), now: time.Unix(1e9, 0).UTC(), leader: New(), workers: []string{"a", "b", "c"},
			holding: map[string][]Assignment{}, commits: map[uint64]map[job.Task]int{}, tokens: map[uint64]Assignment{}, faults: true,
		}
		s.replicas[0].State, s.replicas[1].State = New(), New()
		for range 100 {
			s.step()
		}
		s.settle()
		for _, j := range s.leader.Jobs {
			if j.State != job.Succeeded {
				t.Fatalf("seed %d: %+v", seed, j)
			}
			for _, stage := range j.Stages {
				s.checkDone(j.Serial, stage)
			}
			succeeded++
		}
		for r := range s.replicas {
			s.catchUp(r, len(s.log))
			if len(s.leader.Leases) > 0 || !bytes.Equal(s.snapshot(s.replicas[r].State), s.snapshot(s.leader)) {
				t.Fatalf("seed %d: replicas differ, or leases remain:\n%s\n%s", seed, s.snapshot(s.replicas[r].State), s.snapshot(s.leader))
			}
		}
	}
	if succeeded < 6000 {
		t.Errorf("only %d jobs ran", succeeded)
	}
}
