// Package docker runs the shipped Compose cluster through failures.
package docker

import (
	"crypto/rand"
	"fmt"
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/cluster"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
)

type stack struct {
	*testing.T
	project               string
	coordinators, workers []string // container ids
	s3                    string
	api                   *client.Client
}

func (s *stack) compose(args ...string) []string {
	return append([]string{"-f", filepath.Join(Root(s), "deploy", "compose.yaml"), "-p", s.project}, args...)
}

func (s *stack) containers(services ...string) []string {
	return strings.Fields(Output(s, "docker-compose", s.compose(append([]string{"ps", "-q"}, services...)...)...))
}

func up(t *testing.T) *stack {
	s := &stack{T: t, project: "minwisetest" + strings.ToLower(rand.Text()[:8])}
	var addresses []string
	for _, variable := range []string{"MINWISE_S3_PORT", "MINWISE_PORT_1", "MINWISE_PORT_2", "MINWISE_PORT_3"} {
		addresses = append(addresses, FreeAddress(t))
		_, port, _ := net.SplitHostPort(addresses[len(addresses)-1])
		t.Setenv(variable, port)
	}
	s3test.Isolate(t, "http://"+addresses[0])
	t.Setenv("AWS_ACCESS_KEY_ID", "minwise")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "minwise-trial")
	t.Cleanup(func() {
		if t.Failed() {
			log, _ := exec.Command("docker-compose", s.compose("logs", "--no-color", "--tail", "25")...).CombinedOutput()
			t.Logf("%s", log)
		}
		_ = exec.Command("docker-compose", s.compose("down", "--volumes", "--timeout", "1")...).Run()
	})
	Output(t, "docker-compose", s.compose("up", "-d", "--scale", "worker=2")...)
	s.coordinators, s.workers, s.s3 = s.containers("coordinator-1", "coordinator-2", "coordinator-3"), s.containers("worker"), s.containers("s3")[0]

	path := t.TempDir() + "/cluster.key"
	Output(t, "docker", "cp", s.coordinators[0]+":/secret/cluster.key", path)
	secret, err := cluster.Load(path)
	Must(t, err)
	s.api = client.New(secret, addresses[1:]...)
	s.awaitMembers(5)
	Await(t, "S3", func() bool {
		response, err := http.Get("http://" + addresses[0] + "/health")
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
			leader, _, _ = strings.Cut(members[i].Name, "-") // a container's host name is its id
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

func TestComposeClusterThroughFailures(t *testing.T) {
	s, folder := up(t), Folder(t, Corpus(1, 6000), 3)
	want := Run(t, job.Spec{Inputs: []string{folder}}).Anywhere()
	spec := job.Spec{Inputs: []string{s3test.Upload(t, folder, s3test.Bucket+"/in")}, ShardSize: 30 << 10, Partitions: 8}
	if user := Output(t, "docker", "inspect", "-f", "{{.Config.User}}", s.workers[0]); user != "65532:65532" {
		t.Errorf("the image runs as %q", user)
	}

	for i, failure := range []struct {
		name  string
		cause func(id string)
	}{
		{"the leader is cut off and healed", func(string) {
			leader, network := s.awaitMembers(5), s.project+"_default"
			service := Output(t, "docker", "inspect", "-f", `{{index .Config.Labels "com.docker.compose.service"}}`, leader)
			Output(t, "docker", "network", "disconnect", network, leader)
			if s.awaitMembers(4) == leader {
				t.Error("the node that was cut off still leads")
			}
			Output(t, "docker", "network", "connect", "--alias", service, network, leader)
		}},
		{"a worker is paused past its lease", func(id string) {
			Output(t, "docker", "pause", s.workers[0])
			s.awaitStatus(id, "lost tasks", func(status job.Status) bool { return len(status.Failures) > 0 && status.Failures[0].Lost })
			Output(t, "docker", "unpause", s.workers[0])
		}},
		{"the S3 server restarts", func(string) { Output(t, "docker", "restart", "--time", "0", s.s3) }},
		{"the coordinators restart one by one", func(string) {
			for _, coordinator := range s.coordinators {
				Output(t, "docker", "restart", coordinator)
				Await(t, "readiness", func() bool {
					return exec.Command("docker", "exec", coordinator, "/minwise", "health", "--ready").Run() == nil
				})
			}
		}},
	} {
		t.Log(failure.name)
		spec.Out = fmt.Sprint(s3test.Bucket, "/out", i)
		submitted, err := s.api.Submit(t.Context(), spec, "")
		Must(t, err)
		if s.awaitStatus(submitted.ID, "progress", func(status job.Status) bool { return TasksDone(status) >= 5 }).State.Ended() {
			t.Fatal("the job ended too soon")
		}
		failure.cause(submitted.ID)
		s.awaitStatus(submitted.ID, "success", func(status job.Status) bool { return status.State == job.Succeeded })
		Read(t, spec.Out).Anywhere().WantSame(t, want)
		s.awaitMembers(5)
	}
}
