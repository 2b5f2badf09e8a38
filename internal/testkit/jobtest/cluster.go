package jobtest

import (
	"fmt"
	"math/rand/v2"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/job"
)

// A Cluster is real processes on loopback, with a secret.
type Cluster struct {
	testing.TB
	Secret       string
	Allow        []string
	Coordinators []*Node
	Workers      []*Process
}

// A Node is a coordinator, which can be started again.
type Node struct {
	*Process
	Data, API, Gossip string
}

// StartCluster starts coordinators whose jobs may touch the allowed prefixes.
func StartCluster(t testing.TB, coordinators int, allow ...string) *Cluster {
	t.Helper()
	c := &Cluster{TB: t, Secret: filepath.Join(t.TempDir(), "cluster.key"), Allow: allow}
	Minwise(t, "keygen", c.Secret).Succeed(t)
	for range coordinators {
		c.NewNode()
	}
	for _, node := range c.Coordinators {
		c.Start(node, "--expect", fmt.Sprint(coordinators))
	}
	c.AwaitVoters(coordinators)
	return c
}

// NewNode adds a coordinator that has not been started.
func (c *Cluster) NewNode() *Node {
	node := &Node{Data: c.TempDir(), API: FreeAddress(c), Gossip: FreeAddress(c)}
	c.Coordinators = append(c.Coordinators, node)
	return node
}

// Flags returns what every member of the cluster is started with.
func (c *Cluster) Flags() []string {
	flags := []string{"--secret", c.Secret}
	for _, node := range c.Coordinators {
		flags = append(flags, "--join", node.Gossip)
	}
	for _, prefix := range c.Allow {
		flags = append(flags, "--allow", prefix)
	}
	return flags
}

// Start starts a coordinator.
func (c *Cluster) Start(node *Node, flags ...string) {
	node.Process = Minwise(c, slices.Concat([]string{"coordinator", "--data", node.Data, "--listen", node.API, "--gossip", node.Gossip}, c.Flags(), flags)...)
}

// AddWorker starts a worker with one thread.
func (c *Cluster) AddWorker(flags ...string) *Process {
	c.Workers = append(c.Workers, Minwise(c, slices.Concat([]string{"worker", "--threads", "1"}, c.Flags(), flags)...))
	return c.Workers[len(c.Workers)-1]
}

// Servers lists the coordinators' API addresses.
func (c *Cluster) Servers() (addresses []string) {
	for _, node := range c.Coordinators {
		addresses = append(addresses, node.API)
	}
	return addresses
}

// Client returns a client with the cluster's secret.
func (c *Cluster) Client() *client.Client {
	secret, err := cluster.Load(c.Secret)
	Must(c, err)
	api := client.New(secret, c.Servers()...)
	c.Cleanup(api.Close)
	return api
}

// Command starts a client command with the cluster's secret.
func (c *Cluster) Command(args ...string) *Process {
	return Minwise(c, append(args, "--secret", c.Secret, "--server", strings.Join(c.Servers(), ","))...)
}

// AwaitVoters waits until the cluster has exactly n voters, all alive, and returns them.
func (c *Cluster) AwaitVoters(n int) (voters []cluster.Member) {
	c.Helper()
	api := c.Client()
	Await(c, fmt.Sprint(n, " voters"), func() bool {
		members, _ := api.Members(c.Context())
		voters = slices.DeleteFunc(members, func(m cluster.Member) bool { return !m.Voter })
		return len(voters) == n && !slices.ContainsFunc(voters, func(m cluster.Member) bool { return !m.Alive })
	})
	return voters
}

// Leader returns the coordinator that leads.
func (c *Cluster) Leader() (leader *Node) {
	c.Helper()
	api := c.Client()
	Await(c, "a leader", func() bool {
		members, _ := api.Members(c.Context())
		for _, node := range c.Coordinators {
			if slices.ContainsFunc(members, func(m cluster.Member) bool { return m.Leader && m.API == node.API }) {
				leader = node
			}
		}
		return leader != nil
	})
	return leader
}

// TasksDone adds up a job's finished tasks.
func TasksDone(status job.Status) (n int) {
	for _, stage := range status.Stages {
		n += stage.Done
	}
	return n
}

var handedOut sync.Map

// FreeAddress returns a loopback address on which nothing listens. Its port is below
// those that the system hands out, so it stays free while its owner restarts.
func FreeAddress(t testing.TB) string {
	t.Helper()
	for {
		address := fmt.Sprint("127.0.0.1:", 10000+rand.IntN(20000))
		if _, used := handedOut.LoadOrStore(address, true); used {
			continue
		}
		if listener, err := net.Listen("tcp", address); err == nil {
			Must(t, listener.Close())
			return address
		}
	}
}
