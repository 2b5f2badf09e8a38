package stage

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// workVersion is the format of commit records and of the records in work files.
const workVersion = 1

// A commit makes one attempt at a task the one that counts.
type commit struct {
	Attempt string       `json:"attempt"`
	File    shuffle.File `json:"file"`
	// Parts holds the size of each file written to the result, by its path there.
	Parts map[string]int64 `json:"parts,omitempty"`
	Index *shuffle.File    `json:"index,omitempty"`

	Cost       job.Cost         `json:"cost"`
	Counts     map[string]int64 `json:"counts,omitempty"`
	PassedOver map[string]int64 `json:"passed_over,omitempty"`
	// Examples names a first source for the counts that lead to a warning.
	Examples map[string]string `json:"examples,omitempty"`
	Fields   []string          `json:"fields,omitempty"`
}

type sealedCommit struct {
	FormatVersion int             `json:"format_version"`
	Checksum      uint32          `json:"checksum"`
	Commit        json.RawMessage `json:"commit"`
}

func commitFolder(p *plan.Plan) string { return location.Join(p.WorkFolder(), "commits") }

func (j *Job) commitName(id job.Task) string {
	return location.Join(commitFolder(j.plan), fmt.Sprintf("%s-%d", id.Stage, id.Index))
}

func (j *Job) fileName(id job.Task, attempt string) string {
	return location.Join(j.plan.WorkFolder(), "files", fmt.Sprintf("%s-%d-%s", id.Stage, id.Index, attempt))
}

// A NotReadyError says that a task which must come first has not finished.
type NotReadyError struct{ Missing job.Task }

func (e *NotReadyError) Error() string {
	return fmt.Sprintf("task %d of stage %s has not finished: run the stages in order", e.Missing.Index, e.Missing.Stage)
}

// A damageError says that a finished task must be run again.
type damageError struct {
	task    job.Task
	attempt string
	cause   error
}

func (e *damageError) Error() string { return e.cause.Error() }

// blame attributes damage in a file to the task that wrote it.
func blame(err error, id job.Task, c *commit) error {
	if _, ok := errors.AsType[*shuffle.DamageError](err); ok {
		return &damageError{id, c.Attempt, err}
	}
	return err
}

func (j *Job) readCommit(ctx context.Context, id job.Task) (*commit, error) {
	var sealed sealedCommit
	c, name := new(commit), j.commitName(id)
	err := objects.ReadJSON(ctx, j.store, name, workVersion, &sealed)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, &NotReadyError{id}
	case err != nil && !errors.Is(err, objects.ErrMalformed):
		return nil, err
	case err != nil || crc32.ChecksumIEEE(sealed.Commit) != sealed.Checksum || json.Unmarshal(sealed.Commit, c) != nil:
		return nil, &damageError{task: id, cause: fmt.Errorf("%s is damaged", name)}
	}
	return c, nil
}

// writeCommit reports false if another attempt was committed first.
func (j *Job) writeCommit(ctx context.Context, id job.Task, c *commit, replace bool) (bool, error) {
	body, err := json.Marshal(c)
	if err != nil {
		return false, err
	}
	data := fmt.Appendf(nil, `{"format_version":%d,"checksum":%d,"commit":%s}`, workVersion, crc32.ChecksumIEEE(body), body)
	if replace {
		return true, objects.Write(ctx, j.store, j.commitName(id), data, storage.Scratch)
	}
	if err = j.store.PutNew(ctx, j.commitName(id), data, storage.Scratch); errors.Is(err, fs.ErrExist) {
		return false, nil
	}
	return true, err
}

// stageCommits returns the commit of every task of a stage. The caller must not
// change them.
func (j *Job) stageCommits(ctx context.Context, stage string) ([]*commit, error) {
	j.mu.Lock()
	if j.commits[stage] == nil {
		j.commits[stage] = new(shared[[]*commit])
	}
	cached := j.commits[stage]
	j.mu.Unlock()
	return cached.get(func() ([]*commit, error) {
		commits := make([]*commit, j.plan.Tasks(stage))
		return commits, objects.ForEach(j.plan.WorkFolder(), len(commits), func(i int) (err error) {
			commits[i], err = j.readCommit(ctx, job.Task{Stage: stage, Index: i})
			return err
		})
	})
}

func (j *Job) forget(stage string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	delete(j.commits, stage)
}

var errReplaced = errors.New("was replaced or deleted while this task ran")

// checkCurrent fails if the job has finished, or no longer owns its folder.
func (j *Job) checkCurrent(ctx context.Context) error {
	if err := j.checkOwner(ctx); err != nil {
		return err
	}
	finished, err := objects.Exists(ctx, j.store, j.plan.SummaryName())
	if finished {
		return fmt.Errorf("the job in %s has finished", j.spec.Out)
	}
	return err
}

func (j *Job) checkOwner(ctx context.Context) error {
	// The listing is named after the plan, and is smaller to ask for.
	owner, err := objects.Exists(ctx, j.store, j.plan.ListingName())
	if err == nil && !owner {
		return fmt.Errorf("the job in %s %w", j.spec.Out, errReplaced)
	}
	return err
}
