package coordinator

import (
	"context"
	"sync"
	"time"

	"github.com/minwise/minwise/coordinator/internal/schedule"
	"github.com/minwise/minwise/internal/engine/sched"
)

// A leader is one term of leading. It holds only what a successor can do without.
type leader struct {
	*node
	// ctx ends with the term.
	ctx   context.Context
	polls chan *poll
	// changed wakes the dispatcher after a command that it did not make.
	changed chan struct{}

	schedules *schedule.Runner
	folders   folderLocks
	planners  chan struct{} // bounds the jobs being planned

	membership sync.Mutex
	removed    map[string]bool // processes that are not to be admitted
}

// followLeadership runs a leader for as long as this node is one.
func (n *node) followLeadership(ctx context.Context) {
	end := func() {}
	defer func() { end() }()
	for {
		select {
		case <-ctx.Done():
			return
		case leading := <-n.replica.Raft.LeaderCh():
			end()
			if !leading {
				end = func() {}
				continue
			}
			term, cancel := context.WithCancel(ctx)
			var work sync.WaitGroup
			work.Go(func() { n.lead(term) })
			end = func() { cancel(); work.Wait() }
		}
	}
}

func (n *node) lead(ctx context.Context) {
	// Until the barrier, the state may lack what earlier leaders committed.
	if n.replica.Raft.Barrier(0).Error() != nil {
		return
	}
	l := &leader{
		node: n, ctx: ctx, polls: make(chan *poll, 1024), changed: make(chan struct{}, 1),
		planners: make(chan struct{}, maxPlanners), removed: map[string]bool{},
	}
	l.schedules = &schedule.Runner{Replica: n.replica, Logger: n.log, Check: n.checkSpec, Start: l.start}
	n.log.Info("leading the cluster")
	n.leader.Store(l)
	var work sync.WaitGroup
	work.Go(l.dispatch)
	work.Go(l.runSchedules)
	work.Go(l.prune)
	work.Wait()
	n.leader.Store(nil)
	n.log.Info("no longer leading")
}

// change applies a command that may give workers something to start or stop.
func (l *leader) change(command sched.Command) error {
	err := l.replica.Apply(command)
	select {
	case l.changed <- struct{}{}:
	default:
	}
	return err
}

// every calls work at once and then regularly, until the term ends.
func (l *leader) every(period time.Duration, work func()) {
	for tick := time.Tick(period); ; {
		work()
		select {
		case <-tick:
		case <-l.ctx.Done():
			return
		}
	}
}

func (l *leader) runSchedules() {
	l.every(schedule.Period, func() { l.schedules.StartDue(l.ctx) })
	l.schedules.Wait()
}

func (l *leader) prune() {
	l.every(min(max(l.config.Retention/4, time.Second), 10*time.Second), func() {
		before, needed := time.Now().UTC().Add(-l.config.Retention), false
		l.replica.Read(func(s *sched.State) { needed = len(s.Prunable(before)) > 0 })
		if needed {
			_ = l.replica.Apply(sched.Command{Prune: before}) // the next leader tries again
		}
	})
}
