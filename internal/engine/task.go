package engine

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/meter"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// An Attempt is one try at one task. It is not safe for concurrent use.
type Attempt struct {
	Ctx   context.Context
	Store storage.Store
	// Index counts from 0 within the stage.
	Index int
	// Space is what the task's buffers may fill together.
	Space shuffle.Space

	job   *Job
	stage *stage
	grant *grant
	out   *shuffle.Writer
	// record is where Senders encode.
	record   *shuffle.Record
	commit   Commit
	deferred []func() error
	parts    []*Part
	// publishing commits parts beside the task's work, since that mostly waits for the store.
	publishing errgroup.Group
}

// Count adds to one of the figures in the task's commit.
func (t *Attempt) Count(name string, n int64) {
	if n != 0 {
		t.commit.Counts[name] += n
	}
}

// Note puts a text in the task's commit, unless it has one of that name.
func (t *Attempt) Note(name, text string) {
	if t.commit.Notes[name] == "" {
		t.commit.Notes[name] = text
	}
}

// Attach puts a small value in the task's commit, as its Detail.
func (t *Attempt) Attach(value any) (err error) {
	t.commit.Detail, err = json.Marshal(value)
	return err
}

// Defer calls release when the stage's function has returned. Its error fails the task, and
// takes the place of that function's own, which is often its consequence.
func (t *Attempt) Defer(release func() error) { t.deferred = append(t.deferred, release) }

// Commits returns the commit of every task of an earlier stage, or none if the job lacks the
// stage. The caller must not change them.
func (t *Attempt) Commits(stage string) ([]*Commit, error) {
	s := t.job.table.byName[stage]
	if s == nil {
		return nil, nil
	}
	return t.job.stageCommits(t.Ctx, s)
}

// Stages lists the stages before the task's own.
func (t *Attempt) Stages() []job.Stage { return t.job.Stages()[:t.stage.number] }

// CheckCurrent fails if the job has finished, or no longer owns its folder.
func (t *Attempt) CheckCurrent() error { return t.job.checkCurrent(t.Ctx) }

// Borrow returns room for one buffer that needs up to the given memory. That is a quarter of
// Space, and as much more as the process's other tasks leave free.
func (t *Attempt) Borrow(needed int64) shuffle.Space {
	space := t.Space.Share(4)
	if needed > space.Memory {
		space.Memory += t.grant.borrow(needed - space.Memory)
	}
	return space
}

// maxPublishing bounds the buffers of a task's parts that wait for the store.
const maxPublishing = 4

var recordBuffers = sync.Pool{New: func() any { return new(shuffle.Record) }}

// attempt runs a task once. With replace, its commit takes the place of any other.
func (j *Job) attempt(ctx context.Context, s *stage, index int, grant *grant, replace bool) (err error) {
	traffic := meter.From(ctx)
	before := costSoFar(traffic)
	start := time.Now()
	t := &Attempt{
		Ctx: meter.With(ctx, traffic), Store: j.store, Index: index, Space: grant.space, job: j, stage: s, grant: grant,
		out:    shuffle.NewWriter(s.sections, grant.space.Share(cmp.Or(s.OutputShare, 4))),
		record: recordBuffers.Get().(*shuffle.Record),
		commit: Commit{
			Attempt: strings.ToLower(rand.Text()[:12]), Repair: replace,
			Counts: map[string]int64{}, Notes: map[string]string{}, Parts: map[string]int64{}, Sent: map[string]int64{},
		},
	}
	t.publishing.SetLimit(maxPublishing)
	defer t.close()
	cpu := meter.CPU(func() { err = t.run() })
	if err != nil {
		return err
	}
	if s.last {
		return j.home.Tidy(ctx)
	}
	after := costSoFar(traffic)
	t.commit.Cost = job.Cost{
		CPUSeconds: cpu.Seconds(), TaskSeconds: time.Since(start).Seconds(),
		Requests: after.Requests - before.Requests + 1, BytesRead: after.BytesRead - before.BytesRead, BytesWritten: after.BytesWritten - before.BytesWritten,
	}
	t.countSent()
	commit := t.commit // a copy, so that the job's memory of it does not hold the task
	return j.conclude(ctx, s, index, &commit)
}

func costSoFar(m *meter.Meter) job.Cost {
	return job.Cost{Requests: m.Requests.Load(), BytesRead: m.BytesRead.Load(), BytesWritten: m.BytesWritten.Load()}
}

func (t *Attempt) countSent() {
	for _, output := range t.stage.Writes {
		r := t.job.table.routes[output.port]
		size := t.out.Size(r.first, r.first+r.sections)
		if r.shuffled {
			t.commit.Cost.ShuffleBytes += size
		}
		if r.relay != nil {
			t.commit.Sent[r.port.name()] = size
		}
	}
}

func (t *Attempt) run() error {
	if err := t.job.awaitTurn(t.Ctx, t.stage); err != nil {
		return err
	}
	err := t.stage.Run(t)
	err = cmp.Or(t.runDeferred(), err)
	if err != nil {
		return err
	}
	if err := t.StartPublishing(); err != nil {
		return err
	}
	return cmp.Or(t.storeOutput(), t.publishing.Wait())
}

func (t *Attempt) runDeferred() (first error) {
	for _, release := range slices.Backward(t.deferred) {
		first = cmp.Or(first, release())
	}
	t.deferred = nil
	return first
}

// In a remote store, output rides in its commit if that keeps a stage's commits this small.
// Only tests change these.
var (
	inlineStage = 2 << 20
	inlineTask  = 128 << 10
)

func (t *Attempt) storeOutput() (err error) {
	size := t.out.Size(0, t.stage.sections)
	if size == 0 {
		return nil
	}
	name := t.job.fileName(t.stage, t.Index, t.commit.Attempt)
	cache := &t.grant.pool.cache
	inlineLimit := min(inlineStage/t.stage.Tasks, inlineTask)
	if !t.job.remote || size > int64(inlineLimit) && !cache.takes(size) {
		t.commit.File, err = t.out.Store(t.Ctx, t.Store, name, storage.Scratch)
		return err
	}
	data := bytes.NewBuffer(make([]byte, 0, size+size/64+int64(32*t.stage.sections)))
	t.commit.File, err = t.out.Finish(data)
	if err != nil {
		return err
	}
	if data.Len() <= inlineLimit {
		t.commit.Inline = data.Bytes()
		return nil
	}
	cache.put(name, data.Bytes())
	return objects.Write(t.Ctx, t.Store, name, data.Bytes(), storage.Scratch)
}

func (t *Attempt) close() {
	_ = t.runDeferred() // only after a panic is there any left
	t.out.Close()
	recordBuffers.Put(t.record)
	_ = t.publishing.Wait() // run has told of any error
	for _, p := range t.parts {
		p.file.Abort()
	}
	t.grant.returnBorrowed()
}

// conclude commits an attempt, and deletes what is no longer needed.
func (j *Job) conclude(ctx context.Context, s *stage, index int, c *Commit) error {
	won, err := j.writeCommit(ctx, s, index, c)
	if err != nil {
		return err
	}
	if err := j.leaveIfOver(ctx); err != nil {
		return err
	}
	if !won {
		return j.deleteFiles(ctx, []source{{stage: s, index: index, commit: c}})
	}
	j.commits[s.number].put(s, index, c)
	if c.Repair {
		return nil
	}
	return inParallel(j.remote, 2, func(i int) error {
		if i == 0 {
			return j.deleteSpent(ctx, s, index)
		}
		return j.recordIfComplete(ctx, s, index)
	})
}

// checkEvery is how long a process trusts a check of a job in a remote store.
const checkEvery = 3 * time.Second

// leaveIfOver keeps a task that was paused for long from littering a folder that has moved on.
func (j *Job) leaveIfOver(ctx context.Context) error {
	now := time.Now().UnixNano()
	if j.remote && now-j.lastCheck.Load() < int64(checkEvery) {
		return nil
	}
	err := j.checkCurrent(ctx)
	if err == nil {
		j.lastCheck.Store(now)
	}
	if errors.Is(err, ErrReplaced) || errors.Is(err, errFinished) {
		return cmp.Or(objects.DeleteIn(ctx, j.store, j.home.Work, nil), err)
	}
	return err
}
