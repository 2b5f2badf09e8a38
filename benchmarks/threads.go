package main

import (
	"fmt"
	"os"
	"sync"
	"time"
)

// threads measures speed-ups on one corpus, as plain files and in gzip.
func (b *bench) threads() {
	c := b.startCluster(1)
	defer c.stop()
	c.speedUps("plain", 400_000)
	c.speedUps("gzip", 400_000, "-gzip", "-files", "40")
}

// long does so on a job in which the fixed costs count for a third as much.
func (b *bench) long() {
	c := b.startCluster(1)
	defer c.stop()
	c.speedUps("gzip", 1_200_000, "-gzip", "-files", "120")
}

// speedUps gives one thread only one CPU for its garbage collector too.
func (c *loopback) speedUps(name string, documents int, flags ...string) {
	corpus, _ := c.generate(name, documents, 600, flags...)
	threads := func(n string) func() sample {
		return func() sample { return c.job([]string{"GOMAXPROCS=" + n}, corpus, "--threads", n) }
	}
	s := c.inTurn(threads("1"), threads("2"), func() sample { return c.twoJobs(corpus) }, c.onWorkers(1, corpus), c.onWorkers(2, corpus))
	fmt.Printf("%d generated documents, %.1f GB of text, %s.\n\n", s[0].summary.Documents, float64(s[0].summary.TextBytes)/1e9, name)
	header("", "wall s with one", "with two", "speed-up")
	onThreads, onWorkers, apart := s[0].wall/s[1].wall, s[3].wall/s[4].wall, 2*s[0].wall/s[2].wall
	row("threads", s[0].wall, s[1].wall, onThreads)
	row("single-thread workers", s[3].wall, s[4].wall, onWorkers)
	row("separate one-thread jobs, for each", s[0].wall, s[2].wall/2, apart)
	fmt.Println()
	fmt.Printf("- Speed-up over that of separate jobs: threads **%.3g**, workers **%.3g**\n", onThreads/apart, onWorkers/apart)
	fmt.Println()
	check(os.RemoveAll(corpus))
}

// twoJobs runs two one-thread jobs at once. They share nothing but the machine, so they show
// the speed-up that its memory, disk and kernel allow.
func (b *bench) twoJobs(corpus string) sample {
	check(os.RemoveAll(b.out()))
	var jobs sync.WaitGroup
	start := time.Now()
	for _, name := range []string{"/a", "/b"} {
		jobs.Go(func() { b.jobIn(b.out()+name, []string{"GOMAXPROCS=1"}, corpus, "--threads", "1") })
	}
	jobs.Wait()
	return sample{wall: time.Since(start).Seconds()}
}

// onWorkers returns a run of a job on n new single-thread workers.
func (c *loopback) onWorkers(n int, corpus string) func() sample {
	return func() sample {
		defer c.startWorkers(n)()
		check(os.RemoveAll(c.out()))
		return measure(nil, c.binary, "submit", corpus, "--out", c.out(), "--wait", "--secret", c.secret, "--server", c.servers[0])
	}
}
