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
//
// Slurm counts an element as failed if its cgroup ever killed a process, even though a later
// try succeeded. So such an element lets the next array start however this one ends. That
// is safe, because a task whose input is missing fails.
const script = `#!/bin/sh
for try in 1 2 3; do
	"$@"
	status=$?
	[ "$status" -le 128 ] && break
	echo "minwise: killed by signal $((status - 128)) on try $try" >&2
done
if [ "$status" -eq 0 ] && [ "$try" -gt 1 ]; then
	squeue --noheader --all --me --format='%F %E' | while read -r next waits; do
		case "$waits" in
		"afterok:$SLURM_ARRAY_JOB_ID" | "afterok:$SLURM_ARRAY_JOB_ID"[!0-9]*)
			scontrol update "JobId=$next" "Dependency=afterany:$SLURM_ARRAY_JOB_ID" ;;
		esac
	done
fi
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
	// Cluster is set if sbatch named one.
	Cluster string `json:"slurm_cluster,omitempty"`
}

func run(ctx context.Context, name string, args ...string) (string, error) {
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, name, args...)
	command.Stderr = &stderr
	// With these a user sets filters, such as SQUEUE_STATES, that would hide the job's own arrays.
	command.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool {
		return strings.HasPrefix(setting, "SQUEUE_") || strings.HasPrefix(setting, "SCANCEL_")
	})
	output, err := command.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return "", fmt.Errorf("%s is not on the PATH: run this where Slurm's commands are", name)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %s", name, cmp.Or(strings.Join(strings.Fields(stderr.String()), " "), err.Error()))
	}
	return strings.TrimSpace(string(output)), nil
}

// literal keeps Slurm from reading a folder's name as a file name pattern.
var literal = strings.NewReplacer("%", "%%", `\`, `\\`)

var (
	// arrayLimits matches the settings that bound an array: its indexes, and its elements.
	arrayLimits = regexp.MustCompile(`(?m)(?:^MaxArraySize\s*=\s*|\bmax_array_tasks=)(\d+)`)
	// clusterOption matches sbatch's options, joined by spaces, if they name one cluster.
	clusterOption = regexp.MustCompile(`(?:^| )(?:--clusters?[= ]|-M ?)([^ ,]+)(?: |$)`)
	// tooMany matches sbatch's refusals of more elements than a user or the cluster may queue.
	tooMany = regexp.MustCompile(`(?i)MaxSubmit|SubmitJobs|job submit limit|MaxJobCount|job array specification|temporarily unable to accept job`)
)

// arraySize returns the most elements that an array may have.
func (c Chain) arraySize(ctx context.Context) (int, error) {
	args := []string{"show", "config"}
	if m := clusterOption.FindStringSubmatch(strings.Join(c.Options, " ")); m != nil && m[1] != "all" {
		args = slices.Insert(args, 0, "--clusters="+m[1])
	}
	config, err := run(ctx, "scontrol", args...)
	size := c.MaxArray
	for _, m := range arrayLimits.FindAllStringSubmatch(config, -1) {
		limit, _ := strconv.Atoi(m[1])
		size = min(size, limit)
	}
	return max(size, 1), err
}

// Submit queues the tasks that have not finished. Each array starts when the one before
// has succeeded, and is cancelled by Slurm if that fails.
func (c Chain) Submit(ctx context.Context, survey kinds.Survey) (arrays []Array, err error) {
	size, err := c.arraySize(ctx)
	if err != nil {
		return nil, err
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
		stride := min(s.Tasks, size)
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
		command := slices.Concat([]string{path}, c.Task, []string{"--stage", s.Name, "--stride", strconv.Itoa(stride)})
		printed, err := run(ctx, "sbatch", slices.Concat(args, onCluster(arrays), command)...)
		if err != nil {
			// Half a chain could never finish the job.
			if len(arrays) > 0 {
				_, _ = run(context.WithoutCancel(ctx), "scancel", append(onCluster(arrays), ids(arrays)...)...)
			}
			return nil, advise(err, size, len(survey.Stages))
		}
		lastLine := printed[strings.LastIndexByte(printed, '\n')+1:]
		id, cluster, _ := strings.Cut(lastLine, ";")
		arrays = append(arrays, Array{Stage: s.Name, Job: id, Elements: count, Cluster: cluster})
	}
	return arrays, nil
}

// advise adds the way out to a refusal of sbatch, if there is one.
func advise(refusal error, size, stages int) error {
	switch message := refusal.Error(); {
	case tooMany.MatchString(message):
		return fmt.Errorf("%w. Each element counts as a job, and this job has %d arrays of up to %d: pass a lower --max-array", refusal, stages, size)
	case strings.Contains(message, "Memory specification"):
		return fmt.Errorf("%w. Pass a lower --memory, or --mem 0 if this cluster does not share out memory", refusal)
	}
	return refusal
}

// onCluster returns the option that reaches the cluster of a chain's first array, if any.
func onCluster(arrays []Array) []string {
	if len(arrays) == 0 || arrays[0].Cluster == "" {
		return nil
	}
	return []string{"--clusters=" + arrays[0].Cluster}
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
			continue
		}
		count++
		if !needed[i+1] {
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
	// Asking by id fails once Slurm has forgotten a job. Without --all, hidden partitions are left out.
	listed, err := run(ctx, "squeue", append(onCluster(arrays), "--noheader", "--all", "--me", "--format=%F")...)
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
		cause = cmp.Or(lastError(string(log)), cause)
	}
	return cause
}

// lastError returns the last error in an element's log, unless its tasks finished after all.
func lastError(log string) (cause string) {
	finished := false
	for line := range strings.Lines(log) {
		switch {
		case strings.HasPrefix(line, "Stage "):
			cause, finished = "", true
		case strings.HasPrefix(line, "minwise: "), strings.Contains(line, "error: ") && !finished:
			cause = strings.TrimSpace(strings.TrimPrefix(line, "minwise: "))
		}
	}
	return cause
}
