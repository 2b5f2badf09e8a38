package engine

import (
	"context"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/minwise/minwise/internal/engine/shuffle"
)

const (
	// MinTaskMemory is the least that one task is given. It covers the buffers that do not
	// spill: readers, decompressors, an S3 part.
	MinTaskMemory = 32 << 20
	// maxSpace is where more memory stops helping a sort: it misses the CPU's caches, and first
	// has to fault its pages in.
	maxSpace = 1 << 30
	// waitingTaskMemory is the least for a task that runs beside others to fill their waits, and
	// waitingTasks the most of those for each thread.
	waitingTaskMemory = 96 << 20
	waitingTasks      = 10
	// cacheShare is the part of the memory that holds remote work files, as a divisor.
	cacheShare = 8
)

// A Pool divides a process's memory among the tasks of all its jobs.
type Pool struct {
	memory        int64
	threads, most int
	dir           string
	free          *semaphore.Weighted
	cache         fileCache
}

// NewPool returns a pool whose buffers spill to dir, or to the system's temporary folder.
func NewPool(threads int, memory int64, dir string) *Pool {
	p := &Pool{memory: memory, threads: threads, most: waitingTasks * threads, dir: dir, free: semaphore.NewWeighted(memory)}
	p.cache.limit = memory / cacheShare
	return p
}

// Limit says that no more than n tasks will ever run at once, so that each gets more memory.
func (p *Pool) Limit(n int) { p.most = max(n, 1) }

// Slots returns how many tasks of a job run at once. That is one for each thread, as far as the
// memory goes. In a remote store it is more, so that some compute while others wait.
func (p *Pool) Slots(remote bool) int {
	slots := max(1, min(p.threads, p.most, int(p.memory/MinTaskMemory)))
	if remote {
		return max(slots, min(p.most, waitingTasks*p.threads, int(p.memory/waitingTaskMemory)))
	}
	return slots
}

// Space returns what each task's spilling buffers may fill. The rest of its share is for its
// other buffers and for garbage.
func (p *Pool) Space(remote bool) shuffle.Space {
	share := p.memory / int64(p.Slots(remote))
	if remote {
		share -= share / cacheShare
	}
	return shuffle.Space{Memory: min(share*5/8-MinTaskMemory/2, maxSpace), Dir: p.dir}
}

// A grant is the memory that one running task holds.
type grant struct {
	pool            *Pool
	space           shuffle.Space
	share, borrowed int64
}

func (p *Pool) acquire(ctx context.Context, remote bool) (*grant, error) {
	g := &grant{pool: p, space: p.Space(remote), share: p.memory / int64(p.Slots(remote))}
	return g, p.free.Acquire(ctx, g.share)
}

// borrow returns up to wanted bytes, out of the task's share that its Space leaves unused, and
// out of the shares that no task holds.
func (g *grant) borrow(wanted int64) (got int64) {
	if g.borrowed == 0 {
		got = max(g.share*5/8-MinTaskMemory/2-g.space.Memory, 0)
	}
	for got < wanted && g.pool.free.TryAcquire(g.share) {
		g.borrowed += g.share
		got += g.share * 3 / 4
	}
	return min(got, wanted)
}

func (g *grant) returnBorrowed() {
	g.pool.free.Release(g.borrowed)
	g.borrowed = 0
}

func (g *grant) release() { g.pool.free.Release(g.share) }

// A fileCache holds the remote work files that this process wrote last, so that its later tasks
// need no request for them. A file's name is that of one attempt, so it is never out of date.
type fileCache struct {
	limit int64

	mu    sync.Mutex
	files map[string][]byte
	order []string
	size  int64
}

func (c *fileCache) takes(size int64) bool { return size <= c.limit/16 }

func (c *fileCache) put(name string, data []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.files == nil {
		c.files = map[string][]byte{}
	}
	c.files[name] = data
	c.order = append(c.order, name)
	c.size += int64(cap(data))
	for c.size > c.limit {
		c.size -= int64(cap(c.files[c.order[0]]))
		delete(c.files, c.order[0])
		c.order = c.order[1:]
	}
}

func (c *fileCache) get(name string) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.files[name]
}
