package tests

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/cluster"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// longJob has enough tasks to be caught under way, and the result that run gives.
func longJob(t *testing.T) (job.Spec, *Result) {
	spec := job.Spec{Inputs: []string{Folder(t, Corpus(11, 4000), 2)}, ShardSize: 30 << 10, WriteKept: true}
	want := Run(t, spec)
	spec.Out = t.TempDir()
	return spec, want
}

func submit(t *testing.T, api *client.Client, spec job.Spec) string {
	t.Helper()
	status, err := api.Submit(t.Context(), spec, "")
	Must(t, err)
	return status.ID
}

// awaitUnderWay returns once a job has finished tasks and has more to do.
func awaitUnderWay(t *testing.T, api *client.Client, id string) {
	t.Helper()
	Await(t, "progress", func() bool {
		status, _ := api.Job(t.Context(), id)
		if status.State.Ended() && status.ID != "" {
			t.Fatalf("the job ended too soon: %+v", status)
		}
		return TasksDone(status) >= 10
	})
}

func awaitSuccess(t *testing.T, api *client.Client, id string) *Result {
	t.Helper()
	var status job.Status
	Await(t, "the job to end", func() bool {
		status, _ = api.Job(t.Context(), id)
		return status.ID != "" && status.State.Ended()
	})
	if status.State != job.Succeeded {
		t.Fatalf("%+v", status)
	}
	return Read(t, status.Out)
}

func TestKillTheLeaderThenWorkersThenEverything(t *testing.T) {
	t.Parallel()
	spec, want := longJob(t)
	c := StartCluster(t, 3, os.TempDir())
	api := c.Client()
	addWorkers := func() { c.Workers = nil; c.AddWorker(); c.AddWorker() }
	killWorkers := func() {
		for _, worker := range c.Workers {
			worker.Kill()
		}
	}
	addWorkers()
	for _, disaster := range []func(){
		func() {
			leader := c.Leader()
			leader.Kill()
			c.Leader()
			c.Start(leader)
		},
		func() { killWorkers(); addWorkers() },
		func() {
			killWorkers()
			for _, node := range c.Coordinators {
				node.Kill()
			}
			for _, node := range c.Coordinators {
				c.Start(node)
			}
			addWorkers()
		},
	} {
		spec.Out = t.TempDir()
		running := submit(t, api, spec)
		awaitUnderWay(t, api, running)
		justAcknowledged := submit(t, api, smallJob(t))
		disaster()
		awaitSuccess(t, api, running).WantSame(t, want)
		awaitSuccess(t, api, justAcknowledged)
		c.AwaitVoters(3)
	}
	if jobs, err := api.Jobs(t.Context()); err != nil || len(jobs) != 6 {
		t.Errorf("%d jobs for 6 submissions: %v", len(jobs), err)
	}
}

func TestWorkerDrainsOrIsGivenUp(t *testing.T) {
	t.Parallel()
	spec, want := longJob(t)
	c := StartCluster(t, 1, os.TempDir())
	api, first := c.Client(), c.AddWorker()
	id := submit(t, api, spec)
	awaitUnderWay(t, api, id)
	first.Signal(t, syscall.SIGTERM)
	first.Succeed(t)
	status, err := api.Job(t.Context(), id)
	Must(t, err)
	if len(status.Failures) > 0 || slices.ContainsFunc(status.Stages, func(s job.StageProgress) bool { return s.Running > 0 }) {
		t.Errorf("after a drain: %+v", status)
	}

	// A worker that wakes after its job has finished must leave the result alone.
	paused := c.AddWorker()
	Await(t, "more progress", func() bool { now, _ := api.Job(t.Context(), id); return TasksDone(now) > TasksDone(status)+5 })
	paused.Signal(t, syscall.SIGSTOP)
	helper := c.AddWorker()
	awaitSuccess(t, api, id)
	helper.Kill()
	paused.Signal(t, syscall.SIGCONT)
	awaitSuccess(t, api, submit(t, api, smallJob(t)))
	Read(t, spec.Out).WantSame(t, want)
}

func TestCoordinatorsMoveJoinLeaveAndRecover(t *testing.T) {
	t.Parallel()
	c := StartCluster(t, 3, os.TempDir())
	id := submit(t, c.Client(), smallJob(t))

	// One restarts at new addresses with no seeds, and then all move at once.
	moved := c.Leader()
	moved.Signal(t, syscall.SIGTERM)
	moved.Succeed(t)
	moved.API, moved.Gossip = FreeAddress(t), FreeAddress(t)
	moved.Process = Minwise(t, "coordinator", "--data", moved.Data, "--listen", moved.API, "--gossip", moved.Gossip, "--secret", c.Secret)
	Await(t, "the new address", func() bool {
		return slices.ContainsFunc(c.AwaitVoters(3), func(m cluster.Member) bool { return m.API == moved.API })
	})
	for _, node := range c.Coordinators {
		node.Kill()
		node.API, node.Gossip = FreeAddress(t), FreeAddress(t)
	}
	for _, node := range c.Coordinators {
		c.Start(node)
	}
	c.AwaitVoters(3)
	Minwise(t, "coordinator", "--data", moved.Data, "--listen", FreeAddress(t)).Fail(t, 1, "another coordinator is using")

	c.Start(c.NewNode())
	c.Start(c.NewNode(), "--expect", "3")
	voters, leader := c.AwaitVoters(5), c.Leader()
	name := voters[slices.IndexFunc(voters, func(m cluster.Member) bool { return m.API == leader.API })].Name
	c.Command("members", "remove", name).Succeed(t)
	leader.Succeed(t)
	c.Start(leader)
	leader.Fail(t, 1, "was removed")
	c.AwaitVoters(4)

	// All but one are lost for good.
	survivor := c.Leader()
	for _, node := range c.Coordinators {
		node.Kill()
	}
	Minwise(t, "coordinator", "--data", survivor.Data, "--recover").Succeed(t)
	c.Coordinators = []*Node{survivor}
	c.Start(survivor)
	c.AwaitVoters(1)
	c.Start(c.NewNode())
	c.AwaitVoters(2)
	c.AddWorker()
	awaitSuccess(t, c.Client(), id)
}

func TestClusterFromTheCommandLine(t *testing.T) {
	t.Parallel()
	c := StartCluster(t, 3, os.TempDir())
	in, out := Folder(t, Corpus(1, 200), 2), t.TempDir()
	c.Command("submit", in+"/absent", "--out", out).Fail(t, 1, "absent does not exist")
	c.Command("submit", in, "--out", out, "--rows", "999").Fail(t, 2, "--rows")
	c.Command("status", "nothing").Fail(t, 1, "no job")

	// Any node takes a submission, and a repeated one makes no second job.
	var id string
	for _, node := range c.Coordinators {
		printed := Minwise(t, "submit", in, "--out", out, "--json", "--idempotency-key", "k", "--secret", c.Secret, "--server", node.API).Succeed(t)
		if again := decode[job.Status](t, printed); id != "" && again.ID != id || again.State != job.Queued {
			t.Fatalf("%s, after job %s", printed, id)
		}
		id = decode[job.Status](t, printed).ID
	}
	c.Command("submit", in, "--out", t.TempDir(), "--idempotency-key", "k").Fail(t, 1, "other options")
	c.Command("submit", in, "--out", out, "--overwrite", "--threshold", "0.5").Fail(t, 1, id, "already working")
	waiting := c.Command("status", id, "--wait")
	c.Command("cancel", id).Succeed(t)
	waiting.Fail(t, 1, "cancelled")

	c.AddWorker()
	retried := c.Command("retry", id, "--wait")
	wantText(t, retried.Succeed(t), "Documents  200", "compared exactly")
	wantText(t, retried.Log(), "sketch  100%")
	wantText(t, c.Command("status").Succeed(t), id, "succeeded", "removed")
	wantText(t, c.Command("members").Succeed(t), "leader", "follower", "running 0 of 1")
	if again := decode[map[string]any](t, c.Command("submit", in, "--out", out, "--wait", "--json").Succeed(t)); again["documents"] != 200.0 || again["state"] != "succeeded" {
		t.Errorf("%v", again)
	}

	bad := Write(t, in+"/bad.jsonl", "{\"text\":\"fine\"}\n{oops}\n")
	out = t.TempDir()
	failed := c.Command("submit", in, "--out", out, "--wait", "--json")
	failed.Fail(t, 1, bad, "record 2", "--on-error skip")
	wantText(t, c.Command("status", decode[job.Status](t, failed.Printed()).ID).Succeed(t), "failed", "FAILED TASK", "record 2")
	wantText(t, c.Command("submit", in, "--out", out, "--wait", "--on-error", "skip").Succeed(t), "Rejected")
}

func TestDevNeedsNothingSetUp(t *testing.T) {
	t.Parallel()
	address := FreeAddress(t)
	Minwise(t, "status", "--server", address).Fail(t, 1, "no coordinator answers", address)
	dev := Minwise(t, "coordinator", "--dev", "--listen", address, "--retention", "5s")
	Await(t, "the coordinator", func() bool { return Minwise(t, "health", "--ready", "--server", address).Exit() == 0 })
	spec := smallJob(t)
	Minwise(t, "submit", spec.Inputs[0], "--out", spec.Out, "--wait", "--server", address).Succeed(t)
	Read(t, spec.Out).WantSame(t, Run(t, job.Spec{Inputs: spec.Inputs}))
	Await(t, "pruning", func() bool { return strings.Contains(Minwise(t, "status", "--server", address).Succeed(t), "no jobs") })
	dev.Signal(t, syscall.SIGINT)
	dev.Succeed(t)
	wantText(t, dev.Log(), fmt.Sprintf("http://%s/", address), "task done")
}
