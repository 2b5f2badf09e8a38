// Package executor holds what a process may use for its tasks. The packages below it run a
// job's tasks on this machine, on Slurm and on Kubernetes.
package executor

import (
	"cmp"
	"fmt"
	"os"
	"runtime"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/job"
)

// DefaultMemory is the memory that a process stays near, unless told otherwise.
const DefaultMemory job.Size = 2 << 30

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
	case r.Memory != 0 && r.Memory < engine.MinTaskMemory:
		return &job.SpecError{Message: fmt.Sprintf("--memory %s: must be at least %s, written with its unit", r.Memory, job.Size(engine.MinTaskMemory))}
	case r.TempDir == "":
		return nil
	}
	info, err := os.Stat(r.TempDir)
	if err != nil || !info.IsDir() {
		return &job.SpecError{Message: fmt.Sprintf("--temp-dir %s is not a folder", r.TempDir)}
	}
	return nil
}

// NewPool returns a pool of these resources. A process should have one.
func (r Resources) NewPool() *engine.Pool {
	return engine.NewPool(cmp.Or(r.Threads, runtime.GOMAXPROCS(0)), int64(cmp.Or(r.Memory, DefaultMemory)), r.TempDir)
}

// Slots returns how many tasks compute at once.
func (r Resources) Slots() int { return r.NewPool().Slots(false) }

// Space returns what each of those may fill with its spilling buffers.
func (r Resources) Space() shuffle.Space { return r.NewPool().Space(false) }

// MemoryLimit returns Memory, or its default.
func (r Resources) MemoryLimit() job.Size { return cmp.Or(r.Memory, DefaultMemory) }
