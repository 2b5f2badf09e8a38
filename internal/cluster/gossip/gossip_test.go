package gossip_test

import (
	"log/slog"
	"slices"
	"testing"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/internal/cluster/gossip"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
)

func TestPeersLearnOfEachOtherAndOfALeaving(t *testing.T) {
	log := slog.New(slog.DiscardHandler)
	first, err := gossip.Join(cluster.Config{Gossip: "127.0.0.1:0"}, gossip.Peer{Name: gossip.NewName(), ID: "c1", API: "127.0.0.1:1"}, log)
	Must(t, err)
	defer first.Leave()
	worker := gossip.Peer{Name: gossip.NewName(), Slots: 3, Memory: 1 << 30}
	second, err := gossip.Join(cluster.Config{Gossip: "127.0.0.1:0", Join: []string{first.Address()}}, worker, log)
	Must(t, err)
	Await(t, "both to know the other", func() bool {
		knowsWorker := slices.ContainsFunc(first.Peers(), func(p gossip.Peer) bool { return p.Name == worker.Name && p.Slots == 3 && p.Memory == 1<<30 })
		return knowsWorker && second.Coordinators()["c1"].API == "127.0.0.1:1"
	})
	if len(first.Coordinators()) != 1 || !first.Died(worker.Name).IsZero() {
		t.Errorf("the peers are %+v", first.Peers())
	}
	second.Leave()
	Await(t, "the worker's leaving", func() bool { return !first.Died(worker.Name).IsZero() })
}

func TestAnOpenAddressNeedsASecret(t *testing.T) {
	_, err := gossip.CheckAddress("--gossip", "0.0.0.0:1", nil)
	WantError(t, err, "--gossip", "needs --secret")
	_, err = gossip.CheckAddress("--gossip", "127.0.0.1:1", nil)
	Must(t, err)
}
