package engine_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A world is the objects of one toy job, in memory, so that thousands of histories are quick.
type world struct {
	t *testing.T
	toy

	mu    sync.Mutex
	files map[string]string
	// writes counts how often each object became visible.
	writes map[string]int
}

func newWorld(t *testing.T, k toy) *world {
	return &world{t: t, toy: k, files: map[string]string{k.ownerName(): "owner"}, writes: map[string]int{}}
}

func (w *world) snapshot() map[string]string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return maps.Clone(w.files)
}

// names lists the objects whose names have part, in order.
func (w *world) names(part string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(w.snapshot())), func(name string) bool { return !strings.Contains(name, part) })
}

// alter changes an object, if it is still there. A nil change deletes it.
func (w *world) alter(name string, change func(string) string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if data, ok := w.files[name]; ok && change != nil {
		w.files[name] = change(data)
	} else {
		delete(w.files, name)
	}
}

func (w *world) wantResult(history string) {
	w.t.Helper()
	got, want := w.snapshot(), w.want()
	for name := range maps.Keys(got) {
		if _, wanted := want[name]; !wanted {
			w.t.Fatalf("%s: %s was left", history, name)
		}
	}
	for name, data := range want {
		if got[name] != string(data) {
			w.t.Fatalf("%s: %s holds %.80q, want %.80q", history, name, got[name], data)
		}
	}
}

// A process is a storage.Store over a world, with the job that uses it.
type process struct {
	*world
	tasks *engine.Job
	pool  *engine.Pool
	// before is called ahead of each call of the store, and may fail it.
	before func() error
	calls  atomic.Int64
}

func (w *world) newProcess(before func() error) *process {
	p := &process{world: w, before: before, pool: engine.NewPool(16, 1<<30, "")}
	p.tasks = w.job(p)
	return p
}

func (p *process) run(task job.Task) error {
	_, err := p.tasks.Run(p.t.Context(), task, p.pool)
	return err
}

// allTasks lists the job's tasks in an order that they can run in.
func (w *world) allTasks() (tasks []job.Task) {
	for _, stage := range w.job(nil).Stages() {
		for index := range stage.Tasks {
			tasks = append(tasks, job.Task{Stage: stage.Name, Index: index})
		}
	}
	return tasks
}

// runUntil runs the tasks before a stage, and all of them for "".
func (p *process) runUntil(stage string) error {
	for _, task := range p.allTasks() {
		if task.Stage == stage {
			break
		}
		if err := p.run(task); err != nil {
			return fmt.Errorf("%v: %w", task, err)
		}
	}
	return nil
}

// call does one operation on the world's objects, atomically.
func (p *process) call(operation func() error) error {
	p.calls.Add(1)
	if p.before != nil {
		if err := p.before(); err != nil {
			return err
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return operation()
}

func (p *process) get(name string) (data string, err error) {
	err = p.call(func() error {
		var found bool
		data, found = p.files[name]
		if !found {
			return fs.ErrNotExist
		}
		return nil
	})
	return data, err
}

func (p *process) Stat(_ context.Context, name string) (storage.Object, error) {
	data, err := p.get(name)
	return storage.Object{Name: name, Size: int64(len(data))}, err
}

func (p *process) Open(_ context.Context, object storage.Object, offset, length int64) (io.ReadCloser, error) {
	data, err := p.get(object.Name)
	if err != nil {
		return nil, err
	}
	if offset+max(length, 0) > int64(len(data)) {
		return nil, io.ErrUnexpectedEOF
	}
	if length >= 0 {
		data = data[:offset+length]
	}
	return io.NopCloser(strings.NewReader(data[offset:])), nil
}

type draft struct {
	bytes.Buffer
	commit func(data []byte) error
}

func (d *draft) Commit() error { return d.commit(d.Bytes()) }
func (d *draft) Abort()        {}

func (p *process) Create(_ context.Context, name string, _ storage.Durability) (storage.Writer, error) {
	return &draft{commit: func(data []byte) error { return p.put(name, data, true) }}, nil
}

func (p *process) PutNew(_ context.Context, name string, data []byte, _ storage.Durability) error {
	return p.put(name, data, false)
}

func (p *process) put(name string, data []byte, replace bool) error {
	return p.call(func() error {
		_, exists := p.files[name]
		if exists && !replace {
			return fs.ErrExist
		}
		if exists && strings.Contains(name, "/commits/") && !bytes.Contains(data, []byte(`"repair":true`)) {
			p.t.Errorf("%s was replaced, and not by a repair", name)
		}
		p.files[name] = string(data)
		p.writes[name]++
		return nil
	})
}

func (p *process) List(_ context.Context, folder string) iter.Seq2[storage.Object, error] {
	return func(yield func(storage.Object, error) bool) {
		if err := p.call(func() error { return nil }); err != nil {
			yield(storage.Object{}, err)
			return
		}
		for _, name := range p.names(folder + "/") {
			if !yield(storage.Object{Name: name}, nil) {
				return
			}
		}
	}
}

func (p *process) Delete(_ context.Context, name string) error {
	return p.call(func() error {
		delete(p.files, name)
		return nil
	})
}

var errCrash = errors.New("the process has crashed")
