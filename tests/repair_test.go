package tests

import (
	"context"
	"io"
	"os"
	"sync/atomic"
	"testing"

	"github.com/minwise/minwise"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
	"github.com/minwise/minwise/worker"
)

// emptyFiles leaves files as a power cut may.
func emptyFiles(t *testing.T, out, pattern string) {
	t.Helper()
	for _, name := range glob(t, out, pattern) {
		Must(t, os.Truncate(name, 0))
	}
}

func TestKeptFilesThatWereEmptiedAreWrittenAgain(t *testing.T) {
	spec := smallJob(t)
	want := Run(t, spec)
	spec.Out = t.TempDir()
	stopAt(t, spec, "manifest.json")
	emptyFiles(t, spec.Out, "kept/0001.jsonl")
	Must(t, os.Remove(spec.Out+"/kept/0002.jsonl"))
	Run(t, spec).WantSame(t, want)
	wantSameKept(t, spec.Out, want.Options.Out)
}

func TestManyThreadsResumeAfterAPowerCut(t *testing.T) {
	spec := smallJob(t)
	spec.ShardSize, spec.Partitions = 5<<10, 6
	want := Run(t, spec)
	for range 5 {
		spec.Out = t.TempDir()
		stopAt(t, spec, "commits/write-")
		emptyFiles(t, spec.Out, "_minwise/work-*/files/*")
		_, err := minwise.Run(t.Context(), spec, minwise.WithThreads(16))
		Must(t, err)
		Read(t, spec.Out).WantSame(t, want)
	}
}

type countingStore struct {
	storage.Store
	opened atomic.Int64
}

func (s *countingStore) Open(ctx context.Context, object storage.Object, offset, length int64) (io.ReadCloser, error) {
	s.opened.Add(1)
	return s.Store.Open(ctx, object, offset, length)
}

func TestATaskInAProcessOfItsOwnReadsFewObjects(t *testing.T) {
	spec := job.Spec{Inputs: []string{Folder(t, Corpus(5, 400), 200)}, Out: t.TempDir(), ShardSize: 1 << 10, Partitions: 2}
	planned, err := minwise.Plan(t.Context(), spec)
	Must(t, err)
	for i := 0; planned.Stages[i].Name != "write"; i++ {
		Minwise(t, "task", spec.Out, "--stage", planned.Stages[i].Name, "--index", "0", "--stride", "1").Succeed(t)
	}
	store := &countingStore{Store: Store(t)}
	Must(t, worker.RunTask(t.Context(), worker.Config{Store: store}, spec.Out, job.Task{Stage: "write"}))
	if shards := planned.Stages[0].Tasks; shards < 200 || store.opened.Load() > 20 {
		t.Errorf("one task of %d read %d objects", shards, store.opened.Load())
	}
}

func TestStatusSaysThatItWaitsForAQuorum(t *testing.T) {
	t.Parallel()
	c := StartCluster(t, 3, os.TempDir())
	id := submit(t, c.Client(), smallJob(t))
	c.Coordinators[1].Kill()
	c.Coordinators[2].Kill()
	Await(t, "the last node to lose its leader", func() bool {
		return Minwise(t, "health", "--ready", "--secret", c.Secret, "--server", c.Coordinators[0].API).Exit() != 0
	})
	status := c.Command("status", id)
	Await(t, "a word from status", func() bool { return status.Log() != "" })
	wantText(t, status.Log(), "Waiting for the cluster", "leader")
	c.Start(c.Coordinators[1])
	wantText(t, status.Succeed(t), id)
}
