// Package replica keeps one coordinator's copy of the scheduling state under Raft: its data
// folder, its state machine, and its connections to the other copies.
package replica

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/hashicorp/raft"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/internal/cluster/gossip"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/engine/sched"
)

// Config describes a replica. Only Secret may be nil.
type Config struct {
	Data *Data
	// Pool finds the other coordinators.
	Pool   *gossip.Pool
	Secret *cluster.Credential
	Logger *slog.Logger
	// Stop is called if the log holds something that this release cannot read.
	Stop func(error)
}

// A Replica is a running copy of the state.
type Replica struct {
	// Raft is for leadership and membership. The state changes through Apply.
	Raft   *raft.Raft
	fsm    *fsm
	stream *stream
}

// Server names a coordinator to Raft. Its address there is its ID, which gossip turns
// into a real one at each dial, so nodes may move, even all at once.
func Server(id string) raft.Server {
	return raft.Server{ID: raft.ServerID(id), Address: raft.ServerAddress(id)}
}

func raftConfig(id string, log *slog.Logger) *raft.Config {
	c := raft.DefaultConfig()
	c.LocalID, c.Logger = raft.ServerID(id), raftLogger(log)
	c.SnapshotInterval, c.SnapshotThreshold, c.TrailingLogs = 10*time.Second, 2048, 1024
	return c
}

// Start runs a replica until its Raft is shut down. The caller must serve Handler at wire.RaftPath.
func Start(config Config) (*Replica, error) {
	r := &Replica{
		fsm:    newFSM(config.Stop),
		stream: &stream{config: config, accepted: make(chan net.Conn), closed: make(chan struct{})},
	}
	data := config.Data
	transport := raft.NewNetworkTransportWithLogger(r.stream, 3, 5*time.Second, raftLogger(config.Logger))
	cached, err := raft.NewLogCache(256, data.log)
	if err == nil {
		r.Raft, err = raft.NewRaft(raftConfig(data.ID, config.Logger), r.fsm, cached, data.log, data.snapshots, transport)
	}
	if err != nil {
		_ = transport.Close()
		return nil, fmt.Errorf("open %s: %w", data.dir, cmp.Or(r.fsm.broken, err))
	}
	return r, nil
}

// Handler accepts the connections of the other replicas.
func (r *Replica) Handler() http.Handler { return r.stream }

// Apply commits a command, and returns the state machine's answer. After any other
// error the command may still commit, which is why all are safe to repeat.
func (r *Replica) Apply(command sched.Command) error {
	command.FormatVersion, command.Time = sched.FormatVersion, time.Now().UTC()
	data, err := json.Marshal(command)
	if err != nil {
		return err
	}
	future := r.Raft.Apply(data, 5*time.Second)
	if err := future.Error(); err != nil {
		return wire.Unavailable("the leader has changed: " + err.Error())
	}
	err, _ = future.Response().(error)
	return err
}

// Read lets visit see the state, which it must not keep.
func (r *Replica) Read(visit func(*sched.State)) {
	r.fsm.mu.RLock()
	defer r.fsm.mu.RUnlock()
	visit(r.fsm.state)
}

// NextEnd returns a channel that is closed when a job next ends. A caller that takes it before
// a Read misses no end.
func (r *Replica) NextEnd() <-chan struct{} {
	r.fsm.mu.RLock()
	defer r.fsm.mu.RUnlock()
	return r.fsm.ended
}

// Servers lists the coordinators of the cluster.
func (r *Replica) Servers() []raft.Server { return r.Raft.GetConfiguration().Configuration().Servers }

// Voters lists the ids of the coordinators that have a vote.
func (r *Replica) Voters() (ids []string) {
	for _, s := range r.Servers() {
		if s.Suffrage == raft.Voter {
			ids = append(ids, string(s.ID))
		}
	}
	return ids
}
