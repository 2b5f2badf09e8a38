package gossip

import (
	"context"
	"maps"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// forgetWorker is how long a dead process is remembered. A coordinator's last
	// address is tried for much longer, since memberlist itself forgets within a minute
	// and would never heal a long partition.
	forgetWorker      = 10 * time.Minute
	forgetCoordinator = 72 * time.Hour
)

// A rejoiner contacts the seeds and coordinators that are missing.
type rejoiner struct {
	pool   *Pool
	seeds  []string
	warned time.Time
}

func (r *rejoiner) run(ctx context.Context) {
	for {
		select {
		case <-time.After(time.Second + rand.N(time.Second)):
			r.round(ctx)
		case <-ctx.Done():
			return
		}
	}
}

func (r *rejoiner) round(ctx context.Context) {
	p, missing := r.pool, map[string]bool{}
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	var mu sync.Mutex
	var problem error
	var work sync.WaitGroup
	for _, seed := range r.seeds {
		work.Go(func() {
			host, port, _ := net.SplitHostPort(seed)
			addresses, err := net.DefaultResolver.LookupHost(ctx, host)
			mu.Lock()
			defer mu.Unlock()
			for _, address := range addresses {
				missing[net.JoinHostPort(address, port)] = true
			}
			if err != nil {
				problem = err
			}
		})
	}
	work.Wait()

	coordinators := p.Coordinators()
	for _, peer := range coordinators {
		missing[peer.Gossip] = true
	}
	alone := true
	p.mu.Lock()
	maps.DeleteFunc(p.peers, func(_ string, peer Peer) bool {
		if peer.Alive() {
			delete(missing, peer.Gossip)
			alone = alone && peer.Name == p.self.Name
			return false
		}
		return time.Since(peer.Died) > forgetCoordinator || time.Since(peer.Died) > forgetWorker && coordinators[peer.ID].Name != peer.Name
	})
	p.mu.Unlock()

	for address := range missing {
		work.Go(func() {
			_, err := p.list.Join([]string{address})
			mu.Lock()
			defer mu.Unlock()
			alone = alone && err != nil
			if err != nil {
				problem = err
			}
		})
	}
	work.Wait()
	if alone && problem != nil && time.Since(r.warned) > 30*time.Second {
		r.warned = time.Now()
		p.log.Warn("no other member answers yet: check --join, and that --secret is the same",
			"join", slices.Sorted(maps.Keys(missing)), "error", strings.Join(strings.Fields(problem.Error()), " "))
	}
}
