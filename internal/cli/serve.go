package cli

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/executor/delegate"
	"github.com/minwise/minwise/internal/failure"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A taskRequest is a line that task --serve reads. Without a stage, it only opens the job.
type taskRequest struct {
	// Job, if set, is the id of the job that the folder must hold.
	Job string `json:"job,omitempty"`
	job.Task
}

// A taskReply is a line that task --serve prints.
type taskReply struct {
	job.Task
	Ran bool `json:"ran"`
	problem
	// Permanent says that another try would fail too, and Hopeless that no finished task is
	// worth keeping.
	Permanent bool `json:"permanent,omitempty"`
	Hopeless  bool `json:"hopeless,omitempty"`
}

// readLines sends the lines that are not blank, until the reader or the context ends. Then it
// closes the channel, after which wait returns the reader's error.
func readLines(ctx context.Context, r io.Reader) (lines <-chan []byte, wait func() error) {
	read := make(chan []byte)
	var group errgroup.Group
	group.Go(func() error {
		defer close(read)
		scanner := bufio.NewScanner(r)
		scanner.Buffer(nil, 16<<20)
		for scanner.Scan() {
			line := bytes.TrimSpace(scanner.Bytes())
			if len(line) == 0 {
				continue
			}
			select {
			case read <- bytes.Clone(line):
			case <-ctx.Done():
				return nil
			}
		}
		return scanner.Err()
	})
	return read, group.Wait
}

// A taskServer runs any number of tasks of one job, which then share what they load.
type taskServer struct {
	store storage.Store
	out   string
	pool  *engine.Pool

	mu    sync.Mutex
	plan  *plan.Plan
	tasks *engine.Job
}

// serveTasks answers the requests on standard input, until that ends.
func (a *app) serveTasks(ctx context.Context, store storage.Store, out string) error {
	limit := delegate.TasksPerThread * a.resources.Slots()
	s := &taskServer{store: store, out: out, pool: a.resources.NewPool()}
	s.pool.Limit(limit)
	var printing sync.Mutex
	var group errgroup.Group
	group.SetLimit(limit)
	lines, readError := readLines(ctx, os.Stdin)
	for {
		select {
		case <-ctx.Done():
			return errors.Join(ctx.Err(), group.Wait())
		case line, more := <-lines:
			if !more {
				return errors.Join(group.Wait(), readError(), ctx.Err())
			}
			group.Go(func() error {
				data, err := json.Marshal(s.answer(ctx, line))
				if err != nil {
					return err
				}
				printing.Lock()
				defer printing.Unlock()
				_, err = fmt.Fprintln(a.stdout, display.SafeJSON(data))
				return err
			})
		}
	}
}

func (s *taskServer) answer(ctx context.Context, line []byte) (reply taskReply) {
	var request taskRequest
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&request)
	if err != nil || decoder.More() || request == (taskRequest{}) {
		err = usageError(`each line must be one request such as {"stage":"sketch","index":0}`)
	} else {
		reply.Task = request.Task
		reply.Ran, err = s.run(ctx, request)
	}
	if err != nil {
		reply.problem = problemOf(err)
		reply.Permanent, reply.Hopeless = kinds.Permanent(err) || reply.Code == failure.NotShared, kinds.Hopeless(err)
	}
	return reply
}

func (s *taskServer) run(ctx context.Context, request taskRequest) (ran bool, err error) {
	p, tasks, err := s.open(ctx, request.Job)
	if err != nil || request.Stage == "" {
		return false, err
	}
	if err := tasks.Check(request.Task); err != nil {
		return false, err
	}
	// A task of a finished job would find its commit gone, and do its work again.
	stages := tasks.Stages()
	if request.Stage != stages[len(stages)-1].Name {
		if finished, err := p.Finished(ctx, s.store); finished || err != nil {
			return false, err
		}
	}
	return tasks.Run(ctx, request.Task, s.pool)
}

// open loads the job once. A caller that names the job knows that it exists, so what is missing
// here is not shared with this machine.
func (s *taskServer) open(ctx context.Context, id string) (*plan.Plan, *engine.Job, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.plan != nil && (id == "" || id == s.plan.ID) {
		return s.plan, s.tasks, nil
	}
	p, err := plan.Load(ctx, s.store, s.out)
	switch {
	case id != "" && (errors.Is(err, plan.ErrNoPlan) || errors.Is(err, fs.ErrPermission) || err == nil && p.ID != id):
		return nil, nil, delegate.NotShared("the job in "+s.out, err)
	case err != nil:
		return nil, nil, err
	case id != "":
		if err := delegate.CheckShared(ctx, s.store, p); err != nil {
			return nil, nil, err
		}
	}
	tasks, err := kinds.NewJob(s.store, p)
	if err != nil {
		return nil, nil, err
	}
	s.plan, s.tasks = p, tasks
	return p, tasks, nil
}
