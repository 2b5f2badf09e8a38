package tests

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/worker"
)

type plannedStages struct{ Stages []job.Stage }

func TestAnyArraySchedulerCanRunAPlan(t *testing.T) {
	spec := smallJob(t)
	out := spec.Out
	stages := decode[plannedStages](t, Minwise(t, "plan", spec.Inputs[0], "--out", out, "--shard-size", "20KiB", "--write-kept", "--json").Succeed(t)).Stages
	status := func() job.Status { return decode[job.Status](t, Minwise(t, "status", out, "--json").Succeed(t)) }
	element := func(variable string, index int, args ...string) *Process {
		command := exec.Command(Binary(t), append([]string{"task", out, "--json"}, args...)...)
		command.Env = append(os.Environ(), fmt.Sprint(variable, "=", index))
		return Start(t, command)
	}

	Minwise(t, "task", out, "--stage", "sketch").Fail(t, 2, "--index", "SLURM_ARRAY_TASK_ID")
	Minwise(t, "task", out, "--stage", "sketch", "--index", "999").Fail(t, 2, "no task 999")
	Minwise(t, "task", out, "--stage", "skecth", "--index", "0").Fail(t, 2, "sketch collapse")
	Minwise(t, "task", t.TempDir(), "--stage", "sketch", "--index", "0").Fail(t, 1, "no minwise job")
	wantText(t, Minwise(t, "task", out, "--stage", "sketch", "--index", "0").Succeed(t), "ran 1 task")
	wantText(t, Minwise(t, "task", out, "--stage", "sketch", "--index", "0").Succeed(t), "ran 0 tasks, and skipped 1")
	Minwise(t, "task", out, "--stage", "collapse", "--index", "0").Fail(t, 1, "task 1 of stage sketch has not finished")
	if s := status(); s.State != job.Running || TasksDone(s) != 1 {
		t.Errorf("%+v", s)
	}

	for i, stage := range stages {
		variable := []string{"SLURM_ARRAY_TASK_ID", "JOB_COMPLETION_INDEX", "AWS_BATCH_JOB_ARRAY_INDEX"}[i%3]
		// Three elements cover the stage, and each runs twice at once.
		var array []*Process
		for index := range 6 {
			array = append(array, element(variable, index%3, "--stage", stage.Name, "--stride", "3"))
		}
		for _, p := range array {
			p.Succeed(t)
		}
		if s := status(); s.Stages[i].Done != stage.Tasks {
			t.Fatalf("after stage %s: %+v", stage.Name, s)
		}
	}
	Read(t, out).WantSame(t, Run(t, job.Spec{Inputs: spec.Inputs}))
	before := snapshot(t, out)
	Must(t, worker.RunTask(t.Context(), worker.Config{Store: Store(t)}, out, job.Task{Stage: "write"}))
	if !maps.Equal(snapshot(t, out), before) || status().State != job.Succeeded {
		t.Error("a task changed a complete result")
	}
}
