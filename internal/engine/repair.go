package engine

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/job"
)

// A damageError says that finished tasks must be run again.
type damageError struct {
	// blamed lists the attempts whose files are damaged. It is empty for a commit that is
	// damaged or absent, which index then names.
	blamed []source
	index  int
	absent bool
	cause  error
}

func (e *damageError) Error() string { return e.cause.Error() }

// add blames one more attempt. e may be nil.
func (e *damageError) add(s source, cause error) *damageError {
	if e == nil {
		e = &damageError{cause: cause}
	}
	if n := len(e.blamed); n == 0 || e.blamed[n-1].commit != s.commit {
		e.blamed = append(e.blamed, s)
	}
	return e
}

// blame attributes damage in a file to the attempt that wrote it.
func (s source) blame(err error) error {
	if _, ok := errors.AsType[*shuffle.DamageError](err); ok {
		return &damageError{blamed: []source{s}, cause: err}
	}
	return err
}

// maxRebuilds is how often a process rebuilds one task's output before it blames the store.
const maxRebuilds = 3

// A repair reruns the tasks that one diagnosis found to be lost, stage by stage. Every task of
// the process that meets damage meanwhile takes part in it.
type repair struct {
	diagnosed sync.Once
	steps     []*step
	// failure ends the repair. Those who did not meet it themselves try their tasks again.
	failure atomic.Bool
	ended   atomic.Bool
}

// A step is the lost tasks of one stage.
type step struct {
	stage *stage
	tasks []int
	// found holds each task's commit as the diagnosis saw it.
	found []*Commit
	next  atomic.Int64
	done  sync.WaitGroup
}

func (j *Job) runAndRepair(ctx context.Context, s *stage, index int, grant *grant, replace bool) error {
	for {
		settled := j.settledRepair()
		err := j.attempt(ctx, s, index, grant, replace)
		damage, isDamage := errors.AsType[*damageError](err)
		if !isDamage {
			return err
		}
		// A slow twin of a finished task may find its input spent.
		if !s.last && !replace {
			if _, state, err := j.readCommit(ctx, s, index); err != nil || state == committed {
				return err
			}
		}
		if err := j.mend(ctx, s, index, grant, damage, settled); err != nil {
			return err
		}
	}
}

// settledRepair returns the latest repair, if it has ended.
func (j *Job) settledRepair() *repair {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.repair != nil && j.repair.ended.Load() {
		return j.repair
	}
	return nil
}

// joinRepair returns a repair that was under way during an attempt, or else a new one. settled
// is what settledRepair returned before the attempt.
func (j *Job) joinRepair(settled *repair) *repair {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.repair == settled {
		j.repair = new(repair)
	}
	return j.repair
}

// mend takes part in repairs until one has ended without meeting more damage.
func (j *Job) mend(ctx context.Context, s *stage, index int, grant *grant, damage *damageError, settled *repair) error {
	for {
		r := j.joinRepair(settled)
		var err error
		r.diagnosed.Do(func() { r.steps, err = j.diagnose(ctx, s, index, damage) })
		if err == nil {
			err = j.takePart(ctx, r, grant)
		}
		r.ended.Store(true)
		further, isDamage := errors.AsType[*damageError](err)
		if !isDamage {
			return err
		}
		// What was blamed before may not have had its turn yet.
		further.blamed = append(further.blamed, damage.blamed...)
		damage, settled = further, r
	}
}

func (j *Job) takePart(ctx context.Context, r *repair, grant *grant) (failure error) {
	for _, st := range r.steps {
		for {
			i := int(st.next.Add(1)) - 1
			if i >= len(st.tasks) {
				break
			}
			if !r.failure.Load() {
				if err := j.rebuild(ctx, st, i, grant); err != nil {
					failure = err
					r.failure.Store(true)
				}
			}
			st.done.Done()
		}
		st.done.Wait()
	}
	return failure
}

func (j *Job) rebuild(ctx context.Context, st *step, i int, grant *grant) error {
	s, index := st.stage, st.tasks[i]
	now, _, err := j.readCommit(ctx, s, index)
	if err != nil {
		return err
	}
	if was := st.found[index]; now != nil && (was == nil || now.Attempt != was.Attempt) {
		j.commits[s.number].put(s, index, now) // another process was quicker
		return nil
	}
	if err := j.attempt(ctx, s, index, grant, true); err != nil {
		return err
	}
	j.mu.Lock()
	j.rebuilt[job.Task{Stage: s.Name, Index: index}]++
	j.mu.Unlock()
	return j.forgetRecords(ctx, s, []int{index})
}

// A diagnosis works out which tasks must run again before one task can.
type diagnosis struct {
	*Job
	// The slices below have an entry for each stage before that task's, and then for each task.
	commits      [][]*Commit // nil for one that is absent or damaged
	needed, lost [][]bool
}

func (j *Job) diagnose(ctx context.Context, s *stage, index int, damage *damageError) ([]*step, error) {
	if err := j.checkCurrent(ctx); err != nil {
		return nil, err
	}
	d := &diagnosis{Job: j}
	earlier := j.table.stages[:s.number]
	for _, before := range earlier {
		if err := d.readCommits(ctx, before); err != nil {
			return nil, err
		}
	}
	if err := d.blame(ctx, damage); err != nil {
		return nil, err
	}
	d.need(s, []int{index})

	var steps []*step
	for _, before := range slices.Backward(earlier) {
		tasks, err := d.findLost(ctx, before, s)
		if err != nil {
			return nil, err
		}
		if len(tasks) == 0 {
			continue
		}
		d.need(before, tasks)
		// Processes that repair at the same time start in different places, and share the work.
		start := rand.N(len(tasks))
		st := &step{stage: before, tasks: slices.Concat(tasks[start:], tasks[:start]), found: d.commits[before.number]}
		st.done.Add(len(tasks))
		steps = append(steps, st)
	}
	slices.Reverse(steps)
	return steps, nil
}

// readCommits reads a stage's commits themselves, since records and the cache may be out of date.
func (d *diagnosis) readCommits(ctx context.Context, s *stage) error {
	commits := make([]*Commit, s.Tasks)
	lost := make([]bool, s.Tasks)
	err := inParallel(d.remote, s.Tasks, func(i int) (err error) {
		commits[i], _, err = d.readCommit(ctx, s, i)
		lost[i] = commits[i] == nil
		if !lost[i] {
			d.Job.commits[s.number].put(s, i, commits[i])
		}
		return err
	})
	d.commits = append(d.commits, commits)
	d.lost = append(d.lost, lost)
	d.needed = append(d.needed, make([]bool, s.Tasks))
	return err
}

// blame marks the attempts that were found damaged, unless they have been replaced since.
func (d *diagnosis) blame(ctx context.Context, damage *damageError) error {
	for i, b := range damage.blamed {
		if b.stage.number >= len(d.commits) {
			continue
		}
		now := d.commits[b.stage.number][b.index]
		if now == nil || now.Attempt != b.commit.Attempt {
			if err := d.forgetRecords(ctx, b.stage, []int{b.index}); err != nil {
				return err
			}
			continue
		}
		d.mu.Lock()
		rebuilds := d.rebuilt[job.Task{Stage: b.stage.Name, Index: b.index}]
		d.mu.Unlock()
		if rebuilds >= maxRebuilds {
			return fmt.Errorf("%w, also after it was written again: check the disk or store", damage.cause)
		}
		d.lost[b.stage.number][b.index] = true
		if i == 0 {
			if err := d.verifyAfter(ctx, b.stage, b.index); err != nil {
				return err
			}
		}
	}
	return nil
}

// verifyAfter reads the files that follow a damaged one, since only their checksums show some
// damage. It goes on for longer the more it finds, so its cost follows the damage.
func (d *diagnosis) verifyAfter(ctx context.Context, s *stage, index int) error {
	d.mu.Lock()
	patience := 4 + 2*len(d.rebuilt)
	d.mu.Unlock()
	for step := 1; step < s.Tasks && patience > 0; step++ {
		i := (index + step) % s.Tasks
		c := d.commits[s.number][i]
		if c == nil || !c.hasFile() {
			continue
		}
		err := shuffle.Verify(ctx, d.store, d.fileName(s, i, c.Attempt), c.File)
		if _, isDamage := errors.AsType[*shuffle.DamageError](err); isDamage {
			d.lost[s.number][i] = true
			patience += 4
			continue
		}
		if err != nil {
			return err
		}
		patience--
	}
	return nil
}

// need marks the files that some tasks of a stage read.
func (d *diagnosis) need(s *stage, tasks []int) {
	for _, writer := range d.table.stages[:s.number] {
		needed := d.needed[writer.number]
		if d.table.readsFrom(s.Reads, writer) {
			for i := range needed {
				needed[i] = true
			}
		} else if d.table.readsFrom(s.ReadsOwn, writer) {
			for _, i := range tasks {
				needed[i] = true
			}
		}
	}
}

// findLost lists the tasks of a stage that must run again for a task of the current stage.
func (d *diagnosis) findLost(ctx context.Context, s, current *stage) (tasks []int, err error) {
	lost := d.lost[s.number]
	// A spent file counts as lost even if it is still there, since another task may be about to
	// delete it. Only the current task's own stays until that task commits.
	spent := s.spentBy != nil && (s.spentBy.number < current.number || s.spentBy == current && !s.spentByOwn)
	err = inParallel(d.remote, s.Tasks, func(i int) error {
		c := d.commits[s.number][i]
		if lost[i] || !d.needed[s.number][i] || !c.hasFile() {
			return nil
		}
		if spent && !c.Repair {
			lost[i] = true
			return nil
		}
		object, err := d.store.Stat(ctx, d.fileName(s, i, c.Attempt))
		lost[i] = object.Size != c.File.Size
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
	for i := range lost {
		if lost[i] {
			tasks = append(tasks, i)
		}
	}
	return tasks, err
}
