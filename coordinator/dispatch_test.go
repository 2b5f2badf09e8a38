package coordinator

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync"
	"testing"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/internal/cluster/lease"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func raftIndex(t *testing.T, address string) (info nodeInfo) {
	_, err := wire.NewConn(nil).Do(t.Context(), address, wire.Call{Method: http.MethodGet, Path: wire.NodePath, Out: &info})
	jobtest.Must(t, err)
	return info
}

// take leases tasks as a worker that gossip has never heard of.
func take(t *testing.T, address string, request wire.SyncRequest) (held []sched.Assignment) {
	_, err := wire.NewConn(nil).Do(t.Context(), address, wire.Call{Method: http.MethodPost, Path: wire.SyncPath, In: request, Out: &held})
	jobtest.Must(t, err)
	return held
}

func TestHeartbeatsStayOutOfTheLogAndSilenceEndsALease(t *testing.T) {
	t.Parallel()
	config, _ := startNode(t, Config{Data: t.TempDir(), Store: jobtest.Store(t), Lease: 2 * wire.PollTime})
	api := client.New(nil, config.Listen)
	status, err := api.Submit(t.Context(), job.Spec{Inputs: []string{jobtest.Folder(t, jobtest.Corpus(1, 20), 1)}, Out: t.TempDir()}, "")
	jobtest.Must(t, err)
	request := wire.SyncRequest{Format: job.FormatVersion, Sync: sched.Sync{Worker: "silent", Slots: 2}}
	request.Held = []uint64{take(t, config.Listen, request)[0].Token}
	before := raftIndex(t, config.Listen)
	for range 3 {
		if held := take(t, config.Listen, request); len(held) != 1 || held[0].Token != request.Held[0] {
			t.Fatalf("it holds %+v", held)
		}
	}
	if after := raftIndex(t, config.Listen); after != before {
		t.Errorf("the log grew from %d to %d", before.Index, after.Index)
	}
	startWorker(t, jobtest.Store(t), config)
	awaitSuccess(t, api, status.ID)
	status, _ = api.Job(t.Context(), status.ID)
	if len(status.Failures) != 1 || !status.Failures[0].Lost {
		t.Errorf("%+v", status.Failures)
	}
}

// startJob gives a new coordinator a job of many small tasks, and no worker.
func startJob(t *testing.T) (address string, api *client.Client, status job.Status) {
	config, _ := startNode(t, Config{Data: t.TempDir(), Store: jobtest.Store(t)})
	api = client.New(nil, config.Listen)
	status, err := api.Submit(t.Context(), job.Spec{Inputs: []string{jobtest.Folder(t, jobtest.Corpus(1, 600), 1)}, Out: t.TempDir(), ShardSize: 4 << 10}, "")
	jobtest.Must(t, err)
	if status.Stages[0].Tasks < 60 {
		t.Fatalf("%+v", status.Stages)
	}
	return config.Listen, api, status
}

// serve runs the leasing loop of a worker with one slot.
func serve(t *testing.T, address, name string, run func(context.Context, sched.Assignment) sched.Result) {
	background(t, func(ctx context.Context) error {
		lease.Loop{
			Name: name, Slots: 1, Conn: wire.NewConn(nil), Logger: slog.New(slog.DiscardHandler), Run: run,
			Coordinators: func() []string { return []string{address} },
		}.Serve(ctx)
		return nil
	})
}

func TestLeasesAheadLeaveTasksForOthers(t *testing.T) {
	t.Parallel()
	address, _, status := startJob(t)
	ask := func(worker string, ahead int) int {
		return len(take(t, address, wire.SyncRequest{Format: job.FormatVersion, Sync: sched.Sync{Worker: worker, Slots: 1}, Ahead: ahead}))
	}
	plain, modest, greedy := ask("plain", 0), ask("modest", 3), ask("greedy", 1000)
	if left := status.Stages[0].Tasks - plain - modest; plain != 1 || modest != 4 || greedy != (left+3)/4 {
		t.Errorf("of %d tasks they got %d, %d and %d", status.Stages[0].Tasks, plain, modest, greedy)
	}

	held := take(t, address, wire.SyncRequest{Format: job.FormatVersion, Sync: sched.Sync{Worker: "plain", Slots: 1}})
	take(t, address, wire.SyncRequest{Format: job.FormatVersion, Sync: sched.Sync{Worker: "plain", Results: []sched.Result{{Token: held[0].Token, Error: "broken"}}}})
	if wary := ask("wary", 1000); wary != 1 {
		t.Errorf("after a failure a worker got %d tasks", wary)
	}
}

func TestShortTasksShareCommitsAndRunOnce(t *testing.T) {
	t.Parallel()
	address, api, status := startJob(t)
	before, runs := raftIndex(t, address).Index, sync.Map{}
	for _, name := range []string{"a", "b"} {
		serve(t, address, name, func(_ context.Context, a sched.Assignment) sched.Result {
			if _, again := runs.LoadOrStore(a.Task, true); again {
				t.Errorf("%v ran twice", a.Task)
			}
			return sched.Result{}
		})
	}
	awaitSuccess(t, api, status.ID)
	var tasks uint64
	for _, stage := range status.Stages {
		tasks += uint64(stage.Tasks)
	}
	if commits := raftIndex(t, address).Index - before; 2*commits > tasks {
		t.Errorf("%d tasks took %d commits", tasks, commits)
	}
}

func TestTasksQueuedBehindALongOneAreHandedBack(t *testing.T) {
	t.Parallel()
	address, api, status := startJob(t)
	serve(t, address, "stuck", func(ctx context.Context, a sched.Assignment) sched.Result {
		if a.Index == 2 {
			<-ctx.Done()
		}
		return sched.Result{}
	})
	jobtest.Await(t, "the queue to be handed back", func() bool {
		now, err := api.Job(t.Context(), status.ID)
		status.Failures = now.Failures
		return err == nil && now.Stages[0].Done == 2 && now.Stages[0].Running == 1
	})
	if held := take(t, address, wire.SyncRequest{Format: job.FormatVersion, Sync: sched.Sync{Worker: "other", Slots: 1}}); held[0].Index != 3 || len(status.Failures) > 0 {
		t.Errorf("another worker got %+v, after %+v", held, status.Failures)
	}
}

func TestStatusWaitsForTheEnd(t *testing.T) {
	t.Parallel()
	address, _, status := startJob(t)
	ask := func(wait string) (job.State, error) {
		var now job.Status
		_, err := wire.NewConn(nil).Do(t.Context(), address, wire.Call{Method: http.MethodGet, Path: "/v1/jobs/" + status.ID + "?wait=" + wait, Out: &now})
		return now.State, err
	}
	for _, wait := range []string{"soon", "-1s", "61s"} {
		_, err := ask(wait)
		if refusal, _ := errors.AsType[*wire.Error](err); refusal == nil || refusal.Code != "invalid" {
			t.Errorf("wait=%s: %v", wait, err)
		}
	}
	if state, err := ask("10ms"); state != job.Queued {
		t.Errorf("without a worker it is %s: %v", state, err)
	}
	serve(t, address, "worker", func(context.Context, sched.Assignment) sched.Result { return sched.Result{} })
	if state, err := ask("1m"); state != job.Succeeded {
		t.Errorf("with a worker it is %s: %v", state, err)
	}
}
