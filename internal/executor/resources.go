// Package executor divides a process's threads and memory among its tasks. The packages
// below it run a job's tasks on this machine, on Slurm and on Kubernetes.
package executor

import (
	"cmp"
	"fmt"
	"os"
	"runtime"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/job"
)

// DefaultMemory is the memory that a process stays near, unless told otherwise.
const DefaultMemory job.Size = 2 << 30

const (
	// taskMemory is the least that one task is given. It covers the buffers that do
	// not spill: readers, decompressors, an S3 part.
	taskMemory = 32 << 20
	// maxSpace is where more memory stops helping a task: a larger sort misses the
	// CPU's caches, and first has to fault its pages in.
	maxSpace = 1 << 30
)

// Resources is what a process may use. Zero fields take the defaults.
type Resources struct {
	Threads int
	Memory  job.Size
	TempDir string
}

// Check refuses resources that no task could run in.
func (r Resources) Check() error {
	switch {
	case r.Threads < 0:
		return &job.SpecError{Message: fmt.Sprintf("--threads %d: must be at least 1", r.Threads)}
	case r.Memory != 0 && r.Memory < taskMemory:
		return &job.SpecError{Message: fmt.Sprintf("--memory %s: must be at least %s, written with its unit", r.Memory, job.Size(taskMemory))}
	}
	if info, err := os.Stat(r.TempDir); r.TempDir != "" && (err != nil || !info.IsDir()) {
		return &job.SpecError{Message: fmt.Sprintf("--temp-dir %s is not a folder", r.TempDir)}
	}
	return nil
}

// Slots returns how many tasks run at once: one for each thread, as far as the
// memory goes.
func (r Resources) Slots() int {
	return max(1, min(cmp.Or(r.Threads, runtime.GOMAXPROCS(0)), int(cmp.Or(r.Memory, DefaultMemory)/taskMemory)))
}

// Space returns what each task's spilling buffers may fill. The rest of its share is
// for its other buffers and for garbage.
func (r Resources) Space() shuffle.Space {
	share := int64(cmp.Or(r.Memory, DefaultMemory)) / int64(r.Slots())
	return shuffle.Space{Memory: min(share*5/8-taskMemory/2, maxSpace), Dir: r.TempDir}
}
