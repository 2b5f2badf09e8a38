package coordinator

import (
	"context"
	"io"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/coordinator/internal/replica"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
	"github.com/minwise/minwise/worker"
)

// background runs a process's work in this one, for the race detector to see.
func background(t *testing.T, run func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(t.Context()))
	var done sync.WaitGroup
	done.Go(func() {
		if err := run(ctx); err != nil {
			t.Error(err)
		}
	})
	stop = func() { cancel(); done.Wait() }
	t.Cleanup(stop)
	return stop
}

func startNode(t *testing.T, config Config) (Config, func()) {
	config.Listen, config.Cluster.Gossip = jobtest.FreeAddress(t), jobtest.FreeAddress(t)
	return config, background(t, func(ctx context.Context) error { return Run(ctx, config) })
}

func startWorker(t *testing.T, store storage.Store, of Config) {
	config := worker.Config{Store: store, Cluster: cluster.Config{Join: []string{of.Cluster.Gossip}, Secret: of.Cluster.Secret}, Threads: 2}
	background(t, func(ctx context.Context) error { return worker.Run(ctx, config) })
}

func awaitSuccess(t *testing.T, api *client.Client, id string) {
	t.Helper()
	jobtest.Await(t, "the job to succeed", func() bool {
		status, _ := api.Job(t.Context(), id)
		if status.State == job.Failed {
			t.Fatalf("%+v", status)
		}
		return status.State == job.Succeeded
	})
}

func TestJobsAndSchedulesOutliveAHandOver(t *testing.T) {
	secret, err := cluster.NewSecret()
	jobtest.Must(t, err)
	var servers, seeds []string
	var last Config
	stops := map[string]func(){}
	for range 3 {
		config, stop := startNode(t, Config{Cluster: cluster.Config{Join: seeds, Secret: secret}, Data: t.TempDir(), Expect: 3, Store: jobtest.Store(t)})
		servers, seeds, last, stops[config.Listen] = append(servers, config.Listen), append(seeds, config.Cluster.Gossip), config, stop
	}
	startWorker(t, jobtest.Store(t), last)
	startWorker(t, jobtest.Store(t), last)
	api, in := client.New(secret, servers...), []string{jobtest.Folder(t, jobtest.Corpus(1, 600), 2)}
	defer api.Close()

	status, err := api.Submit(t.Context(), job.Spec{Inputs: in, Out: t.TempDir(), ShardSize: 10 << 10}, "")
	jobtest.Must(t, err)
	_, err = api.AddSchedule(t.Context(), job.Schedule{Name: "s", Cron: "@every 1s", Spec: job.Spec{Inputs: in, Out: t.TempDir()}})
	jobtest.Must(t, err)
	members, err := api.Members(t.Context())
	jobtest.Must(t, err)
	for _, m := range members {
		if m.Leader {
			stops[m.API]()
		}
	}
	awaitSuccess(t, api, status.ID)
	var runs []job.Run
	jobtest.Await(t, "two runs", func() bool {
		s, _ := api.Schedule(t.Context(), "s")
		runs = s.Runs
		return len(runs) > 1 && runs[1].State == job.Empty
	})
	jobtest.Read(t, runs[0].Out).WantSame(t, jobtest.Read(t, status.Out))
}

// A sample has a schedule and a leased job in its snapshot, and a cancelled job in its log.
func TestStoredDataStillOpens(t *testing.T) {
	t.Parallel()
	spec := func(out string) job.Spec {
		return job.Spec{Inputs: []string{jobtest.SampleBucket + "/in"}, Out: jobtest.SampleBucket + "/" + out}
	}
	jobtest.EachSample(t, func(dir string) {
		jobtest.Write(t, dir+"/in/a.jsonl", jobtest.JSONL(jobtest.Texts("one", "One")))
		jobtest.Write(t, dir+"/data/node.json", `{"format_version": 1, "id": "sample"}`)
		config, stop := startNode(t, Config{Data: dir + "/data", Store: jobtest.SampleStore(t, dir)})
		api := client.New(nil, config.Listen)
		_, err := api.Submit(t.Context(), spec("first"), "first")
		jobtest.Must(t, err)
		_, err = api.AddSchedule(t.Context(), job.Schedule{Name: "nightly", Cron: "0 2 * * *", Timezone: "Europe/Berlin", Spec: spec("series")})
		jobtest.Must(t, err)
		_, err = api.PauseSchedule(t.Context(), "nightly")
		jobtest.Must(t, err)
		take(t, config.Listen, wire.SyncRequest{Format: job.FormatVersion, Sync: sched.Sync{Worker: "gone", Slots: 1}})
		stop()
		jobtest.Must(t, Recover(config.Data)) // which takes a snapshot

		config, stop = startNode(t, config)
		api = client.New(nil, config.Listen)
		second, err := api.Submit(t.Context(), spec("second"), "second")
		jobtest.Must(t, err)
		_, err = api.Cancel(t.Context(), second.ID)
		jobtest.Must(t, err)
		stop()
	}, func(t *testing.T, dir string) {
		config, _ := startNode(t, Config{Data: dir + "/data", Store: jobtest.SampleStore(t, dir), Lease: 2 * wire.PollTime, Retention: 100 * 365 * 24 * time.Hour})
		api := client.New(nil, config.Listen)
		jobs, err := api.Jobs(t.Context())
		jobtest.Must(t, err)
		if len(jobs) != 2 || jobs[0].State != job.Running || jobs[1].State != job.Cancelled {
			t.Fatalf("%+v", jobs)
		}
		if s, err := api.Schedule(t.Context(), "nightly"); err != nil || !s.Paused || s.Timezone != "Europe/Berlin" || !s.Spec.Incremental {
			t.Errorf("%+v: %v", s, err)
		}
		startWorker(t, config.Store, config)
		awaitSuccess(t, api, jobs[0].ID)
		jobtest.Read(t, dir+"/first").WantRemoved(t, "1")
	})
}

func TestNewerDataIsRefusedByName(t *testing.T) {
	t.Parallel()
	const newer = `{"format_version":99}`
	for want, spoil := range map[string]func(dir string){
		"node.json": func(dir string) { jobtest.Write(t, dir+"/node.json", newer) },
		"a command": func(dir string) {
			log, err := raftboltdb.NewBoltStore(dir + "/raft.db")
			jobtest.Must(t, err)
			defer log.Close()
			var last raft.Log
			index, err := log.LastIndex()
			jobtest.Must(t, err)
			jobtest.Must(t, log.GetLog(index, &last))
			jobtest.Must(t, log.StoreLog(&raft.Log{Index: index + 1, Term: last.Term, Data: []byte(newer)}))
		},
		"snapshot": func(dir string) {
			snapshots, err := raft.NewFileSnapshotStore(dir, 2, io.Discard)
			jobtest.Must(t, err)
			_, transport := raft.NewInmemTransport("")
			sink, err := snapshots.Create(1, 999, 99, raft.Configuration{Servers: []raft.Server{replica.Server("sample")}}, 1, transport)
			jobtest.Must(t, err)
			_, err = io.WriteString(sink, newer)
			jobtest.Must(t, err)
			jobtest.Must(t, sink.Close())
		},
	} {
		dir := t.TempDir()
		jobtest.Must(t, os.CopyFS(dir, os.DirFS("testdata/v1/data")))
		spoil(dir)
		err := Run(t.Context(), Config{Data: dir, Listen: jobtest.FreeAddress(t), Cluster: cluster.Config{Gossip: jobtest.FreeAddress(t)}})
		jobtest.WantError(t, err, want, "format version 99", "upgrade")
	}
}
