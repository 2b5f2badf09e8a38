package stage

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"io"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/meter"
	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A task is one attempt.
type task struct {
	*Job
	ctx   context.Context
	index int
	// Half of space is for the sorted input, a quarter for the output, and a quarter
	// for the stage's own use. See also outputSpace.
	space  shuffle.Space
	corpus *corpusMap // nil in the sketch stage

	out     *shuffle.Writer
	record  shuffle.Record // empty, to build the next record in
	commit  commit
	streams []*stream
	parts   []*part
	// publishing commits parts beside the task's work, since that mostly waits for a disk or S3.
	publishing errgroup.Group
}

func stageWork(stage string) func(*task) error {
	return map[string]func(*task) error{
		plan.Sketch: (*task).sketch, plan.Recall: (*task).recall, plan.Collapse: (*task).collapse, plan.Band: (*task).band,
		plan.Group: (*task).group, plan.Gather: (*task).gather, plan.Screen: (*task).screen, plan.Shingle: (*task).shingle,
		plan.Verify: (*task).verify, plan.Pair: (*task).pair, plan.Decide: (*task).decide, plan.Label: (*task).label,
		plan.Write: (*task).write, plan.Kept: (*task).kept, plan.Summary: (*task).summarise,
	}[stage]
}

// outputSpace gives the output what some stages do not use.
func outputSpace(stage string, space shuffle.Space) shuffle.Space {
	switch stage {
	case plan.Sketch:
		return space
	case plan.Band, plan.Gather, plan.Shingle:
		return space.Share(2)
	}
	return space.Share(4)
}

func (j *Job) attempt(ctx context.Context, id job.Task, space shuffle.Space, replace bool) (err error) {
	traffic, start := meter.From(ctx), time.Now()
	t := &task{
		Job: j, ctx: meter.With(ctx, traffic), index: id.Index, space: space, out: shuffle.NewWriter(j.layout.sections[id.Stage], outputSpace(id.Stage, space)),
		commit: commit{Attempt: strings.ToLower(rand.Text()[:12]), Counts: map[string]int64{}, Parts: map[string]int64{}, Examples: map[string]string{}},
	}
	defer t.close()
	cpu := meter.CPU(func() { err = t.run(id) })
	if err != nil || id.Stage == plan.Summary {
		return err
	}
	t.commit.Cost = job.Cost{
		CPUSeconds: cpu.Seconds(), TaskSeconds: time.Since(start).Seconds(), Requests: traffic.Requests.Load() + 1,
		BytesRead: traffic.BytesRead.Load(), BytesWritten: traffic.BytesWritten.Load(),
	}
	for c, info := range channels {
		if info.stage == id.Stage && channel(c) >= digests {
			t.commit.Cost.ShuffleBytes += t.out.Size(j.layout.first[c], j.layout.end[c])
		}
	}
	won, err := j.writeCommit(ctx, id, &t.commit, replace)
	if err != nil {
		return err
	}
	// A task that was paused for long must not litter a folder that has moved on.
	if err = j.checkCurrent(ctx); err != nil && ctx.Err() == nil {
		if finished, _ := j.plan.Finished(ctx, j.store); finished || Permanent(err) {
			return cmp.Or(objects.DeleteIn(ctx, j.store, j.plan.WorkFolder(), nil), err)
		}
	}
	if !won {
		return j.store.Delete(ctx, j.fileName(id, t.commit.Attempt))
	}
	return t.deleteSpent(id)
}

func (t *task) run(id job.Task) (err error) {
	if id.Stage != plan.Sketch {
		stages := t.plan.Stages()
		before := stages[slices.IndexFunc(stages, func(s job.Stage) bool { return s.Name == id.Stage })-1]
		if _, err := t.stageCommits(t.ctx, before.Name); err != nil {
			return err
		}
		if t.corpus, err = t.Job.corpus.get(t.mapCorpus); err != nil {
			return err
		}
	}
	if err := stageWork(id.Stage)(t); err != nil {
		return err
	}
	for _, s := range t.streams {
		if err := s.Err(); err != nil {
			return err
		}
		s.Close()
	}
	if err := t.publishParts(); err != nil || t.layout.sections[id.Stage] == 0 {
		return err
	}
	t.commit.File, err = t.out.Store(t.ctx, t.store, t.fileName(id, t.commit.Attempt), storage.Scratch)
	return err
}

func (t *task) close() {
	t.out.Close()
	for _, s := range t.streams {
		s.Close()
	}
	_ = t.publishing.Wait() // publishParts has told of any error
	for _, p := range t.parts {
		p.file.Abort()
	}
}

func (t *task) count(name string, n int64) {
	if n != 0 {
		t.commit.Counts[name] += n
	}
}

// A part is a file of the result. Every attempt writes the same rows to the same
// name, so it does not matter whose file stays.
type part struct {
	*bufio.Writer
	name      string
	file      storage.Writer
	size      int64
	published bool
}

type countingWriter struct {
	io.Writer
	n *int64
}

func (w countingWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	*w.n += int64(n)
	return n, err
}

// newPart starts a file that becomes visible if the task succeeds.
func (t *task) newPart(name string) (*part, error) {
	file, err := t.store.Create(t.ctx, name, storage.Durable)
	if err != nil {
		return nil, err
	}
	p := &part{name: name, file: file}
	p.Writer = bufio.NewWriterSize(countingWriter{file, &p.size}, 32<<10)
	t.parts = append(t.parts, p)
	return p, nil
}

// startPublishing starts to make the parts so far visible. Nothing more may be written to them.
func (t *task) startPublishing() error {
	for _, p := range t.parts {
		if p.published {
			continue
		}
		if err := cmp.Or(p.Flush(), t.checkOwner(t.ctx)); err != nil {
			return err
		}
		relative, _ := location.Relative(t.spec.Out, p.name)
		t.commit.Parts[relative], p.published = p.size, true
		t.publishing.Go(p.file.Commit)
		runtime.Gosched() // or with every thread busy, it would not start until the task waits for it
	}
	return nil
}

func (t *task) publishParts() error { return cmp.Or(t.startPublishing(), t.publishing.Wait()) }
