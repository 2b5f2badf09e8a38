// Package slurm runs jobs on a real one-node Slurm. It needs root.
package slurm

import (
	"crypto/rand"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
)

const maxArraySize = 3

func startSlurm(t *testing.T) {
	dir, err := os.MkdirTemp("", "slurm") //nolint:usetesting // a socket's path must be short
	Must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	host, err := os.Hostname()
	Must(t, err)
	host, _, _ = strings.Cut(host, ".")
	port := func() string { _, port, _ := net.SplitHostPort(FreeAddress(t)); return port }
	settings := strings.NewReplacer("DIR", dir, "HOST", host, "PORT1", port(), "PORT2", port(), "ELEMENTS", strconv.Itoa(maxArraySize))
	t.Setenv("SLURM_CONF", Write(t, dir+"/slurm.conf", settings.Replace(`ClusterName=test
SlurmctldHost=HOST(127.0.0.1)
SlurmctldPort=PORT1
SlurmdPort=PORT2
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=DIR/munge.socket
StateSaveLocation=DIR/state
SlurmdSpoolDir=DIR/spool
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
MaxArraySize=ELEMENTS
NodeName=HOST NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=other Nodes=ALL Default=YES State=DOWN
PartitionName=dedup Nodes=ALL State=UP
`)))
	Must(t, os.WriteFile(dir+"/munge.key", []byte(rand.Text()+rand.Text()), 0o600))
	Start(t, exec.Command("munged", "-F", "--force", "--key-file", dir+"/munge.key", "--socket", dir+"/munge.socket", "--pid-file", dir+"/munge.pid", "--seed-file", dir+"/munge.seed"))
	Await(t, "munged", func() bool { _, err := os.Stat(dir + "/munge.socket"); return err == nil })
	Start(t, exec.Command("slurmctld", "-D", "-c"))
	Start(t, exec.Command("slurmd", "-D"))
	Await(t, "an idle node", func() bool {
		state, _ := exec.Command("sinfo", "--noheader", "--partition=dedup", "--format=%T").Output()
		return string(state) == "idle\n"
	})
	t.Cleanup(func() { _ = exec.Command("scancel", "--me").Run() })
}

// killTask kills a running task of the job in out, if there is one.
func killTask(out string) bool {
	processes, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, path := range processes {
		line, _ := os.ReadFile(path)
		if args := strings.Split(string(line), "\x00"); len(args) > 2 && args[1] == "task" && args[2] == out {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			return syscall.Kill(pid, syscall.SIGKILL) == nil
		}
	}
	return false
}

func TestSlurm(t *testing.T) {
	startSlurm(t)
	// Were a name ever read as shell, it would leave a file behind.
	dir, trap := t.TempDir(), "a b'\";$(touch trapped)`touch trapped`%j"
	in := filepath.Join(dir, trap)
	Must(t, os.Rename(Folder(t, Corpus(1, 60000), 4), in))
	submit := func(out string, more ...string) *Process {
		return Minwise(t, append([]string{
			"submit", in, "--out", out, "--shard-size", "4MiB", "--executor", "slurm", "--partition", "dedup", "--account", "crawl", "--time", "7", "--memory", "256MiB",
		}, more...)...)
	}

	t.Run("a killed task is run again", func(t *testing.T) {
		out := in + " out"
		waiting := submit(out, "--wait")
		Await(t, "a task to kill", func() bool { return killTask(out) })
		if queue := Output(t, "squeue", "--noheader", "--format=%P %a %l %m"); !strings.Contains(queue, "dedup crawl 7:00 384M") {
			t.Errorf("the queue shows %q", queue)
		}
		waiting.Succeed(t)
		Read(t, out).WantSame(t, Run(t, job.Spec{Inputs: []string{in}}))
		Output(t, "grep", "-r", "killed by signal 9", out+"/_minwise/logs")
	})

	t.Run("the user's filters hide no live job", func(t *testing.T) {
		t.Setenv("SQUEUE_STATES", "SUSPENDED")
		t.Setenv("SQUEUE_PARTITION", "other")
		// In S3 an empty queue is believed at once, and in a folder only after NFS would have caught up.
		s3test.Start(t)
		small, out := Folder(t, Corpus(1, 100), 1), s3test.Bucket+"/out"
		submission := exec.Command(Binary(t), "submit", small, "--out", out, "--executor", "slurm", "--partition", "dedup", "--wait")
		submission.Dir = t.TempDir() // for the logs
		Start(t, submission).Succeed(t)
		Read(t, out).WantSame(t, Run(t, job.Spec{Inputs: []string{small}}))
	})

	t.Run("a failed stage ends the chain", func(t *testing.T) {
		out, bad := dir+"/second", Write(t, in+"/0004.jsonl", "{\"text\":\"fine\"}\n{oops}\n")
		submit(out, "--wait").Fail(t, 1, "stopped at sketch", bad, "record 2")
		if queue := Output(t, "squeue", "--noheader"); queue != "" {
			t.Errorf("still queued:\n%s", queue)
		}
		first := strings.Join(strings.Fields(submit(out, "--on-error", "skip", "--json").Succeed(t)), "")
		if sketch, _, found := strings.Cut(first, "collapse"); !found || !strings.Contains(sketch, `"elements":1`) {
			t.Errorf("more than the failed element was submitted: %s", first)
		}
		Await(t, "the queue to empty", func() bool { return Output(t, "squeue", "--noheader") == "" })
		Read(t, out).WantSame(t, Run(t, job.Spec{Inputs: []string{in}, OnError: job.OnErrorSkip}))
	})

	submit(dir+"/third", "--on-error", "skip", "--partition", "absent").Fail(t, 1, "sbatch", "partition")
	if trapped := Output(t, "find", dir, ".", "-name", "trapped"); trapped != "" {
		t.Errorf("a name was run as shell: %s", trapped)
	}
}

// linesOf returns the lines of all the files in a folder of a result, in order.
func linesOf(t *testing.T, folder string) (lines []string) {
	t.Helper()
	files, err := os.ReadDir(folder)
	Must(t, err)
	for _, file := range files {
		data, err := os.ReadFile(filepath.Join(folder, file.Name()))
		Must(t, err)
		lines = slices.AppendSeq(lines, strings.Lines(string(data)))
	}
	return lines
}

func TestOtherKindsGiveTheRowsOfOneMachine(t *testing.T) {
	startSlurm(t)
	docs := Corpus(2, 3000)
	in := Folder(t, docs, 4)
	benchmark := Write(t, t.TempDir()+"/items.jsonl", JSONL(slices.Concat(docs[1000:1040], Corpus(3, 10))))
	for _, c := range []struct {
		kind          string
		flags, tables []string
	}{
		{job.KindTrim, []string{"--boundary", "token", "--min-tokens", "20"}, []string{"documents", "cuts", "kept"}},
		{job.KindDecontaminate, []string{"--benchmark", benchmark}, []string{"documents", "hits", "items", "kept"}},
	} {
		t.Run(c.kind, func(t *testing.T) {
			alone, spread := t.TempDir(), t.TempDir()
			flags := append([]string{in, "--format", "jsonl", "--write-kept"}, c.flags...)
			Minwise(t, slices.Concat([]string{c.kind, "--out", alone}, flags)...).Succeed(t)
			Minwise(t, slices.Concat([]string{
				"submit", "--kind", c.kind, "--out", spread, "--shard-size", "512KiB", "--executor", "slurm", "--partition", "dedup", "--wait",
			}, flags)...).Succeed(t)

			if parts, _ := filepath.Glob(spread + "/documents/*"); len(parts) <= maxArraySize {
				t.Errorf("with %d shards, no element ran a stride of tasks", len(parts))
			}
			for _, table := range c.tables {
				got, want := linesOf(t, filepath.Join(spread, table)), linesOf(t, filepath.Join(alone, table))
				if len(want) == 0 || !slices.Equal(got, want) {
					t.Errorf("%s has %d rows on Slurm and %d on one machine, which must be the same and not none", table, len(got), len(want))
				}
			}
		})
	}
}
