package coordinator

import (
	"context"
	"slices"
	"time"

	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/job"
)

// maxBatch keeps a command well under the 512 KiB at which Raft entries do harm.
const maxBatch = 256 << 10

// A poll is a worker's sync, waiting for its answer.
type poll struct {
	wire.SyncRequest
	ctx     context.Context
	arrived time.Time
	// reported says that its results are committed.
	reported bool
	answer   chan []sched.Assignment
}

// sync answers a worker once its results are committed or its work has changed, and
// otherwise after wire.PollTime.
func (l *leader) sync(ctx context.Context, request wire.SyncRequest) ([]sched.Assignment, error) {
	p := &poll{SyncRequest: request, ctx: ctx, arrived: time.Now(), answer: make(chan []sched.Assignment, 1)}
	for polls := l.polls; ; polls = nil {
		select {
		case polls <- p:
		case assignments := <-p.answer:
			return assignments, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-l.ctx.Done():
			return nil, wire.Unavailable("the leader has changed")
		}
	}
}

// A dispatcher turns the syncs of all workers into few commands. Whatever arrives while
// one commits goes into the next, and a sync that changes nothing stays out of the log.
type dispatcher struct {
	*leader
	started time.Time
	waiting map[string]*poll
	heard   map[string]time.Time
	// currentHeard is when a worker of this release or a later one last asked for tasks.
	currentHeard time.Time
	// toldOutdated is when the log last said that workers must be upgraded.
	toldOutdated time.Time
}

func (l *leader) dispatch() {
	d := &dispatcher{leader: l, started: time.Now(), waiting: map[string]*poll{}, heard: map[string]time.Time{}}
	tick := time.Tick(100 * time.Millisecond)
	for busy := false; l.ctx.Err() == nil; {
		var command sched.Command
		if busy {
			select {
			case <-tick:
				command.Lose = d.lost()
			default:
			}
		} else {
			select {
			case p := <-l.polls:
				d.receive(p)
			case <-l.changed:
			case <-tick:
				command.Lose = d.lost()
			case <-l.ctx.Done():
			}
		}
		for len(l.polls) > 0 {
			d.receive(<-l.polls)
		}
		included := d.batch(&command)
		busy = len(included) > 0 || len(command.Lose) > 0
		if busy {
			busy = d.commit(command, included)
		}
		d.answer()
	}
}

func (d *dispatcher) receive(p *poll) {
	// A poll that was given up may arrive after the one that replaces it.
	if p.ctx.Err() == nil {
		d.waiting[p.Worker], d.heard[p.Worker] = p, p.arrived
	}
	if p.Format >= job.FormatVersion && p.Slots > 0 {
		d.currentHeard = p.arrived
	}
}

// lost lists the holders of leases that gossip has seen die, or that have been silent
// too long. A new leader gives every worker a whole lease of grace.
func (d *dispatcher) lost() (workers []string) {
	d.replica.Read(func(s *sched.State) { workers = s.Holders() })
	workers = slices.DeleteFunc(workers, func(worker string) bool {
		heard := d.heard[worker]
		return !d.pool.Died(worker).After(heard) && min(time.Since(heard), time.Since(d.started)) < d.config.Lease
	})
	for _, worker := range workers {
		d.log.Warn("worker lost; its tasks go to others", "worker", worker)
		delete(d.waiting, worker)
	}
	for worker, heard := range d.heard {
		if time.Since(heard) > 2*d.config.Lease {
			delete(d.heard, worker)
		}
	}
	slices.Sort(workers)
	return workers
}

// batch adds the syncs that have results, and as many idle ones as there is work for.
func (d *dispatcher) batch(command *sched.Command) (included []*poll) {
	size := 0
	d.replica.Read(func(s *sched.State) {
		ready, slow := s.Offer(time.Now())
		workers, troubled := d.workers(s), s.Troubled()
		for _, withResults := range []bool{true, false} {
			for _, p := range d.waiting {
				if pending := len(p.Results) > 0; pending != withResults || size > maxBatch || p.ctx.Err() != nil {
					continue
				}
				if !d.canRun(p, s) {
					p.Slots, p.Ahead = 0, 0
				}
				free := p.Slots - s.Held(p.Worker) + len(p.Results)
				other := slices.IndexFunc(slow, func(worker string) bool { return worker != p.Worker })
				if !withResults && (free <= 0 || ready <= 0 && other < 0) {
					continue
				}
				// What is leased ahead shrinks with the tasks left, so that workers end together.
				sync, ahead := p.Sync, max(min(p.Ahead, (ready+workers)/(workers+1)-free), 0)
				if troubled {
					ahead = 0 // a task that kills its worker must not get others blamed
				}
				sync.Slots += ahead
				ready -= max(free+ahead, 0)
				if other >= 0 {
					slow = slices.Delete(slow, other, other+1)
				}
				size += 128
				for _, r := range p.Results {
					size += 64 + len(r.Error)
				}
				command.Sync, included = append(command.Sync, sync), append(included, p)
			}
		}
	})
	return included
}

// canRun reports whether a worker may get tasks. One of an earlier release cannot read a newer
// plan. Nor can it read the work files of a newer worker, so it gets no task while there is one.
//
// This is the leader's own rule, and not the state machine's, so that coordinators of different
// releases still apply the log alike.
func (d *dispatcher) canRun(p *poll, s *sched.State) bool {
	if p.Format >= job.FormatVersion || p.Format >= s.NewestFormat() && time.Since(d.currentHeard) > d.config.Lease {
		return true
	}
	if len(s.Active()) > 0 && time.Since(d.toldOutdated) > time.Minute {
		d.toldOutdated = time.Now()
		d.log.Warn("workers of an earlier release get no tasks: upgrade them", "worker", p.Worker)
	}
	return false
}

// workers counts those that hold leases or wait for some.
func (d *dispatcher) workers(s *sched.State) int {
	n := len(s.Holders())
	for worker := range d.waiting {
		if s.Held(worker) == 0 {
			n++
		}
	}
	return n
}

// commit reports whether the command was committed.
func (d *dispatcher) commit(command sched.Command, included []*poll) bool {
	var before []string
	d.replica.Read(func(s *sched.State) { before = s.Active() })
	if d.replica.Apply(command) != nil {
		return false
	}
	for _, p := range included {
		for _, r := range p.Results {
			d.metrics.countResult(r)
			if r.Error != "" {
				d.log.Warn("task failed", "worker", p.Worker, "error", r.Error)
			}
		}
		p.reported, p.Results = p.reported || len(p.Results) > 0, nil
	}
	d.metrics.lostWorkers.Add(float64(len(command.Lose)))
	d.replica.Read(func(s *sched.State) {
		for _, id := range before {
			if j := s.Jobs[id]; j != nil && j.State.Ended() {
				d.log.Info("job ended", "job", id, "state", j.State, "error", j.Error)
			}
		}
	})
	return true
}

func (d *dispatcher) answer() {
	now := time.Now()
	d.replica.Read(func(s *sched.State) {
		for worker, p := range d.waiting {
			if p.ctx.Err() != nil {
				delete(d.waiting, worker)
			} else if len(p.Results) == 0 && (p.reported || p.Last || !s.Holds(worker, p.Held) || now.Sub(p.arrived) >= wire.PollTime) {
				p.answer <- s.Assignments(worker)
				delete(d.waiting, worker)
			}
		}
	})
}
