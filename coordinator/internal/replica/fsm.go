package replica

import (
	"errors"
	"io"
	"sync"

	"github.com/hashicorp/raft"

	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/internal/objects"
)

// An fsm is the scheduling state under Raft.
type fsm struct {
	mu    sync.RWMutex
	state *sched.State
	// broken is set at a command that this release cannot read. Skipping one would let
	// this node drift from the others, so it stops instead.
	broken error
	stop   func(error)
	// ended is closed and replaced whenever a job ends.
	ended chan struct{}
}

func newFSM(stop func(error)) *fsm {
	return &fsm{state: sched.New(), stop: stop, ended: make(chan struct{})}
}

func (f *fsm) Apply(entry *raft.Log) any {
	var command sched.Command
	err := objects.Decode("a command in the Raft log", entry.Data, sched.FormatVersion, &command)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.fail(err)
	if f.broken != nil {
		return f.broken
	}
	active := len(f.state.Active())
	err = f.state.Apply(command)
	if len(f.state.Active()) < active {
		close(f.ended)
		f.ended = make(chan struct{})
	}
	return err
}

func (f *fsm) fail(err error) {
	if err != nil && f.broken == nil {
		f.broken = err
		f.stop(err)
	}
}

// Snapshot encodes at once, because Persist runs beside Apply.
func (f *fsm) Snapshot() (raft.FSMSnapshot, error) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	data, err := f.state.Snapshot()
	return snapshot(data), errors.Join(f.broken, err)
}

func (f *fsm) Restore(from io.ReadCloser) error {
	data, err := io.ReadAll(from)
	if err != nil {
		return err
	}
	state, err := sched.Restore(data)
	f.mu.Lock()
	defer f.mu.Unlock()
	if _, newer := errors.AsType[*objects.VersionError](err); newer {
		f.fail(err)
	} else if err == nil {
		f.state = state
	}
	return err
}

type snapshot []byte

func (s snapshot) Persist(sink raft.SnapshotSink) error {
	if _, err := sink.Write(s); err != nil {
		return errors.Join(err, sink.Cancel())
	}
	return sink.Close()
}

func (snapshot) Release() {}
