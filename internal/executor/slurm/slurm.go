// Package slurm runs a planned job as a chain of Slurm job arrays.
package slurm

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/minwise/minwise/internal/kinds"
)

// script is all the shell there is. What varies reaches it as arguments. It tries again
// when its command is killed, but not when that fails.
const script = `#!/bin/sh
for try in 1 2 3; do
	"$@"
	status=$?
	[ "$status" -le 128 ] && break
	echo "minwise: killed by signal $((status - 128)) on try $try" >&2
done
exit "$status"
`

// A Chain says how to submit a job.
type Chain struct {
	// Task is the command that runs tasks, up to and with its OUT.
	Task []string
	// Options are passed to sbatch.
	Options []string
	// MaxArray bounds the elements of an array, beside Slurm's own limit.
	MaxArray int
	// Logs is a folder that every node can write to.
	Logs string
}

// An Array is one stage, as submitted.
type Array struct {
	Stage    string `json:"stage"`
	Job      string `json:"slurm_job"`
	Elements int    `json:"elements"`
}

func run(ctx context.Context, name string, args ...string) (string, error) {
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, name, args...)
	command.Stderr = &stderr
	output, err := command.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return "", fmt.Errorf("%s is not on the PATH: run this where Slurm's commands are", name)
	} else if err != nil {
		return "", fmt.Errorf("%s: %s", name, cmp.Or(strings.Join(strings.Fields(stderr.String()), " "), err.Error()))
	}
	return strings.TrimSpace(string(output)), nil
}

// literal keeps Slurm from reading a folder's name as a file name pattern.
var literal = strings.NewReplacer("%", "%%", `\`, `\\`)

var maxArraySize = regexp.MustCompile(`(?m)^MaxArraySize\s*=\s*(\d+)`)

// Submit queues the tasks that have not finished. Each array starts when the one before
// has succeeded, and is cancelled by Slurm if that fails.
func (c Chain) Submit(ctx context.Context, survey kinds.Survey) (arrays []Array, err error) {
	config, err := run(ctx, "scontrol", "show", "config")
	if err != nil {
		return nil, err
	}
	if m := maxArraySize.FindStringSubmatch(config); m != nil {
		limit, _ := strconv.Atoi(m[1])
		c.MaxArray = max(min(c.MaxArray, limit), 1)
	}
	dir, err := os.MkdirTemp("", "minwise-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "task.sh")
	if err := cmp.Or(os.WriteFile(path, []byte(script), 0o600), os.MkdirAll(c.Logs, 0o777)); err != nil {
		return nil, err
	}

	for _, s := range survey.Stages {
		stride := min(s.Tasks, c.MaxArray)
		elements, count := unfinished(survey.Finished[s.Name], stride)
		if count == 0 {
			continue
		}
		args := append([]string{
			"--parsable", "--job-name=minwise-" + s.Name, "--array=" + elements, "--requeue", "--open-mode=append",
			"--chdir=" + c.Logs, "--output=" + literal.Replace(c.Logs) + "/minwise-%A_%a.log",
		}, c.Options...)
		if len(arrays) > 0 {
			args = append(args, "--dependency=afterok:"+arrays[len(arrays)-1].Job, "--kill-on-invalid-dep=yes")
		}
		id, err := run(ctx, "sbatch", slices.Concat(args, []string{path}, c.Task, []string{"--stage", s.Name, "--stride", strconv.Itoa(stride)})...)
		if err != nil {
			// Half a chain could never finish the job.
			if len(arrays) > 0 {
				_, _ = run(context.WithoutCancel(ctx), "scancel", ids(arrays)...)
			}
			return nil, err
		}
		id, _, _ = strings.Cut(id[strings.LastIndexByte(id, '\n')+1:], ";")
		arrays = append(arrays, Array{s.Name, id, count})
	}
	return arrays, nil
}

// unfinished lists, in sbatch's ranges, the elements whose stride holds an unfinished task.
func unfinished(finished []bool, stride int) (ranges string, count int) {
	needed := make([]bool, stride+1)
	for i, done := range finished {
		needed[i%stride] = needed[i%stride] || !done
	}
	var parts []string
	for first, i := 0, 0; i < stride; i++ {
		if !needed[i] {
			first = i + 1
		} else if count++; !needed[i+1] {
			parts = append(parts, fmt.Sprintf("%d-%d", first, i))
		}
	}
	return strings.Join(parts, ","), count
}

func ids(arrays []Array) (all []string) {
	for _, a := range arrays {
		all = append(all, a.Job)
	}
	return all
}

// Queued reports whether any element of the arrays is still pending or running.
func Queued(ctx context.Context, arrays []Array) (bool, error) {
	// Asking by id fails once Slurm has forgotten a job.
	listed, err := run(ctx, "squeue", "--noheader", "--me", "--format=%F")
	return slices.ContainsFunc(strings.Fields(listed), func(id string) bool { return slices.Contains(ids(arrays), id) }), err
}

// Cause returns the last error in the arrays' logs, or "".
func (c Chain) Cause(arrays []Array) (cause string) {
	entries, _ := os.ReadDir(c.Logs) // without logs there is no cause to tell
	for _, entry := range entries {
		id, _, _ := strings.Cut(strings.TrimPrefix(entry.Name(), "minwise-"), "_")
		if !slices.Contains(ids(arrays), id) {
			continue
		}
		log, _ := os.ReadFile(filepath.Join(c.Logs, entry.Name()))
		for line := range strings.Lines(string(log)) {
			if strings.HasPrefix(line, "minwise: ") || strings.Contains(line, "error: ") {
				cause = strings.TrimSpace(strings.TrimPrefix(line, "minwise: "))
			}
		}
	}
	return cause
}
