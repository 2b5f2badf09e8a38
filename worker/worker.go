// Package worker runs the tasks of jobs: those that a cluster's coordinators lease to
// it, or one at a time for another scheduler.
package worker

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/internal/cluster/gossip"
	"github.com/minwise/minwise/internal/cluster/lease"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/internal/executor"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// Config describes a worker.
type Config struct {
	// Cluster's Gossip defaults to a free port on loopback, and its Join to
	// cluster.DefaultGossip.
	Cluster cluster.Config
	// Store is all that tasks can touch. Without one, a worker takes no tasks.
	Store storage.Store
	// Threads is how many tasks compute at once. The default is GOMAXPROCS.
	Threads int
	// Memory is what the tasks together stay near. The default is 2 GiB.
	Memory job.Size
	// TempDir is for what does not fit in memory.
	TempDir string
	// Drain is how long running tasks may go on after Run's context ends. The default
	// is 25 seconds, which is within the grace that Kubernetes gives.
	Drain  time.Duration
	Logger *slog.Logger
}

func (c Config) resources() executor.Resources {
	return executor.Resources{Threads: c.Threads, Memory: c.Memory, TempDir: c.TempDir}
}

// Run works for a cluster until ctx is cancelled. Then it takes no more tasks, finishes
// or hands back those that it has, and returns nil.
func Run(ctx context.Context, config Config) error {
	if err := config.resources().Check(); err != nil {
		return err
	}
	config.Cluster.Gossip = cmp.Or(config.Cluster.Gossip, "127.0.0.1:0")
	if len(config.Cluster.Join) == 0 {
		config.Cluster.Join = []string{cluster.DefaultGossip}
	}
	self := gossip.Peer{Name: gossip.NewName()}
	if config.Store != nil {
		self.Slots, self.Memory = config.resources().Slots(), int64(config.resources().MemoryLimit())
	}
	log := cmp.Or(config.Logger, slog.New(slog.DiscardHandler)).With("worker", self.Name)
	pool, err := gossip.Join(config.Cluster, self, log)
	if err != nil {
		return err
	}
	defer pool.Leave()
	conn := wire.NewConn(config.Cluster.Secret)
	defer conn.CloseIdleConnections()

	log.Info("worker started", "gossip", pool.Address(), "slots", self.Slots)
	jobs := &openJobs{config: config, pool: config.resources().NewPool(), log: log, bySerial: map[jobKey]*openJob{}}
	jobs.pool.Limit(tasksPerThread * self.Slots)
	lease.Loop{
		Name: self.Name, Slots: self.Slots, Extra: jobs.extraSlots, Drain: cmp.Or(config.Drain, 25*time.Second), Conn: conn, Logger: log, Run: jobs.run,
		Coordinators: func() (addresses []string) {
			for _, peer := range pool.Coordinators() {
				if peer.Alive() {
					addresses = append(addresses, peer.API)
				}
			}
			return addresses
		},
	}.Serve(ctx)
	log.Info("worker stopped")
	return nil
}

// RunTask runs one task of the job that is planned in out, unless it has finished. The
// stages before it must have. Only config's Store, Memory and TempDir are used.
func RunTask(ctx context.Context, config Config, out string, task job.Task) error {
	config.Threads = 1
	out, err := location.Absolute(out)
	err = cmp.Or(err, config.resources().Check())
	if err != nil {
		return err
	}
	tasks, err := kinds.Open(ctx, config.Store, out, task)
	if tasks != nil {
		pool := config.resources().NewPool()
		pool.Limit(1)
		_, err = tasks.Run(ctx, task, pool)
	}
	return err
}

// openJobs keeps the plans of the jobs that this worker has served lately.
type openJobs struct {
	config   Config
	pool     *engine.Pool
	log      *slog.Logger
	mu       sync.Mutex
	bySerial map[jobKey]*openJob
	// remote says that the latest task was of a job with work files in S3.
	remote atomic.Bool
}

// tasksPerThread is how many tasks of such a job a worker takes, so that some compute while
// others wait. More would leave other workers idle as a stage ends.
const tasksPerThread = 3

func (o *openJobs) extraSlots() int { return o.pool.Slots(o.remote.Load()) - o.pool.Slots(false) }

type jobKey struct {
	plan   string
	serial uint64
}

type openJob struct {
	plan  *plan.Plan
	tasks *engine.Job
	used  time.Time
}

func (o *openJobs) open(ctx context.Context, a sched.Assignment) (*openJob, error) {
	key := jobKey{a.Plan, a.Serial}
	o.mu.Lock()
	j := o.bySerial[key]
	for other, idle := range o.bySerial {
		if idle == j {
			j.used = time.Now()
		} else if time.Since(idle.used) > time.Minute {
			delete(o.bySerial, other)
		}
	}
	o.mu.Unlock()
	if j != nil {
		return j, nil
	}

	p, err := plan.Load(ctx, o.config.Store, a.Out)
	if err != nil {
		return nil, err
	} else if p.ID != a.Plan {
		return nil, &job.SpecError{Message: fmt.Sprintf("%s now holds another job: submit this one again", a.Out)}
	}
	j = &openJob{plan: p, used: time.Now()}
	j.tasks, err = kinds.NewJob(o.config.Store, p)
	if err != nil {
		return nil, err
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.bySerial[key] = cmp.Or(o.bySerial[key], j)
	return o.bySerial[key], nil
}

func (o *openJobs) run(ctx context.Context, a sched.Assignment) (result sched.Result) {
	start := time.Now()
	j, err := o.open(ctx, a)
	if err == nil {
		o.remote.Store(j.tasks.Remote())
		_, err = j.tasks.Run(ctx, a.Task, o.pool)
	}
	if err == nil && a.Stage == documents.SummaryStage {
		var summary *job.Summary
		summary, err = j.plan.Summary(ctx, o.config.Store)
		if err == nil {
			result.Counts = summary.Counts()
		}
	}
	log := o.log.With("job", a.Job, "stage", a.Stage, "index", a.Index, "seconds", time.Since(start).Round(time.Millisecond).Seconds())
	switch {
	case err == nil:
		log.Info("task done")
	case ctx.Err() != nil:
		log.Info("task given up")
		result.Released = true
	default:
		log.Warn("task failed", "error", err)
		result.Error, result.Permanent = err.Error(), kinds.Permanent(err)
	}
	return result
}
