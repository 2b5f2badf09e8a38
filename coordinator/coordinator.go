// Package coordinator runs one node of a cluster's replicated scheduler. The nodes keep
// jobs, leases and schedules in a Raft log, and each serves the HTTP API. No corpus data
// passes through them.
package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/coordinator/internal/replica"
	"github.com/minwise/minwise/internal/cluster/gossip"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// Config describes a coordinator. Only Data is required.
type Config struct {
	// Cluster's Gossip defaults to cluster.DefaultGossip.
	Cluster cluster.Config
	// Listen is the HOST:PORT of the API and of Raft. The default is cluster.DefaultAPI.
	Listen string
	// Data is a folder for this node's identity, log and snapshots.
	Data string
	// Expect is how many coordinators form a new cluster: 1, 3 or 5. With 0, a node
	// that has seeds to join waits to be added, and one without forms a cluster alone.
	Expect int
	// Store is where jobs are planned. Without one, every job is refused.
	Store storage.Store
	// Lease is how long a silent worker keeps its tasks. The default is 15 seconds.
	Lease time.Duration
	// Retention is how long an ended job is listed. The default is 7 days.
	Retention time.Duration
	Logger    *slog.Logger
	// Listening is called with the addresses by which others reach this node.
	Listening func(api, gossip string)
}

// A node is a running coordinator.
type node struct {
	config  Config
	log     *slog.Logger
	id      string
	api     string
	pool    *gossip.Pool
	conn    *wire.Conn
	replica *replica.Replica
	// stop ends Run with a cause.
	stop context.CancelCauseFunc
	// leader is set while this node leads, and has applied all that came before.
	leader  atomic.Pointer[leader]
	metrics *metrics
}

// Run serves until ctx is cancelled or the node is removed from its cluster, and then
// returns nil. A leader first hands over to another node.
func Run(ctx context.Context, config Config) error {
	config, address, err := config.resolve()
	if err != nil {
		return err
	}
	data, err := replica.OpenData(config.Data, config.Logger)
	if err != nil {
		return err
	}
	defer data.Close()
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	defer listener.Close()

	running, stop := context.WithCancelCause(context.WithoutCancel(ctx))
	defer stop(nil)
	n := &node{config: config, id: data.ID, log: config.Logger.With("node", data.ID), conn: wire.NewConn(config.Cluster.Secret), stop: stop}
	defer n.conn.CloseIdleConnections()
	if err := n.joinGossip(listener.Addr().(*net.TCPAddr), data.Peers); err != nil {
		return err
	}
	defer n.pool.Leave()
	n.replica, err = replica.Start(replica.Config{Data: data, Pool: n.pool, Secret: config.Cluster.Secret, Logger: n.log, Stop: stop})
	if err != nil {
		return err
	}

	server := n.newServer(data)
	var work sync.WaitGroup
	work.Go(func() {
		if config.Cluster.Secret != nil {
			stop(server.ServeTLS(listener, "", ""))
		} else {
			stop(server.Serve(listener))
		}
	})
	work.Go(func() { n.followLeadership(running) })
	work.Go(func() { n.tendMembership(running, data) })
	n.log.Info("coordinator started", "api", n.api, "gossip", n.pool.Address(), "data", config.Data, "tls", config.Cluster.Secret != nil)
	if config.Listening != nil {
		config.Listening(n.api, n.pool.Address())
	}

	select {
	case <-ctx.Done():
		if n.replica.Raft.State() == raft.Leader && len(n.replica.Voters()) > 1 {
			_ = n.replica.Raft.LeadershipTransfer().Error() // failing that, there is an election
		}
		stop(context.Canceled)
	case <-running.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = server.Shutdown(grace)
	_ = server.Close()
	_ = n.replica.Raft.Shutdown().Error()
	work.Wait()
	n.log.Info("coordinator stopped")
	if err := context.Cause(running); !errors.Is(err, context.Canceled) && !errors.Is(err, replica.ErrRetired) {
		return err
	}
	return nil
}

// Recover makes the stopped coordinator whose state is in dir the only member of its
// cluster, with all that its log holds. It is the way back when most coordinators are
// lost for good; the others must not be started again with their old folders.
func Recover(dir string) error { return replica.Recover(dir) }

func (c Config) resolve() (Config, *net.TCPAddr, error) {
	c.Listen, c.Cluster.Gossip = cmp.Or(c.Listen, cluster.DefaultAPI), cmp.Or(c.Cluster.Gossip, cluster.DefaultGossip)
	c.Lease, c.Retention = cmp.Or(c.Lease, 15*time.Second), cmp.Or(c.Retention, 7*24*time.Hour)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	if c.Expect == 0 && len(c.Cluster.Join) == 0 {
		c.Expect = 1
	}
	problem := ""
	switch {
	case c.Expect != 0 && c.Expect != 1 && c.Expect != 3 && c.Expect != 5:
		problem = fmt.Sprintf("--expect %d: a cluster has 1, 3 or 5 coordinators", c.Expect)
	case c.Lease < 2*wire.PollTime || c.Retention < 0:
		problem = fmt.Sprintf("--lease must be at least %s, and --retention not negative", 2*wire.PollTime)
	}
	address, err := gossip.CheckAddress("--listen", c.Listen, c.Cluster.Secret)
	if err == nil {
		_, err = gossip.CheckAddress("--gossip", c.Cluster.Gossip, c.Cluster.Secret)
	}
	if err == nil && c.Data == "" {
		problem = "--data is required: name a folder for this coordinator's state, or try --dev"
	}
	if problem != "" {
		err = &job.SpecError{Message: problem}
	}
	return c, address, err
}

func (n *node) joinGossip(api *net.TCPAddr, known []string) (err error) {
	self := gossip.Peer{Name: gossip.NewName(), ID: n.id, API: api.String()}
	if api.IP.IsUnspecified() || n.config.Cluster.Advertise != "" {
		self.API = ":" + strconv.Itoa(api.Port)
	}
	config := n.config.Cluster
	config.Join = append(known[:len(known):len(known)], config.Join...)
	n.pool, err = gossip.Join(config, self, n.log)
	if err == nil {
		n.api = n.pool.Coordinators()[n.id].API
	}
	return err
}

func (n *node) newServer(data *replica.Data) *http.Server {
	server := &http.Server{
		Handler: n.routes(data), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(n.log.Handler(), slog.LevelDebug),
	}
	if secret := n.config.Cluster.Secret; secret != nil {
		server.TLSConfig = secret.TLS()
	}
	return server
}
