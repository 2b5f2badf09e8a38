package stage

import (
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/job"
)

// spentBy gives, for some stages, an earlier one whose large files nothing reads after them.
// Deleting those there frees the disk early, and leaves little to the job's last task.
var spentBy = map[string]string{plan.Gather: plan.Band, plan.Pair: plan.Shingle, plan.Label: plan.Gather, plan.Write: plan.Sketch}

// deleteSpent deletes a committed task's share of the spent files. They can be made again,
// should a file that came of them be damaged.
func (t *task) deleteSpent(id job.Task) error {
	stage := spentBy[id.Stage]
	if t.plan.Tasks(stage) == 0 {
		return nil
	}
	commits, err := t.stageCommits(t.ctx, stage)
	if err != nil {
		return err
	}
	tasks := t.plan.Tasks(id.Stage)
	from, to := id.Index*len(commits)/tasks, (id.Index+1)*len(commits)/tasks
	return objects.ForEach(t.plan.WorkFolder(), to-from, func(i int) error {
		return t.store.Delete(t.ctx, t.fileName(job.Task{Stage: stage, Index: from + i}, commits[from+i].Attempt))
	})
}
