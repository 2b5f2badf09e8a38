// Package lease is a worker's side of leasing tasks from a cluster's leader.
package lease

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"time"

	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/job"
)

// A Loop keeps one sync open with the leader, and makes what it runs match each answer.
// Tasks go on while no leader answers, and their results wait for one. Short tasks are
// leased and reported several at a time, since each sync costs a Raft commit.
type Loop struct {
	Name  string
	Slots int
	// Extra, if set, returns how many more tasks to run just now, because some mostly wait.
	Extra func() int
	Drain time.Duration
	Conn  *wire.Conn
	// Coordinators returns the API addresses to try.
	Coordinators func() []string
	// Run attempts a task. Its context ends when the lease does.
	Run    func(context.Context, sched.Assignment) sched.Result
	Logger *slog.Logger
}

const (
	// maxResults keeps a sync within the API's limit on size.
	maxResults = 16
	// farewell is how long a stopping worker tries to deliver its last results.
	farewell = 3 * time.Second
	// horizon is how much work is leased ahead. Queued tasks that have not started after
	// patience are handed back, because others may be idle.
	horizon  = time.Second
	patience = 2 * horizon
)

type session struct {
	Loop
	running map[uint64]context.CancelFunc
	// revoked holds the running tasks whose leases have ended.
	revoked  map[uint64]bool
	queued   []sched.Assignment
	due      time.Time      // when the patience for the latest leases ends
	ahead    int            // going by the last task to finish
	results  []sched.Result // not yet acknowledged
	finished chan outcome
	leader   string
	draining bool
	unheard  time.Time // when the leader last failed to answer, if it has not since
}

type outcome struct {
	sched.Result
	took time.Duration
}

type answer struct {
	assignments []sched.Assignment
	leader      string
	err         error
}

// Serve returns after ctx has ended and the worker has drained.
func (l Loop) Serve(ctx context.Context) {
	s := &session{Loop: l, running: map[uint64]context.CancelFunc{}, revoked: map[uint64]bool{}, finished: make(chan outcome)}
	tasks, stopTasks := context.WithCancel(context.WithoutCancel(ctx))
	defer stopTasks()
	stop, giveUp := ctx.Done(), (<-chan time.Time)(nil)
	for settled := false; !settled; {
		sent := min(len(s.results), maxResults)
		answered, abandon := s.sync(sent)
		for open := true; open; {
			var overdue <-chan time.Time
			if len(s.queued) > 0 || len(s.results) > 0 && sent == 0 {
				overdue = time.After(time.Until(s.due))
			}
			select {
			case o := <-s.finished:
				s.finish(o)
				s.start(tasks)
				// A sync with results is answered at once, and worth waiting for. Other news
				// can wait while it is good, and every slot is busy.
				open = sent > 0 || o.Error == "" && len(s.running) >= s.slots() && !s.draining
			case <-overdue:
				s.release()
				open = sent > 0
			case a := <-answered:
				open = false
				if a.err == nil {
					s.results = s.results[sent:]
					s.follow(a.assignments)
					s.start(tasks)
					settled = s.draining && len(s.running)+len(s.results) == 0
				}
				s.hear(a)
			case <-stop:
				s.Logger.Info("draining", "tasks", len(s.running))
				defer time.AfterFunc(s.Drain, stopTasks).Stop()
				s.draining, stop, open = true, nil, false
				s.release()
			case <-giveUp:
				settled, open = true, false
			}
			if s.draining && len(s.running) == 0 && giveUp == nil {
				giveUp = time.After(farewell)
			}
		}
		abandon()
	}
}

func (s *session) slots() int {
	if s.Extra == nil {
		return s.Slots
	}
	return s.Slots + s.Extra()
}

// sync starts a request that carries the first n results.
func (s *session) sync(n int) (<-chan answer, context.CancelFunc) {
	request := wire.SyncRequest{Sync: sched.Sync{Worker: s.Name, Results: slices.Clone(s.results[:n])}, Format: job.FormatVersion}
	if !s.draining {
		// A revoked task holds its memory until it has stopped.
		request.Slots, request.Ahead = s.slots()-len(s.revoked), s.ahead
	}
	request.Held = slices.DeleteFunc(slices.Collect(maps.Keys(s.running)), func(token uint64) bool { return s.revoked[token] })
	for _, a := range s.queued {
		request.Held = append(request.Held, a.Token)
	}
	slices.Sort(request.Held)
	request.Last = s.draining && len(s.running) == 0
	ctx, cancel := context.WithTimeout(context.Background(), 2*wire.PollTime+time.Second)
	answered, address, pause := make(chan answer, 1), s.leader, time.Duration(0)
	if !s.unheard.IsZero() {
		pause = 50*time.Millisecond + rand.N(150*time.Millisecond)
	} else if n == 0 && len(s.running) >= s.slots() && !s.draining {
		// This sync could only hear of a revocation, and short tasks end before it is sent.
		pause = min(time.Until(s.due), wire.PollTime/2)
	}
	go func() {
		var a answer
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			answered <- answer{err: ctx.Err()}
			return
		}
		if address == "" {
			if addresses := s.Coordinators(); len(addresses) > 0 {
				address = addresses[rand.N(len(addresses))]
			}
		}
		a.err = errNoCoordinator
		if address != "" {
			a.leader, a.err = s.Conn.Do(ctx, address, wire.Call{Method: http.MethodPost, Path: wire.SyncPath, In: request, Out: &a.assignments})
		}
		answered <- a
	}()
	return answered, cancel
}

var errNoCoordinator = errors.New("gossip has found no coordinator")

func (s *session) hear(a answer) {
	s.leader = a.leader
	switch {
	case a.err == nil:
		s.unheard = time.Time{}
	case s.unheard.IsZero():
		s.unheard = time.Now()
	case time.Since(s.unheard) > 10*time.Second:
		s.unheard = time.Now()
		s.Logger.Warn("no leader answers", "error", a.err)
	}
}

func (s *session) finish(o outcome) {
	s.running[o.Token]()
	delete(s.running, o.Token)
	delete(s.revoked, o.Token)
	o.Error = display.Clip(o.Error, wire.MaxErrorLength)
	s.results = append(s.results, o.Result)
	s.ahead = 0
	if o.Error == "" && !o.Released {
		s.ahead = min(s.slots()*max(int(horizon/max(o.took, time.Millisecond))-1, 0), maxResults-1)
	}
}

// release hands the queued tasks back.
func (s *session) release() {
	for _, a := range s.queued {
		s.results = append(s.results, sched.Result{Token: a.Token, Released: true})
	}
	s.queued, s.ahead = nil, 0
}

// follow stops the tasks that are no longer assigned, and queues the new ones.
func (s *session) follow(assignments []sched.Assignment) {
	for token, cancel := range s.running {
		if !slices.ContainsFunc(assignments, func(a sched.Assignment) bool { return a.Token == token }) {
			s.revoked[token] = true
			cancel()
		}
	}
	before := s.queued
	s.queued = nil
	for _, a := range assignments {
		switch {
		case s.running[a.Token] != nil:
			delete(s.revoked, a.Token) // after a stale answer; it is released when it stops
		case slices.ContainsFunc(s.results, func(r sched.Result) bool { return r.Token == a.Token }):
		default:
			s.queued = append(s.queued, a)
			if !slices.Contains(before, a) {
				s.due = time.Now().Add(patience)
			}
		}
	}
	if s.draining {
		s.release()
	}
}

// start fills the free slots from the queue.
func (s *session) start(ctx context.Context) {
	for ; len(s.queued) > 0 && len(s.running) < s.slots(); s.queued = s.queued[1:] {
		a := s.queued[0]
		task, cancel := context.WithCancel(ctx)
		s.running[a.Token] = cancel
		go func() {
			start := time.Now()
			result := s.Run(task, a)
			result.Token = a.Token
			s.finished <- outcome{result, time.Since(start)}
		}()
	}
}
