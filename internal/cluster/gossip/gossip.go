// Package gossip keeps a process's view of who else is in its cluster.
package gossip

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/job"
)

// A Peer is one process. Its name is never used again, so that a restart at another
// address is no conflict.
type Peer struct {
	Name   string `json:"-"`
	Gossip string `json:"-"`
	// Died is when gossip gave it up, or zero while it is alive.
	Died time.Time `json:"-"`

	Started int64 `json:"started"`
	Slots   int   `json:"slots,omitempty"`
	// Memory is what a worker's tasks stay near, in bytes. It is 0 for a worker of an earlier release.
	Memory int64 `json:"memory,omitempty"`
	// ID and API are a coordinator's. If API has no host, it has that of Gossip.
	ID  string `json:"id,omitempty"`
	API string `json:"api,omitempty"`
}

// Alive reports whether gossip still hears of the process.
func (p Peer) Alive() bool { return p.Died.IsZero() }

func (p Peer) supersedes(other Peer) bool {
	if p.Alive() != other.Alive() {
		return p.Alive()
	}
	return p.Started > other.Started
}

// NewName returns a name that tells the machine, and is unique.
func NewName() string {
	host, _ := os.Hostname() // the random part is enough
	host, _, _ = strings.Cut(host, ".")
	return cmp.Or(host[:min(len(host), 40)], "node") + "-" + strings.ToLower(rand.Text()[:6])
}

// A Pool is a membership in a cluster.
type Pool struct {
	list *memberlist.Memberlist
	self Peer
	meta []byte // self, encoded
	log  *slog.Logger
	stop func()

	mu    sync.Mutex
	peers map[string]Peer
}

// CheckAddress resolves an address to listen on, and refuses one that other machines
// could reach unless there is a secret.
func CheckAddress(flag, address string, secret *cluster.Credential) (*net.TCPAddr, error) {
	resolved, err := net.ResolveTCPAddr("tcp", address)
	switch {
	case err != nil:
		return nil, &job.SpecError{Message: fmt.Sprintf("%s %s: expected HOST:PORT: %v", flag, address, err)}
	case secret == nil && !resolved.IP.IsLoopback():
		return nil, &job.SpecError{Message: fmt.Sprintf("%s %s is open to other machines, so it needs --secret: make one with minwise keygen", flag, address)}
	case secret != nil && secret.Role() != cluster.Node:
		return nil, fmt.Errorf("a %s credential cannot join a cluster: pass the cluster's own secret", secret.Role())
	case resolved.IP == nil:
		resolved.IP = net.IPv4zero
	}
	return resolved, nil
}

// Join starts to gossip. It tries the seeds once before it returns, and goes on trying
// in the background.
func Join(config cluster.Config, self Peer, log *slog.Logger) (*Pool, error) {
	bind, err := CheckAddress("--gossip", config.Gossip, config.Secret)
	if err != nil {
		return nil, err
	}
	for _, seed := range config.Join {
		if _, _, err := net.SplitHostPort(seed); err != nil {
			return nil, &job.SpecError{Message: fmt.Sprintf("--join %s: expected the HOST:PORT of a member's --gossip", seed)}
		}
	}
	self.Started = time.Now().UnixNano()
	p := &Pool{self: self, log: log, peers: map[string]Peer{}}
	p.meta, err = json.Marshal(self)
	if err != nil || len(p.meta) > memberlist.MetaMaxSize {
		return nil, fmt.Errorf("the address %s is too long to gossip", self.API)
	}

	c := memberlist.DefaultLANConfig()
	c.Name, c.BindAddr, c.BindPort, c.AdvertisePort = self.Name, bind.IP.String(), bind.Port, bind.Port
	if config.Advertise != "" {
		advertised, err := net.ResolveIPAddr("ip", config.Advertise)
		if err != nil {
			return nil, &job.SpecError{Message: fmt.Sprintf("--advertise %s: expected a host without a port: %v", config.Advertise, err)}
		}
		c.AdvertiseAddr = advertised.IP.String()
	}
	// A death is known in about three seconds. A false alarm costs only repeated work.
	c.ProbeInterval, c.ProbeTimeout, c.SuspicionMaxTimeoutMult, c.TCPTimeout = 500*time.Millisecond, 300*time.Millisecond, 3, 3*time.Second
	c.Delegate, c.Events, c.Logger = delegate{p}, delegate{p}, slog.NewLogLogger(log.Handler(), slog.LevelDebug)
	if config.Secret != nil {
		c.SecretKey = config.Secret.GossipKey()
	}
	p.list, err = memberlist.Create(c)
	if err != nil {
		return nil, fmt.Errorf("gossip on %s: %w", config.Gossip, err)
	}

	ctx, cancel := context.WithCancel(context.Background())
	p.stop = cancel
	r := &rejoiner{pool: p, seeds: config.Join}
	r.round(ctx)
	go r.run(ctx)
	return p, nil
}

// Address returns where others reach this process's gossip.
func (p *Pool) Address() string { return p.list.LocalNode().Address() }

// Leave says goodbye, and stops.
func (p *Pool) Leave() {
	p.stop()
	_ = p.list.Leave(time.Second) // if nobody hears it, they notice soon
	_ = p.list.Shutdown()
}

// Peers returns the processes that are alive or died lately, this one included, the
// latest to start last.
func (p *Pool) Peers() []Peer {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.SortedFunc(maps.Values(p.peers), func(a, b Peer) int { return cmp.Compare(a.Started, b.Started) })
}

// Coordinators returns the latest process of each coordinator ever seen, by ID.
func (p *Pool) Coordinators() map[string]Peer {
	p.mu.Lock()
	defer p.mu.Unlock()
	found := map[string]Peer{}
	for _, peer := range p.peers {
		if other, ok := found[peer.ID]; peer.ID != "" && (!ok || peer.supersedes(other)) {
			found[peer.ID] = peer
		}
	}
	return found
}

// Died returns when gossip gave a process up, or zero.
func (p *Pool) Died(name string) time.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.peers[name].Died
}

// delegate hears of changes. It runs under memberlist's lock, and must not call back.
type delegate struct{ *Pool }

func (d delegate) NodeMeta(int) []byte           { return d.meta }
func (delegate) NotifyMsg([]byte)                {}
func (delegate) GetBroadcasts(int, int) [][]byte { return nil }
func (delegate) LocalState(bool) []byte          { return nil }
func (delegate) MergeRemoteState([]byte, bool)   {}

func (d delegate) NotifyJoin(n *memberlist.Node)   { d.note(n, time.Time{}, "member joined") }
func (d delegate) NotifyUpdate(n *memberlist.Node) { d.note(n, time.Time{}, "member changed") }
func (d delegate) NotifyLeave(n *memberlist.Node)  { d.note(n, time.Now(), "member left") }

func (d delegate) note(n *memberlist.Node, died time.Time, event string) {
	peer := Peer{Name: n.Name, Gossip: n.Address(), Died: died}
	if json.Unmarshal(n.Meta, &peer) != nil {
		return
	}
	if host, port, err := net.SplitHostPort(peer.API); err == nil && host == "" {
		peer.API = net.JoinHostPort(n.Addr.String(), port)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.peers[peer.Name] = peer
	// A worker has no use for the news of a thousand others.
	if peer.Name != d.self.Name && (d.self.ID != "" || peer.ID != "") {
		d.log.Info(event, "name", cmp.Or(peer.ID, peer.Name), "gossip", peer.Gossip)
	}
}
