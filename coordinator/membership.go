package coordinator

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/coordinator/internal/replica"
	"github.com/minwise/minwise/internal/cluster/gossip"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/job"
)

// nodeInfo is what one coordinator tells another of itself.
type nodeInfo struct {
	ID string `json:"id"`
	// Index is that of its last log entry, and 0 until it is in a cluster.
	Index uint64 `json:"index"`
}

func (n *node) ask(ctx context.Context, peer gossip.Peer) (info nodeInfo, ok bool) {
	ctx, cancel := context.WithTimeout(ctx, wire.DialTimeout)
	defer cancel()
	_, err := n.conn.Do(ctx, peer.API, wire.Call{Method: http.MethodGet, Path: wire.NodePath, Out: &info})
	return info, err == nil && info.ID == peer.ID
}

// tendMembership forms the cluster, remembers the peers, and on the leader admits new
// coordinators.
func (n *node) tendMembership(ctx context.Context, data *replica.Data) {
	for tick, waiting := time.Tick(250*time.Millisecond), 0; ; {
		alive := n.pool.Coordinators()
		maps.DeleteFunc(alive, func(_ string, peer gossip.Peer) bool { return !peer.Alive() })
		var err error
		if l := n.leader.Load(); l != nil {
			err = l.admit(ctx, alive)
		} else if n.replica.Raft.LastIndex() == 0 {
			if waiting != len(alive) {
				n.log.Info("waiting to form or join a cluster", "coordinators", len(alive), "expect", n.config.Expect)
			}
			waiting, err = len(alive), n.bootstrap(ctx, alive)
		}
		if err == nil && len(alive) > 1 {
			err = data.SetPeers(n.peerAddresses())
		}
		if err != nil && ctx.Err() == nil {
			n.log.Warn("could not update the membership", "error", err)
		}
		select {
		case <-tick:
		case <-ctx.Done():
			return
		}
	}
}

func (n *node) peerAddresses() (addresses []string) {
	coordinators := n.pool.Coordinators()
	for _, s := range n.replica.Servers() {
		if peer, ok := coordinators[string(s.ID)]; ok && peer.ID != n.id {
			addresses = append(addresses, peer.Gossip)
		}
	}
	return addresses
}

// bootstrap forms a cluster once enough nodes are there and none is in one. Only the
// first by name does so, and the others learn of it through Raft.
func (n *node) bootstrap(ctx context.Context, alive map[string]gossip.Peer) error {
	ids := slices.Sorted(maps.Keys(alive))
	if n.config.Expect == 0 || len(ids) < n.config.Expect || ids[0] != n.id {
		return nil
	}
	var servers []raft.Server
	for _, id := range ids {
		if info, ok := n.ask(ctx, alive[id]); !ok || info.Index > 0 {
			return nil
		}
		servers = append(servers, replica.Server(id))
	}
	n.log.Info("forming a new cluster", "coordinators", ids)
	return n.replica.Raft.BootstrapCluster(raft.Configuration{Servers: servers}).Error()
}

// admit adds new coordinators, and gives them a vote once they have caught up, so that
// one which cannot be reached never costs the quorum.
func (l *leader) admit(ctx context.Context, alive map[string]gossip.Peer) error {
	l.membership.Lock()
	defer l.membership.Unlock()
	servers := l.replica.Servers()
	for id, peer := range alive {
		i := slices.IndexFunc(servers, func(s raft.Server) bool { return string(s.ID) == id })
		if i >= 0 && servers[i].Suffrage == raft.Voter || l.removed[peer.Name] {
			continue
		}
		reached, s := l.replica.Raft.LastIndex(), replica.Server(id)
		switch info, ok := l.ask(ctx, peer); {
		case !ok:
		case i < 0 && info.Index > 0:
			// It has a history of its own, which Raft would mix with this cluster's.
			l.log.Warn("a coordinator with another cluster's data is not admitted: delete its --data", "name", id)
			l.removed[peer.Name] = true
		case i < 0:
			return l.replica.Raft.AddNonvoter(s.ID, s.Address, 0, 0).Error()
		case info.Index > 0 && info.Index+256 >= reached:
			l.log.Info("coordinator admitted", "name", id)
			return l.replica.Raft.AddVoter(s.ID, s.Address, 0, 0).Error()
		}
	}
	return nil
}

// remove takes a coordinator out of the cluster, and stops it if it is running.
func (l *leader) remove(ctx context.Context, id string) error {
	l.membership.Lock()
	defer l.membership.Unlock()
	switch {
	case !slices.ContainsFunc(l.replica.Servers(), func(s raft.Server) bool { return string(s.ID) == id }):
		return &wire.Error{Status: http.StatusNotFound, Code: "not_found", Message: fmt.Sprintf("there is no coordinator %q: minwise members lists them", id)}
	case id == l.id && len(l.replica.Voters()) == 1:
		return &wire.Error{Status: http.StatusConflict, Code: "conflict", Message: "the last coordinator cannot be removed"}
	case id == l.id:
		_ = l.replica.Raft.LeadershipTransfer().Error() // the client asks again
		return wire.Unavailable("the leader is handing over before it is removed")
	}
	coordinators, left, alive := l.pool.Coordinators(), 0, 0
	for _, voter := range l.replica.Voters() {
		if voter == id {
			continue
		}
		left++
		if peer, ok := coordinators[voter]; ok && peer.Alive() {
			alive++
		}
	}
	if 2*alive <= left {
		return &wire.Error{Status: http.StatusConflict, Code: "conflict", Message: "that would leave no quorum: remove the coordinators that are down first"}
	}
	if err := l.replica.Raft.RemoveServer(raft.ServerID(id), 0, 0).Error(); err != nil {
		return wire.Unavailable(err.Error())
	}
	l.log.Info("coordinator removed", "name", id)
	if peer, ok := coordinators[id]; ok && peer.Alive() {
		l.removed[peer.Name] = true
		ctx, cancel := context.WithTimeout(ctx, wire.DialTimeout)
		defer cancel()
		// If it does not hear this, it is merely left out.
		_, _ = l.conn.Do(ctx, peer.API, wire.Call{Method: http.MethodPost, Path: wire.RetirePath, In: nodeInfo{ID: id}})
	}
	return nil
}

// slots counts the tasks that the living workers can run at once.
func (n *node) slots() (slots int) {
	for _, member := range n.members() {
		slots += member.Slots
	}
	return slots
}

// leastMemory returns that of the smallest living worker, since any may get a task. It is 0 if no
// worker has told its memory.
func (n *node) leastMemory() (least job.Size) {
	for _, peer := range n.pool.Peers() {
		if memory := job.Size(peer.Memory); peer.Alive() && memory > 0 {
			least = min(cmp.Or(least, memory), memory)
		}
	}
	return least
}

func (n *node) members() []cluster.Member {
	members, coordinators := []cluster.Member{}, n.pool.Coordinators()
	_, leaderID := n.replica.Raft.LeaderWithID()
	for _, s := range n.replica.Servers() {
		peer, seen := coordinators[string(s.ID)]
		members = append(members, cluster.Member{
			Name: string(s.ID), Kind: cluster.Coordinator, Alive: seen && peer.Alive(), Gossip: peer.Gossip,
			API: peer.API, Leader: s.ID == leaderID, Voter: s.Suffrage == raft.Voter,
		})
	}
	peers := n.pool.Peers()
	n.replica.Read(func(state *sched.State) {
		for _, peer := range peers {
			if peer.ID == "" && peer.Alive() {
				members = append(members, cluster.Member{
					Name: peer.Name, Kind: cluster.Worker, Alive: true, Gossip: peer.Gossip, Slots: peer.Slots, Running: min(state.Held(peer.Name), peer.Slots),
				})
			}
		}
	})
	return members
}
