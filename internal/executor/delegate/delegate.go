// Package delegate runs a job whose tasks another program places on machines, as the Python
// package does on Ray and Spark. That program needs no knowledge of plans, stages or resuming.
package delegate

import (
	"context"
	"slices"

	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// TasksPerThread is how many tasks of a job in S3 a process runs at once, so that some compute
// while others wait.
const TasksPerThread = 3

const (
	// batchesPerProcess keeps the wait for a stage's last batch short.
	batchesPerProcess = 4
	// maxTasksPerThread leaves enough batches for a cluster that grows.
	maxTasksPerThread = 4
)

// A Round is some work that must be over before the next round starts.
type Round struct {
	// Stage is empty for the first round, in which each machine only opens the job.
	Stage string
	// Batches holds the indexes of tasks. One process runs the tasks of a batch.
	Batches [][]int
}

// A Driver hands out the tasks of plans.
type Driver struct {
	Store storage.Store
	// CPUs counts those of the cluster, and Threads those of each of its processes.
	CPUs, Threads int
	// Run returns once a round is over. It calls done for each task that has finished, perhaps
	// more than once, from the goroutine that called it.
	Run      func(ctx context.Context, p *plan.Plan, round Round, done func(index int)) error
	Progress func(job.Progress)
}

// Execute runs the tasks of a plan that have not finished.
func (d Driver) Execute(ctx context.Context, p *plan.Plan) error {
	survey, err := kinds.TakeSurvey(ctx, d.Store, p)
	if err != nil {
		return err
	}
	if err := markWorkFolder(ctx, d.Store, p); err != nil {
		return err
	}
	if err := d.Run(ctx, p, Round{}, func(int) {}); err != nil {
		return err
	}
	for i := range survey.Stages {
		stage := &survey.Stages[i]
		finished := survey.Finished[stage.Name]
		var pending []int
		for index := range stage.Tasks {
			if index >= len(finished) || !finished[index] {
				pending = append(pending, index)
			}
		}
		d.Progress(survey.Progress)
		if len(pending) == 0 {
			continue
		}
		counted := map[int]bool{}
		round := Round{stage.Name, d.batches(pending, location.IsS3(p.WorkFolder()))}
		err := d.Run(ctx, p, round, func(index int) {
			counted[index] = true
			stage.Done = stage.Tasks - len(pending) + len(counted)
			d.Progress(survey.Progress)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// batches groups tasks, since an engine takes milliseconds to start each piece of work, and a
// process can hide a store's delay only if it has several tasks.
func (d Driver) batches(tasks []int, remote bool) [][]int {
	forEachCPU := len(tasks) / max(d.CPUs, d.Threads)
	size := min(max(forEachCPU/batchesPerProcess, 1), maxTasksPerThread)
	if remote {
		size = max(size, min(forEachCPU, TasksPerThread))
	}
	return slices.Collect(slices.Chunk(tasks, size*d.Threads))
}
