package lease_test

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minwise/minwise/internal/cluster/lease"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/engine/sched"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// A leader answers syncs from a real scheduling state.
type leader struct {
	mu    sync.Mutex
	state *sched.State
}

func (l *leader) apply(t *testing.T, c sched.Command) {
	l.mu.Lock()
	defer l.mu.Unlock()
	c.Time = time.Now()
	if err := l.state.Apply(c); err != nil {
		t.Error(err)
	}
}

func (l *leader) status() job.Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.state.Statuses()[0]
}

// serve runs a worker with two slots on a job of so many tasks, until stop returns.
func serve(t *testing.T, tasks int, run func(context.Context, sched.Assignment) sched.Result) (l *leader, stop func()) {
	l = &leader{state: sched.New()}
	l.apply(t, sched.Command{Submit: &sched.Submission{ID: "j", Stages: []job.Stage{{Name: "only", Tasks: tasks}}}})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request wire.SyncRequest
		if json.NewDecoder(r.Body).Decode(&request) != nil {
			return // the worker has given this sync up
		}
		if request.Format != job.FormatVersion {
			t.Errorf("the worker says that it knows format %d", request.Format)
		}
		l.apply(t, sched.Command{Sync: []sched.Sync{request.Sync}})
		l.mu.Lock()
		defer l.mu.Unlock()
		_ = json.NewEncoder(w).Encode(l.state.Assignments(request.Worker))
	}))
	t.Cleanup(server.Close)
	ctx, cancel := context.WithCancel(t.Context())
	var done sync.WaitGroup
	done.Go(func() {
		lease.Loop{
			Name: "w", Slots: 2, Drain: time.Millisecond, Conn: wire.NewConn(nil), Run: run, Logger: slog.New(slog.DiscardHandler),
			Coordinators: func() []string { return []string{server.Listener.Addr().String()} },
		}.Serve(ctx)
	})
	return l, func() {
		cancel()
		done.Wait()
	}
}

func TestEachTaskRunsOnceWithinTheSlots(t *testing.T) {
	var runs, running atomic.Int32
	l, stop := serve(t, 40, func(context.Context, sched.Assignment) sched.Result {
		defer running.Add(-1)
		if running.Add(1) > 2 {
			t.Error("more tasks run than there are slots")
		}
		runs.Add(1)
		return sched.Result{}
	})
	defer stop()
	Await(t, "the job's end", func() bool { return l.status().State == job.Succeeded })
	if runs.Load() != 40 {
		t.Errorf("%d tasks ran", runs.Load())
	}
}

func TestTasksStopWithTheirLeaseOrTheirWorker(t *testing.T) {
	for _, cancelsJob := range []bool{true, false} {
		var running atomic.Int32
		l, stop := serve(t, 5, func(ctx context.Context, _ sched.Assignment) sched.Result {
			defer running.Add(-1)
			running.Add(1)
			<-ctx.Done()
			return sched.Result{Released: true}
		})
		Await(t, "two tasks", func() bool { return running.Load() == 2 })
		if cancelsJob {
			l.apply(t, sched.Command{Cancel: "j"})
			Await(t, "the tasks to stop", func() bool { return running.Load() == 0 })
		}
		stop()
		if s := l.status(); running.Load() != 0 || s.Stages[0].Running != 0 || len(s.Failures) > 0 {
			t.Errorf("the tasks were not handed back: %+v", s)
		}
	}
}
