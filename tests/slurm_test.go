package tests

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// A mockSlurm is Slurm's commands as shell scripts, which note their arguments and run nothing.
type mockSlurm struct {
	*testing.T
	dir  string
	spec job.Spec
}

// startMockSlurm takes the bodies of the commands that differ from the default.
func startMockSlurm(t *testing.T, bodies map[string]string) mockSlurm {
	m := mockSlurm{t, t.TempDir(), smallJob(t)}
	commands := map[string]string{
		"scontrol": "echo 'MaxArraySize = 1001'", "squeue": "", "scancel": "",
		"sbatch": `for arg; do case "$arg" in */task.sh) cp "$arg" "$MOCK/task.sh";; esac; done; echo "$(wc -l <"$MOCK/sbatch.log" | tr -d ' ')$SUFFIX"`,
	}
	maps.Copy(commands, bodies)
	for name, body := range commands {
		script := fmt.Sprintf("#!/bin/sh\necho \"$*\" >>\"$MOCK/%s.log\"\n%s\n", name, body)
		Must(t, os.Chmod(Write(t, filepath.Join(m.dir, name), script), 0o755))
	}
	t.Setenv("MOCK", m.dir)
	t.Setenv("PATH", m.dir+":"+os.Getenv("PATH"))
	return m
}

func (m mockSlurm) submit(more ...string) *Process {
	args := []string{"submit", m.spec.Inputs[0], "--out", m.spec.Out, "--shard-size", "20KiB", "--executor", "slurm"}
	return Minwise(m.T, append(args, more...)...)
}

// calls returns the arguments of each call of a command so far.
func (m mockSlurm) calls(command string) []string {
	log, _ := os.ReadFile(filepath.Join(m.dir, command+".log")) // there is none before the first call
	return slices.Collect(strings.Lines(string(log)))
}

func TestSlurmIsAskedForMemoryWithinItsArrayLimits(t *testing.T) {
	m := startMockSlurm(t, map[string]string{"scontrol": `printf 'MaxArraySize = 1001\nSchedulerParameters = bf_continue,max_array_tasks=2\n'`})
	m.submit().Succeed(t)
	wantText(t, m.calls("sbatch")[0], "--mem=3072M", "--array=0-1 ", "--stride 2")

	m.submit("--sbatch=--mem-per-cpu=4G").Succeed(t)
	if calls := m.calls("sbatch"); strings.Contains(calls[len(calls)-1], "--mem=") {
		t.Errorf("sbatch refuses both: %s", calls[len(calls)-1])
	}
}

func TestSlurmLimitOnSubmittedJobsNamesTheWayOut(t *testing.T) {
	m := startMockSlurm(t, map[string]string{
		"sbatch": `case "$*" in *afterok*) echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1;; esac; echo '7;far'`,
	})
	m.submit("--sbatch=--clusters=far").Fail(t, 1, "QOSMaxSubmitJobPerUserLimit", "--max-array")
	wantText(t, m.calls("scontrol")[0], "--clusters=far show config")
	wantText(t, m.calls("scancel")[0], "--clusters=far 7")
}

func TestSlurmWaitsOnAnotherClusterAndForLateFiles(t *testing.T) {
	// The job shows only to a squeue that asks its cluster about hidden partitions too.
	m := startMockSlurm(t, map[string]string{
		"squeue": `case "$*" in *--clusters=far*--all*) [ -e "$MOCK/ended" ] || printf 'CLUSTER: far\n1\n';; *) echo "$*" >"$MOCK/blind";; esac`,
	})
	t.Setenv("SUFFIX", ";far")
	waiting := m.submit("--sbatch=--clusters=near,far", "--wait")
	Await(t, "a look at the queue", func() bool { return len(m.calls("squeue")) > 0 || waiting.Ended() })
	wantText(t, m.calls("sbatch")[1], "--dependency=afterok:1 ", "--clusters=far ")

	// A kill that a later try made up for is no cause to give up.
	logs, _, _ := strings.Cut(strings.Split(m.calls("sbatch")[0], "--chdir=")[1], " ")
	Write(t, logs+"/minwise-1_0.log", "minwise: killed by signal 9 on try 1\nStage sketch: ran 1 task\nslurmstepd: error: Detected 1 oom_kill event\n")
	Write(t, m.dir+"/ended", "")
	looks := len(m.calls("squeue"))
	Await(t, "two looks at an empty queue", func() bool { return len(m.calls("squeue")) >= looks+2 || waiting.Ended() })
	Minwise(t, "run", m.spec.Inputs[0], "--out", m.spec.Out, "--shard-size", "20KiB").Succeed(t)
	waiting.Succeed(t)
	if blind, err := os.ReadFile(m.dir + "/blind"); err == nil {
		t.Errorf("squeue was called with %s", blind)
	}
}

func TestSlurmElementThatOutlivedAKillFreesTheNextArray(t *testing.T) {
	m := startMockSlurm(t, map[string]string{"squeue": `printf '5 (null)\n6 afterok:5_*(unfulfilled)\n7 afterok:6_*(unfulfilled)\n60 afterok:59_*(unfulfilled)\n'`})
	m.submit().Succeed(t)
	t.Setenv("SLURM_ARRAY_JOB_ID", "5")
	element := func(task string) *Process { return Start(t, exec.Command("sh", m.dir+"/task.sh", "sh", "-c", task)) }
	element("true").Succeed(t)
	element("kill -9 $$").Fail(t, 137, "on try 3")
	element(`[ -e "$MOCK/killed" ] || { : >"$MOCK/killed"; kill -9 $$; }`).Succeed(t)
	if got := m.calls("scontrol")[1:]; !slices.Equal(got, []string{"update JobId=6 Dependency=afterany:5\n"}) {
		t.Errorf("scontrol was called with %q", got)
	}
}
