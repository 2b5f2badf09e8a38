package coordinator

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/engine/sched"
)

// server names a coordinator to Raft. Its address there is its ID, which gossip turns
// into a real one at each dial, so nodes may move, even all at once.
func server(id string) raft.Server {
	return raft.Server{ID: raft.ServerID(id), Address: raft.ServerAddress(id)}
}

func raftConfig(id string, log *slog.Logger) *raft.Config {
	c := raft.DefaultConfig()
	c.LocalID, c.Logger = raft.ServerID(id), raftLogger(log)
	c.SnapshotInterval, c.SnapshotThreshold, c.TrailingLogs = 10*time.Second, 2048, 1024
	return c
}

func (n *node) startRaft(data *dataFolder) error {
	n.fsm = newFSM(n.stop)
	n.stream = &raftStream{node: n, accepted: make(chan net.Conn), closed: make(chan struct{})}
	transport := raft.NewNetworkTransportWithLogger(n.stream, 3, 5*time.Second, raftLogger(n.log))
	cached, err := raft.NewLogCache(256, data.log)
	if err == nil {
		n.raft, err = raft.NewRaft(raftConfig(n.id, n.log), n.fsm, cached, data.log, data.snapshots, transport)
	}
	if err != nil {
		_ = transport.Close()
		return fmt.Errorf("open %s: %w", n.config.Data, cmp.Or(n.fsm.broken, err))
	}
	return nil
}

// apply commits a command, and returns the state machine's answer. After any other
// error the command may still commit, which is why all are safe to repeat.
func (n *node) apply(command sched.Command) error {
	command.FormatVersion, command.Time = sched.FormatVersion, time.Now().UTC()
	data, err := json.Marshal(command)
	if err != nil {
		return err
	}
	future := n.raft.Apply(data, 5*time.Second)
	if err := future.Error(); err != nil {
		return unavailable("the leader has changed: " + err.Error())
	}
	err, _ = future.Response().(error)
	return err
}

func (n *node) servers() []raft.Server { return n.raft.GetConfiguration().Configuration().Servers }

func (n *node) voters() (ids []string) {
	for _, s := range n.servers() {
		if s.Suffrage == raft.Voter {
			ids = append(ids, string(s.ID))
		}
	}
	return ids
}

// A raftStream carries Raft on upgraded connections of the API's port.
type raftStream struct {
	node     *node
	accepted chan net.Conn
	closed   chan struct{}
	once     sync.Once
}

type idAddr string

func (idAddr) Network() string  { return "minwise" }
func (a idAddr) String() string { return string(a) }

func (s *raftStream) Addr() net.Addr { return idAddr(s.node.id) }

func (s *raftStream) Close() error {
	s.once.Do(func() { close(s.closed) })
	return nil
}

func (s *raftStream) Accept() (net.Conn, error) {
	select {
	case conn := <-s.accepted:
		return conn, nil
	case <-s.closed:
		return nil, net.ErrClosed
	}
}

const upgraded = "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: minwise-raft\r\n\r\n"

func (s *raftStream) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// Another node may have had this address before.
	if r.URL.Query().Get("to") != s.node.id {
		http.Error(w, "another coordinator has this address now", http.StatusMisdirectedRequest)
		return
	}
	conn, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	_, _ = io.WriteString(conn, upgraded) // Raft notices a broken connection
	select {
	case s.accepted <- conn:
	case <-s.closed:
		_ = conn.Close()
	}
}

func (s *raftStream) Dial(id raft.ServerAddress, _ time.Duration) (net.Conn, error) {
	peer, ok := s.node.pool.Coordinators()[string(id)]
	if !ok {
		return nil, fmt.Errorf("gossip has not found %s yet", id)
	}
	conn, err := net.DialTimeout("tcp", peer.API, wire.DialTimeout)
	if err != nil {
		return nil, err
	}
	if secret := s.node.config.Cluster.Secret; secret != nil {
		conn = tls.Client(conn, secret.TLS())
	}
	request, err := http.NewRequest(http.MethodGet, "http://"+peer.API+wire.RaftPath+"?to="+url.QueryEscape(string(id)), nil)
	err = cmp.Or(err, conn.SetDeadline(time.Now().Add(2*wire.DialTimeout)))
	if err == nil {
		err = request.Write(conn)
	}
	if err == nil {
		// The other end says no more until Raft has spoken, so nothing is left in the buffer.
		var response *http.Response
		response, err = http.ReadResponse(bufio.NewReader(conn), request)
		if err == nil {
			_ = response.Body.Close()
			if response.StatusCode != http.StatusSwitchingProtocols {
				err = fmt.Errorf("%s answered %s", peer.API, response.Status)
			}
		}
	}
	err = cmp.Or(err, conn.SetDeadline(time.Time{}))
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

// raftLogger passes Raft's messages on. An unreachable peer makes it repeat itself many
// times a second, so each message is a warning once a minute and detail otherwise.
func raftLogger(log *slog.Logger) hclog.Logger {
	logger := hclog.NewInterceptLogger(&hclog.LoggerOptions{Output: io.Discard, Level: hclog.Off})
	logger.RegisterSink(&raftSink{log: log, last: map[string]time.Time{}})
	return logger
}

type raftSink struct {
	log  *slog.Logger
	mu   sync.Mutex
	last map[string]time.Time
}

func (s *raftSink) Accept(_ string, level hclog.Level, message string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	ours := slog.LevelDebug
	if level >= hclog.Error && time.Since(s.last[message]) > time.Minute {
		ours, s.last[message] = slog.LevelWarn, time.Now()
	}
	s.log.Log(context.Background(), ours, "raft: "+message, args...)
}
