package coordinator

import (
	"net/http"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/coordinator/internal/schedule"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/job"
)

// metrics reads its gauges from the replicated state, so every node has them. Only a
// leader counts tasks.
type metrics struct {
	node           *node
	handler        http.Handler
	tasks, refused *prometheus.CounterVec
	lostWorkers    prometheus.Counter
}

func newMetrics(n *node) *metrics {
	m := &metrics{
		node:        n,
		tasks:       prometheus.NewCounterVec(prometheus.CounterOpts{Name: "minwise_task_attempts_total", Help: "Attempts that workers reported to this leader."}, []string{"outcome"}),
		refused:     prometheus.NewCounterVec(prometheus.CounterOpts{Name: "minwise_refused_requests_total", Help: "Requests refused for their credential or rate."}, []string{"reason"}),
		lostWorkers: prometheus.NewCounter(prometheus.CounterOpts{Name: "minwise_lost_workers_total", Help: "Workers that this leader gave up while they held tasks."}),
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.tasks, m.refused, m.lostWorkers, m, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.handler = promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	return m
}

func (m *metrics) countResult(r sched.Result) {
	outcome := "done"
	if r.Released {
		outcome = "released"
	} else if r.Error != "" {
		outcome = "failed"
	}
	m.tasks.WithLabelValues(outcome).Inc()
}

// Describe says nothing, which lets Collect make its gauges as it goes.
func (*metrics) Describe(chan<- *prometheus.Desc) {}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func (m *metrics) Collect(out chan<- prometheus.Metric) {
	gauge := func(name, help string, value float64, label ...string) {
		desc := prometheus.NewDesc("minwise_"+name, help, label[:len(label)/2], nil)
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, label[len(label)/2:]...)
	}
	n, now := m.node, time.Now()
	_, leaderID := n.replica.Raft.LeaderWithID()
	gauge("leader", "Whether this node leads.", truth(n.leader.Load() != nil))
	gauge("has_leader", "Whether this node knows of a leader.", truth(leaderID != ""))
	gauge("raft_applied_index", "The last log entry that this node has applied.", float64(n.replica.Raft.AppliedIndex()))

	alive, slots := map[string]float64{}, 0
	for _, member := range n.members() {
		alive[member.Kind], slots = alive[member.Kind]+truth(member.Alive), slots+member.Slots
	}
	for _, kind := range []string{cluster.Coordinator, cluster.Worker} {
		gauge("members", "Members that are alive.", alive[kind], "kind", kind)
	}
	gauge("worker_slots", "Tasks that the workers can run at once.", float64(slots))

	jobs := map[job.State]float64{}
	var ready, running int
	n.replica.Read(func(s *sched.State) {
		for _, j := range s.Jobs {
			jobs[j.State]++
		}
		ready, _ = s.Offer(now)
		running = len(s.Leases)
	})
	for _, state := range []job.State{job.Queued, job.Running, job.Succeeded, job.Failed, job.Cancelled} {
		gauge("jobs", "Jobs that have not been pruned.", jobs[state], "state", string(state))
	}
	gauge("tasks_ready", "Tasks that wait only for a worker.", float64(ready))
	gauge("tasks_running", "Attempts that are leased.", float64(running))

	for _, sc := range schedule.All(n.replica) {
		var late, runningFor, succeeded float64
		if !sc.Paused {
			late = max(now.Sub(sc.Next).Seconds(), 0)
		}
		if run := sc.Active(); run != nil {
			runningFor = now.Sub(run.Started).Seconds()
		}
		if !sc.Succeeded.IsZero() {
			succeeded = float64(sc.Succeeded.Unix())
		}
		ended := slices.DeleteFunc(sc.Runs, func(r job.Run) bool { return !r.State.Ended() })
		failed := len(ended) > 0 && ended[len(ended)-1].State == job.Failed
		gauge("schedule_paused", "Whether the schedule is paused.", truth(sc.Paused), "schedule", sc.Name)
		gauge("schedule_last_run_failed", "Whether the last run to end failed.", truth(failed), "schedule", sc.Name)
		gauge("schedule_late_seconds", "How long a due time has waited for its run to start.", late, "schedule", sc.Name)
		gauge("schedule_running_seconds", "How long the current run has taken so far.", runningFor, "schedule", sc.Name)
		gauge("schedule_last_success_timestamp_seconds", "When a run last succeeded or found nothing new, or 0.", succeeded, "schedule", sc.Name)
	}
}
