package tests

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/engine/sched"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// syncAsEarlierWorker asks for tasks as a worker did that knew only format versions 1 and 2.
func syncAsEarlierWorker(t *testing.T, c *Cluster) (assignments []sched.Assignment) {
	t.Helper()
	secret, err := cluster.Load(c.Secret)
	Must(t, err)
	conn := wire.NewConn(secret)
	defer conn.CloseIdleConnections()
	request := map[string]any{"worker": "earlier", "slots": 4}
	_, err = conn.Do(t.Context(), c.Servers()[0], wire.Call{Method: http.MethodPost, Path: wire.SyncPath, In: request, Out: &assignments})
	Must(t, err)
	return assignments
}

func TestAWorkerOfAnEarlierReleaseGetsNoTaskOfANewJob(t *testing.T) {
	t.Parallel()
	c := StartCluster(t, 1, os.TempDir())
	api := c.Client()
	id := submit(t, api, smallJob(t))
	if got := syncAsEarlierWorker(t, c); len(got) > 0 {
		t.Errorf("it was given %+v", got)
	}
	c.AddWorker()
	awaitSuccess(t, api, id)
}

func TestAnEarlierLeadersRefusalAdvisesToUpgrade(t *testing.T) {
	earlier := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusBadRequest)
		fmt.Fprint(w, `{"code":"invalid","error":"the request's JSON is wrong: json: unknown field \"part_size\""}`)
	}))
	defer earlier.Close()
	Minwise(t, "submit", t.TempDir(), "--out", t.TempDir(), "--write-kept", "--part-size", "1MiB", "--server", earlier.Listener.Addr().String()).
		Fail(t, 2, "part_size", "upgrade the coordinators")
}

func TestAClusterPlansForTheMemoryOfItsWorkers(t *testing.T) {
	t.Parallel()
	rng := newRNG()
	var items []Doc
	for range 200 {
		items = append(items, Doc{Text: strings.Repeat(Words(rng, 1)+" b ", 6000)})
	}
	spec := smallJob(t)
	spec.Kind, spec.Benchmarks = job.KindDecontaminate, []job.Benchmark{{Path: Folder(t, items, 1)}}
	c := StartCluster(t, 1, os.TempDir())
	api := c.Client()
	c.AddWorker("--memory", "32MiB")
	Await(t, "the worker", func() bool {
		members, err := api.Members(t.Context())
		return err == nil && len(members) == 2
	})
	_, err := api.Submit(t.Context(), spec, "")
	WantError(t, err, "tasks have 32MiB")
}
