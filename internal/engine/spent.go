package engine

import (
	"context"

	"github.com/minwise/minwise/internal/objects"
)

// deleteSpent deletes a committed task's share of the files that nothing will read again. That
// frees the disk early, and leaves little to the job's last task. A process that has had to
// repair keeps them, since its repair may be reading them.
func (j *Job) deleteSpent(ctx context.Context, by *stage, index int) error {
	j.mu.Lock()
	repaired := j.repair != nil
	j.mu.Unlock()
	if repaired {
		return nil
	}
	var spent []source
	for _, s := range j.table.stages[:by.number] {
		if s.spentBy != by {
			continue
		}
		commits, err := j.stageCommits(ctx, s)
		if err != nil {
			return nil //nolint:nilerr // the files go with the rest when the job ends
		}
		for i := index * s.Tasks / by.Tasks; i < (index+1)*s.Tasks/by.Tasks; i++ {
			if !commits[i].Repair {
				spent = append(spent, source{stage: s, index: i, commit: commits[i]})
			}
		}
	}
	return j.deleteFiles(ctx, spent)
}

func (j *Job) deleteFiles(ctx context.Context, of []source) error {
	var names []string
	for _, s := range of {
		// In a remote store a small file is not worth a request before the job's last batch.
		if s.commit.hasFile() && (!j.remote || s.commit.File.Size >= worthDeleting) {
			names = append(names, j.fileName(s.stage, s.index, s.commit.Attempt))
		}
	}
	if len(names) == 0 {
		return nil
	}
	return objects.DeleteAll(ctx, j.store, names)
}

const worthDeleting = 16 << 20
