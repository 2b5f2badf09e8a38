package engine_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"testing"
	"time"

	"github.com/minwise/minwise"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
)

func noFault(*http.Request) s3test.Fault { return s3test.None }

func TestRequestsDoNotGrowWithDocuments(t *testing.T) {
	engine.StoreEveryFile(t)
	server := s3test.Start(t)
	var requests []int64
	for _, n := range []int{200, 8000} {
		t.Setenv("AWS_ENDPOINT_URL", server.URL)
		in := s3test.Upload(t, jobtest.Folder(t, jobtest.Corpus(1, n), 1), fmt.Sprint(s3test.Bucket, "/in", n))
		proxy := server.Proxy(t, 5*time.Millisecond, noFault)
		summary, err := jobtest.Try(t, job.Spec{Inputs: []string{in}, Out: fmt.Sprint(s3test.Bucket, "/out", n)})
		must(t, err)
		// The rest are not the tasks' own, but checks that a job repeats every few seconds.
		if summary.Requests > proxy.Requests.Load() || 2*summary.Requests < proxy.Requests.Load() {
			t.Errorf("the summary has %d of %d requests", summary.Requests, proxy.Requests.Load())
		}
		requests = append(requests, summary.Requests)
	}
	if requests[1] != requests[0] {
		t.Errorf("40 times the documents took %d requests, not %d", requests[1], requests[0])
	}
}

// A shape is what decides the requests of a large job of the kind dedup.
type shape struct {
	objects, shards, partitions float64
	// direct counts the channels between shards and partitions whose sections are too large to
	// combine, and parts the parts of large uploads.
	direct, parts float64
}

// requests is the formula of docs/performance.md.
func (s shape) requests() float64 {
	sections := 14*s.partitions*s.partitions + s.direct*s.shards*s.partitions
	if s.partitions > 170 {
		sections *= 2 // a commit no longer holds its file's index
	}
	return 4*s.objects + 52*s.shards + sections + s.parts
}

// countRequests runs a job as a worker would whose cache holds nothing.
func countRequests(t *testing.T, s shape) float64 {
	server, rng, docs := s3test.Start(t), rand.New(rand.NewPCG(1, 1)), jobtest.Corpus(1, 12000)
	template := jobtest.Words(rng, 100)
	for i := 0; i < len(docs); i += 4 {
		docs[i].Text = template + " " + jobtest.Words(rng, 5+rng.IntN(20))
	}
	rng.Shuffle(len(docs), func(i, j int) { docs[i], docs[j] = docs[j], docs[i] })
	spec := job.Spec{
		Inputs: []string{s3test.Upload(t, jobtest.Folder(t, docs, int(s.objects)), s3test.Bucket+"/in")}, Out: s3test.Bucket + "/out",
		Partitions: int(s.partitions), ShardSize: job.Size(1.2 * float64(len(jobtest.JSONL(docs))) / s.shards),
	}
	proxy := server.Proxy(t, 0, noFault)
	planned, err := minwise.Plan(t.Context(), spec)
	must(t, err)
	if shards := planned.Stages[0].Tasks; math.Abs(float64(shards)-s.shards) > 1 {
		t.Fatalf("%d shards were planned", shards)
	}
	tasks, err := kinds.Open(t.Context(), jobtest.Store(t), spec.Out, job.Task{Stage: "sketch"})
	must(t, err)
	for _, stage := range planned.Stages {
		for index := range stage.Tasks {
			_, err := tasks.Run(t.Context(), job.Task{Stage: stage.Name, Index: index}, engine.NewPool(1, 1<<30, ""))
			must(t, err)
		}
	}
	return float64(proxy.Requests.Load())
}

func TestTheProjectionsFormulaHoldsForCountedRequests(t *testing.T) {
	engine.StoreEveryFile(t)
	for _, s := range []shape{{objects: 96, shards: 32, partitions: 14}, {objects: 48, shards: 48, partitions: 8, direct: 4}} {
		t.Run(fmt.Sprint(s), func(t *testing.T) {
			if s.direct > 0 {
				engine.RelayNothing(t)
			}
			counted := countRequests(t, s)
			t.Logf("counted %v, and the formula gives %v", counted, s.requests())
			if math.Abs(s.requests()-counted) > 0.2*counted {
				t.Fail()
			}
		})
	}
	tenBillion := shape{objects: 1e6, shards: 16394, partitions: 172, direct: 1, parts: 36e12 / (8 << 20)}
	if millions := math.Round(tenBillion.requests() / 1e6); millions != 16 {
		t.Errorf("ten billion documents take %v million requests, which is not what docs/performance.md says", millions)
	}
}
