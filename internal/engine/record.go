package engine

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/storage"
)

// A stage record holds the commits of a finished stage, so that a process reads one object and
// not one for each task. Records form a tree: the task that completes a group of commits joins
// them, and the task that completes a group of those records joins them in turn. Records are
// only a cache. Whoever misses one reads what is below it.
const recordFanOut = 32

// A span is the tasks that one record covers, or one task. Its width is a power of recordFanOut.
type span struct{ from, width int }

func (s *stage) whole() span {
	width := 1
	for width < s.Tasks {
		width *= recordFanOut
	}
	return span{0, width}
}

func (s *stage) children(parent span) (children []span) {
	width := parent.width / recordFanOut
	for from := parent.from; from < min(parent.from+parent.width, s.Tasks); from += width {
		children = append(children, span{from, width})
	}
	return children
}

func (p span) parent() span {
	width := p.width * recordFanOut
	return span{p.from / width * width, width}
}

func (j *Job) recordName(s *stage, p span) string {
	return j.workName("stages", fmt.Sprintf("%s-%d-of-%d", s.Name, p.from, p.width))
}

// A commitCache holds the commits of one stage that this process has seen.
type commitCache struct {
	loading sync.Mutex // held by the one task that asks the store

	mu      sync.Mutex
	commits []*Commit
	known   int
	// shared says that tasks hold the slice, so a change must copy it.
	shared bool
}

func (c *commitCache) put(s *stage, from int, commits ...*Commit) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.commits == nil {
		c.commits = make([]*Commit, s.Tasks)
	}
	if c.shared {
		c.commits = slices.Clone(c.commits)
		c.shared = false
	}
	for i, commit := range commits {
		if c.commits[from+i] == nil {
			c.known++
		}
		c.commits[from+i] = commit
	}
}

func (c *commitCache) one(index int) *Commit {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.commits == nil {
		return nil
	}
	return c.commits[index]
}

// all returns nil unless every commit is known.
func (c *commitCache) all() []*Commit {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.known < len(c.commits) {
		return nil
	}
	c.shared = c.commits != nil
	return c.commits
}

// stageCommits returns the commit of every task of a stage, or a *damageError for one that
// is absent or damaged.
func (j *Job) stageCommits(ctx context.Context, s *stage) ([]*Commit, error) {
	cache := &j.commits[s.number]
	if commits := cache.all(); commits != nil {
		return commits, nil
	}
	cache.loading.Lock()
	defer cache.loading.Unlock()
	if commits := cache.all(); commits != nil {
		return commits, nil
	}
	commits, err := j.loadSpan(ctx, s, s.whole())
	if err != nil {
		return nil, err
	}
	for index, c := range commits {
		// What this process has seen itself is no older than a record.
		if cache.one(index) == nil {
			cache.put(s, index, c)
		}
	}
	return cache.all(), nil
}

func (j *Job) loadSpan(ctx context.Context, s *stage, p span) ([]*Commit, error) {
	if p.width == 1 || !j.alone() {
		commits, state, err := j.readSpan(ctx, s, p)
		if err != nil || state == committed {
			return commits, err
		}
		if p.width == 1 {
			cause := fmt.Errorf("%s is missing or damaged", j.commitName(s, p.from))
			return nil, &damageError{index: p.from, absent: state == pending, cause: cause}
		}
	}
	children := s.children(p)
	below := make([][]*Commit, len(children))
	err := inParallel(j.remote && p.width == recordFanOut, len(children), func(i int) (err error) {
		below[i], err = j.loadSpan(ctx, s, children[i])
		return err
	})
	if err != nil {
		return nil, err
	}
	commits := slices.Concat(below...)
	return commits, j.writeRecord(ctx, s, p, commits)
}

// readSpan reads one record, or one commit.
func (j *Job) readSpan(ctx context.Context, s *stage, p span) (commits []*Commit, state taskState, err error) {
	if p.width > 1 {
		state, err = j.readSealed(ctx, j.recordName(s, p), &commits)
		return commits, state, err
	}
	c := j.commits[s.number].one(p.from)
	if c != nil {
		return []*Commit{c}, committed, nil
	}
	c, state, err = j.readCommit(ctx, s, p.from)
	if state == committed {
		j.commits[s.number].put(s, p.from, c)
	}
	return []*Commit{c}, state, err
}

func (j *Job) writeRecord(ctx context.Context, s *stage, p span, commits []*Commit) error {
	if j.alone() {
		return nil
	}
	data, err := seal(commits)
	if err != nil {
		return err
	}
	return objects.Write(ctx, j.store, j.recordName(s, p), data, storage.Scratch)
}

// recordIfComplete writes the records that a task's commit completes.
func (j *Job) recordIfComplete(ctx context.Context, s *stage, index int) error {
	for p := (span{index, 1}); !j.alone() && p != s.whole(); {
		p = p.parent()
		children := s.children(p)
		below := make([][]*Commit, len(children))
		read := func(i int) error {
			commits, state, err := j.readSpan(ctx, s, children[i])
			if err == nil && state != committed {
				return fs.ErrNotExist
			}
			below[i] = commits
			return err
		}
		// Tasks mostly start in order, so the last ones are the likeliest to be missing. Asking
		// for twice as many each time finds a gap in few requests, and all in few round trips.
		for end, n := len(children), 1; end > 0; end, n = end-n, 2*n {
			n = min(n, end)
			err := inParallel(j.remote, n, func(i int) error { return read(end - 1 - i) })
			if errors.Is(err, fs.ErrNotExist) {
				return nil
			} else if err != nil {
				return err
			}
		}
		if err := j.writeRecord(ctx, s, p, slices.Concat(below...)); err != nil {
			return err
		}
	}
	return nil
}

// forgetRecords deletes the records that hold old commits of some tasks.
func (j *Job) forgetRecords(ctx context.Context, s *stage, tasks []int) error {
	var names []string
	seen := map[span]bool{}
	for _, index := range tasks {
		for p := (span{index, 1}); p != s.whole() && !seen[p.parent()]; {
			p = p.parent()
			seen[p] = true
			names = append(names, j.recordName(s, p))
		}
	}
	return objects.DeleteAll(ctx, j.store, names)
}
