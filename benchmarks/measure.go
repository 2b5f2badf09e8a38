package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"time"

	"github.com/minwise/minwise/job"
)

// A sample is one run of a process.
type sample struct {
	cpu, wall float64 // seconds; cpu is user and system time
	rss       float64 // MiB at the peak
	output    string
	summary   job.Summary
}

func usage(state *os.ProcessState) (cpu, rss float64) {
	rss = float64(state.SysUsage().(*syscall.Rusage).Maxrss) / 1024
	if runtime.GOOS == "darwin" {
		rss /= 1024
	}
	return (state.UserTime() + state.SystemTime()).Seconds(), rss
}

func measure(env []string, name string, args ...string) sample {
	var stderr bytes.Buffer
	command, start := exec.Command(name, args...), time.Now()
	command.Env, command.Stderr = append(os.Environ(), env...), &stderr
	output, err := command.Output()
	if err != nil {
		log.Fatalf("%v: %v\n%s", command.Args, err, &stderr)
	}
	s := sample{wall: time.Since(start).Seconds(), output: string(output)}
	s.cpu, s.rss = usage(command.ProcessState)
	return s
}

func child(args ...string) sample { return measure(nil, get(os.Executable()), args...) }

func (b *bench) out() string { return filepath.Join(b.scratch, "out") }

// job runs minwise into a fresh b.out.
func (b *bench) job(env []string, args ...string) sample {
	check(os.RemoveAll(b.out()))
	return b.jobIn(b.out(), env, args...)
}

// ofKind is job for any command that makes one.
func (b *bench) ofKind(command string, args ...string) sample {
	check(os.RemoveAll(b.out()))
	return b.commandIn(command, b.out(), nil, args...)
}

func (b *bench) jobIn(out string, env []string, args ...string) sample {
	return b.commandIn("run", out, env, args...)
}

func (b *bench) commandIn(command, out string, env []string, args ...string) sample {
	s := measure(env, b.binary, append([]string{command, "--out", out, "--temp-dir", b.scratch, "--json", "--quiet"}, args...)...)
	check(json.Unmarshal([]byte(s.output), &s.summary))
	return s
}

// inTurn runs each contender once to warm the caches, and then all of them in turn, so
// that a slow minute costs each the same. It returns their medians.
func (b *bench) inTurn(contenders ...func() sample) []sample {
	all := make([][]sample, len(contenders))
	for range b.runs + 1 {
		for i, run := range contenders {
			all[i] = append(all[i], run())
		}
	}
	medians := make([]sample, len(all))
	for i := range all {
		medians[i] = medianOf(all[i][1:])
	}
	return medians
}

// medianOf has the summary of the run with the median CPU time.
func medianOf(samples []sample) sample {
	s := medianBy(samples, func(s sample) float64 { return s.cpu })
	s.wall, s.rss = medianBy(samples, func(s sample) float64 { return s.wall }).wall, medianBy(samples, func(s sample) float64 { return s.rss }).rss
	return s
}

func medianBy(samples []sample, key func(sample) float64) sample {
	return slices.SortedFunc(slices.Values(samples), func(a, b sample) int { return cmp.Compare(key(a), key(b)) })[len(samples)/2]
}

func (s sample) stage(name string) job.StageSummary {
	return s.summary.Stages[slices.IndexFunc(s.summary.Stages, func(stage job.StageSummary) bool { return stage.Name == name })]
}

// shuffled returns the shuffle's bytes for each document, without shingle sets.
func (s sample) shuffled() float64 {
	return float64(s.summary.ShuffleBytes-s.stage("shingle").ShuffleBytes) / float64(s.summary.Documents)
}

func (s sample) printStages() {
	header("stage", "tasks", "CPU s", "shuffle bytes a document", "store requests")
	for _, stage := range s.summary.Stages {
		row(stage.Name, stage.Tasks, stage.CPUSeconds, float64(stage.ShuffleBytes)/float64(s.summary.Documents), stage.Requests)
	}
}
