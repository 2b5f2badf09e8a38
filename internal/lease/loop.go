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

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/sched"
	"github.com/minwise/minwise/internal/wire"
)

// A Loop keeps one sync open with the leader, and makes what it runs match each answer.
// Tasks go on while no leader answers, and their results wait for one.
type Loop struct {
	Name  string
	Slots int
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
)

type session struct {
	Loop
	running map[uint64]context.CancelFunc
	// revoked holds the running tasks whose leases have ended.
	revoked  map[uint64]bool
	results  []sched.Result // not yet acknowledged
	finished chan sched.Result
	leader   string
	draining bool
	unheard  time.Time // when the leader last failed to answer, if it has not since
}

type answer struct {
	assignments []sched.Assignment
	leader      string
	err         error
}

// Serve returns after ctx has ended and the worker has drained.
func (l Loop) Serve(ctx context.Context) {
	s := &session{Loop: l, running: map[uint64]context.CancelFunc{}, revoked: map[uint64]bool{}, finished: make(chan sched.Result)}
	tasks, stopTasks := context.WithCancel(context.WithoutCancel(ctx))
	defer stopTasks()
	stop, giveUp := ctx.Done(), (<-chan time.Time)(nil)
	for settled := false; !settled; {
		sent := min(len(s.results), maxResults)
		answered, abandon := s.sync(sent)
		for open := true; open; {
			select {
			case result := <-s.finished:
				// A sync with results is answered at once, and worth waiting for.
				s.finish(result)
				open = sent > 0
			case a := <-answered:
				if open = false; a.err == nil {
					s.results = s.results[sent:]
					s.follow(tasks, a.assignments)
					settled = s.draining && len(s.running)+len(s.results) == 0
				}
				s.hear(a)
			case <-stop:
				s.Logger.Info("draining", "tasks", len(s.running))
				defer time.AfterFunc(s.Drain, stopTasks).Stop()
				s.draining, stop, open = true, nil, false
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

// sync starts a request that carries the first n results.
func (s *session) sync(n int) (<-chan answer, context.CancelFunc) {
	request := wire.SyncRequest{Sync: sched.Sync{Worker: s.Name, Results: slices.Clone(s.results[:n])}}
	if !s.draining {
		// A revoked task holds its memory until it has stopped.
		request.Slots = s.Slots - len(s.revoked)
	}
	request.Held = slices.DeleteFunc(slices.Sorted(maps.Keys(s.running)), func(token uint64) bool { return s.revoked[token] })
	request.Last = s.draining && len(s.running) == 0
	ctx, cancel := context.WithTimeout(context.Background(), 2*wire.PollTime+time.Second)
	answered, address, pause := make(chan answer, 1), s.leader, time.Duration(0)
	if !s.unheard.IsZero() {
		pause = 50*time.Millisecond + rand.N(150*time.Millisecond)
	}
	go func() {
		var a answer
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
		if address == "" {
			if addresses := s.Coordinators(); len(addresses) > 0 {
				address = addresses[rand.N(len(addresses))]
			}
		}
		if a.err = errNoCoordinator; address != "" {
			a.leader, a.err = s.Conn.Do(ctx, address, wire.Call{Method: http.MethodPost, Path: wire.SyncPath, In: request, Out: &a.assignments})
		}
		answered <- a
	}()
	return answered, cancel
}

var errNoCoordinator = errors.New("gossip has found no coordinator")

func (s *session) hear(a answer) {
	switch s.leader = a.leader; {
	case a.err == nil:
		s.unheard = time.Time{}
	case s.unheard.IsZero():
		s.unheard = time.Now()
	case time.Since(s.unheard) > 10*time.Second:
		s.unheard = time.Now()
		s.Logger.Warn("no leader answers", "error", a.err)
	}
}

func (s *session) finish(result sched.Result) {
	s.running[result.Token]()
	delete(s.running, result.Token)
	delete(s.revoked, result.Token)
	result.Error = display.Clip(result.Error, wire.MaxErrorLength)
	s.results = append(s.results, result)
}

// follow stops the tasks that are no longer assigned, and starts the new ones.
func (s *session) follow(ctx context.Context, assignments []sched.Assignment) {
	for token, cancel := range s.running {
		if !slices.ContainsFunc(assignments, func(a sched.Assignment) bool { return a.Token == token }) {
			s.revoked[token] = true
			cancel()
		}
	}
	for _, a := range assignments {
		switch {
		case s.running[a.Token] != nil:
			delete(s.revoked, a.Token) // after a stale answer; it is released when it stops
		case slices.ContainsFunc(s.results, func(r sched.Result) bool { return r.Token == a.Token }):
		case s.draining:
			s.results = append(s.results, sched.Result{Token: a.Token, Released: true})
		default:
			task, cancel := context.WithCancel(ctx)
			s.running[a.Token] = cancel
			go func() {
				result := s.Run(task, a)
				result.Token = a.Token
				s.finished <- result
			}()
		}
	}
}
