package main

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/internal/cluster/lease"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/job"
)

// A loopback is a cluster of real processes on this machine, with TLS.
type loopback struct {
	*bench
	secret          string
	servers, gossip []string
	nodes           []*exec.Cmd
	api             *client.Client
}

func freeAddress() string {
	listener := get(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return listener.Addr().String()
}

func await(condition func() bool) {
	for start := time.Now(); !condition(); time.Sleep(20 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			log.Fatal("the cluster did not settle")
		}
	}
}

func (b *bench) startCluster(n int) *loopback {
	c := &loopback{bench: b, secret: filepath.Join(b.scratch, "cluster.key"), nodes: make([]*exec.Cmd, n)}
	measure(nil, b.binary, "keygen", c.secret)
	for range n {
		c.servers, c.gossip = append(c.servers, freeAddress()), append(c.gossip, freeAddress())
	}
	for i := range n {
		c.startNode(i)
	}
	c.api = client.New(get(cluster.Load(c.secret)), c.servers...)
	c.awaitMembers(n)
	return c
}

func (c *loopback) start(env []string, args ...string) *exec.Cmd {
	command := exec.Command(c.binary, append(args, "--join", strings.Join(c.gossip, ","), "--secret", c.secret, "--allow", c.scratch)...)
	command.Env = append(os.Environ(), env...)
	check(command.Start())
	return command
}

func (c *loopback) startNode(i int) {
	c.nodes[i] = c.start(nil, "coordinator", "--data", filepath.Join(c.scratch, fmt.Sprint("node", i)), "--listen", c.servers[i], "--gossip", c.gossip[i],
		"--expect", strconv.Itoa(len(c.nodes)))
}

func end(command *exec.Cmd, signal os.Signal) {
	_, _ = command.Process.Signal(signal), command.Wait() // a killed process is an error to Wait
}

func (c *loopback) startWorkers(n int) (stop func()) {
	var workers []*exec.Cmd
	for range n {
		workers = append(workers, c.start([]string{"GOMAXPROCS=1"}, "worker", "--threads", "1"))
	}
	c.awaitMembers(len(c.nodes) + n)
	return func() {
		for _, worker := range workers {
			end(worker, syscall.SIGTERM)
		}
		c.awaitMembers(len(c.nodes))
	}
}

// awaitMembers returns the leader's index, once n members are alive.
func (c *loopback) awaitMembers(n int) (leader int) {
	await(func() bool {
		members, _ := c.api.Members(context.Background())
		members = slices.DeleteFunc(members, func(m cluster.Member) bool { return !m.Alive })
		leader = slices.IndexFunc(c.servers, func(api string) bool {
			return slices.ContainsFunc(members, func(m cluster.Member) bool { return m.Leader && m.API == api })
		})
		return len(members) == n && leader >= 0
	})
	return leader
}

func (c *loopback) stop() {
	for _, node := range c.nodes {
		end(node, syscall.SIGKILL)
	}
}

// failover times from the leader's kill -9 to the next acknowledged submission.
func (b *bench) failover() {
	corpus, _ := b.generate("corpus", 100, 30)
	c := b.startCluster(3)
	defer c.stop()
	var times []float64
	for i := range 2 * b.runs {
		leader := c.awaitMembers(3)
		start := time.Now()
		end(c.nodes[leader], syscall.SIGKILL)
		get(c.api.Submit(context.Background(), job.Spec{Inputs: []string{corpus}, Out: fmt.Sprint(b.out(), i)}, ""))
		times = append(times, time.Since(start).Seconds())
		c.startNode(leader)
		await(func() bool {
			return exec.Command(b.binary, "health", "--ready", "--secret", c.secret, "--server", c.servers[leader]).Run() == nil
		})
	}
	slices.Sort(times)
	fmt.Printf("- Failover, over %d kills: median **%.2g s**, longest %.2g s (aim: under 5)\n", len(times), times[len(times)/2], times[len(times)-1])
}

const simulatedWorkers = 1000

// leases plans a real job of a million tasks, and lets workers that do nothing take them.
func (b *bench) leases() {
	corpus, _ := b.generate("corpus", 500_000, 110, "-files", "1")
	size := get(os.Stat(filepath.Join(corpus, "0000.jsonl"))).Size()
	c := b.startCluster(3)
	ctx := context.Background()
	status := get(c.api.Submit(ctx, job.Spec{Inputs: []string{corpus}, Out: b.out(), ShardSize: job.Size(max(size/334_000, 1<<10))}, ""))
	tasks := 0
	for _, stage := range status.Stages {
		tasks += stage.Tasks
	}
	workers := exec.Command(get(os.Executable()), append([]string{"workers", c.secret}, c.servers...)...)
	start := time.Now()
	check(workers.Start())
	status = get(c.api.Wait(ctx, status.ID, nil))
	seconds := time.Since(start).Seconds()
	end(workers, syscall.SIGKILL)
	var peak, busiest float64
	c.stop()
	for _, node := range c.nodes {
		cpu, rss := usage(node.ProcessState)
		peak, busiest = max(peak, rss), max(busiest, cpu)
	}
	fmt.Printf("%d tasks on %d simulated workers and three coordinators, all on this machine, %s in %.0f s.\n\n", tasks, simulatedWorkers, status.State, seconds)
	fmt.Printf("- Tasks a second: **%.0f** (aim 2,000)\n- The leader's CPU time a task: %.0f µs\n- A coordinator's peak memory: **%.0f MiB** (aim: under 1,024)\n",
		float64(tasks)/seconds, 1e6*busiest/float64(tasks), peak)
}

// simulateWorkers runs the real leasing loop, each with its own TLS connection, but
// without gossip.
func simulateWorkers(args []string) {
	secret := get(cluster.Load(args[0]))
	for i := range simulatedWorkers {
		go lease.Loop{
			Name: fmt.Sprint("simulated-", i), Slots: 1, Conn: wire.NewConn(secret), Logger: slog.Default(),
			Coordinators: func() []string { return args[1:] },
			Run:          func(context.Context, sched.Assignment) sched.Result { return sched.Result{} },
		}.Serve(context.Background())
	}
	select {}
}
