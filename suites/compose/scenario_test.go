// Package compose runs the cluster of deploy/compose.yaml through failures: in Docker, and in
// network namespaces where there is no engine.
package compose

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/cluster"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
)

// An engine runs containers, which it knows by id.
type engine interface {
	// containers returns those of a service.
	containers(service string) []string
	containerOf(cluster.Member) string
	user(id string) string
	// ready reports whether a container's health check passes.
	ready(id string) bool

	disconnect(id string)
	connect(id string)
	pause(id string)
	unpause(id string)
	// stop lets a container's process end in its own way, and kill does not.
	stop(id string)
	kill(id string)
	start(id string)
}

var coordinatorServices = []string{"coordinator-1", "coordinator-2", "coordinator-3"}

// A stack is the running cluster, with two workers.
type stack struct {
	*testing.T
	engine
	coordinators []string
	api          *client.Client
}

// newStack waits for a cluster that an engine has started.
func newStack(t *testing.T, e engine, secretFile, s3Address string, apiAddresses []string) *stack {
	s3test.Isolate(t, "http://"+s3Address)
	t.Setenv("AWS_ACCESS_KEY_ID", "minwise")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "minwise-trial")
	secret, err := cluster.Load(secretFile)
	Must(t, err)
	s := &stack{T: t, engine: e, api: client.New(secret, apiAddresses...)}
	for _, service := range coordinatorServices {
		s.coordinators = append(s.coordinators, e.containers(service)...)
	}
	s.awaitMembers(5)
	Await(t, "S3", func() bool {
		response, err := http.Get("http://" + s3Address + "/health")
		return err == nil && response.Body.Close() == nil
	})
	return s
}

// awaitMembers returns the leader's container, once n members are alive.
func (s *stack) awaitMembers(n int) (leader string) {
	Await(s, fmt.Sprint(n, " members"), func() bool {
		members, _ := s.api.Members(s.Context())
		members = slices.DeleteFunc(members, func(m cluster.Member) bool { return !m.Alive })
		if i := slices.IndexFunc(members, func(m cluster.Member) bool { return m.Leader }); i >= 0 {
			leader = s.containerOf(members[i])
		}
		return len(members) == n && leader != ""
	})
	return leader
}

func (s *stack) awaitStatus(id, what string, condition func(job.Status) bool) (status job.Status) {
	Await(s, what, func() bool {
		var err error
		status, err = s.api.Job(s.Context(), id)
		if status.State == job.Failed {
			s.Fatalf("%+v", status)
		}
		return err == nil && condition(status)
	})
	return status
}

func (s *stack) cutOffLeader(string) {
	leader := s.awaitMembers(5)
	s.disconnect(leader)
	if s.awaitMembers(4) == leader {
		s.Error("the node that was cut off still leads")
	}
	s.connect(leader)
}

func (s *stack) pauseWorker(jobID string) {
	worker := s.containers("worker")[0]
	s.pause(worker)
	s.awaitStatus(jobID, "lost tasks", func(status job.Status) bool { return len(status.Failures) > 0 && status.Failures[0].Lost })
	s.unpause(worker)
}

func (s *stack) restartStore(string) {
	store := s.containers("s3")[0]
	s.kill(store)
	s.start(store)
}

func (s *stack) restartCoordinators(string) {
	for _, coordinator := range s.coordinators {
		s.stop(coordinator)
		s.start(coordinator)
		Await(s, "readiness", func() bool { return s.ready(coordinator) })
	}
}

// loseQuorum leaves the leader alone, and requires that it changes nothing by itself.
func (s *stack) loseQuorum(jobID string) {
	leader := s.awaitMembers(5)
	others := slices.DeleteFunc(slices.Clone(s.coordinators), func(id string) bool { return id == leader })
	for _, id := range others {
		s.kill(id)
	}
	Await(s, "the leader to step down", func() bool { return !s.ready(leader) })
	ctx, cancel := context.WithTimeout(s.Context(), 2*time.Second)
	defer cancel()
	if _, err := s.api.Cancel(ctx, jobID); err == nil {
		s.Error("a job was cancelled without a quorum")
	}
	for _, id := range others {
		s.start(id)
	}
}

// runThroughFailures causes each failure in the midst of a job, which must give the rows of one machine.
func (s *stack) runThroughFailures() {
	t := s.T
	folder := Folder(t, Corpus(1, 6000), 3)
	want := Run(t, job.Spec{Inputs: []string{folder}}).Anywhere()
	spec := job.Spec{Inputs: []string{s3test.Upload(t, folder, s3test.Bucket+"/in")}, ShardSize: 30 << 10, Partitions: 8}
	if user := s.user(s.containers("worker")[0]); user != "65532:65532" {
		t.Errorf("the image runs as %q", user)
	}
	for i, failure := range []struct {
		name  string
		cause func(jobID string)
	}{
		{"the leader is cut off and healed", s.cutOffLeader},
		{"a worker is paused past its lease", s.pauseWorker},
		{"the S3 server restarts", s.restartStore},
		{"the coordinators restart one by one", s.restartCoordinators},
		{"two coordinators of three are lost, and come back", s.loseQuorum},
	} {
		began := time.Now()
		spec.Out = fmt.Sprint(s3test.Bucket, "/out", i)
		t.Log(failure.name)
		submitted, err := s.api.Submit(t.Context(), spec, "")
		Must(t, err)
		if s.awaitStatus(submitted.ID, "progress", func(status job.Status) bool { return TasksDone(status) >= 5 }).State.Ended() {
			t.Fatal("the job ended too soon")
		}
		failure.cause(submitted.ID)
		s.awaitStatus(submitted.ID, "success", func(status job.Status) bool { return status.State == job.Succeeded })
		Read(t, spec.Out).Anywhere().WantSame(t, want)
		s.awaitMembers(5)
		t.Logf("that took %s", time.Since(began).Round(time.Second))
	}
}
