package coordinator

import (
	"net/http"
	"time"

	"github.com/hashicorp/raft"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/coordinator/internal/page"
	"github.com/minwise/minwise/coordinator/internal/replica"
	"github.com/minwise/minwise/coordinator/internal/schedule"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/job"
)

// routes serves the API that docs/api.md describes.
func (n *node) routes(data *replica.Data) http.Handler {
	n.metrics = newMetrics(n)
	g := newGate(n)
	atLeader := func(pattern string, role cluster.Role, answer func(*leader, *http.Request) (any, error)) {
		g.handle(pattern, role, n.atLeader(answer))
	}

	atLeader("POST /v1/jobs", cluster.Client, func(l *leader, r *http.Request) (any, error) {
		var spec job.Spec
		if err := readBody(r, &spec); err != nil {
			return nil, err
		}
		return l.submit(r.Context(), spec, r.Header.Get("Idempotency-Key"))
	})
	atLeader("GET /v1/jobs", cluster.Viewer, func(l *leader, _ *http.Request) (any, error) { return map[string]any{"jobs": l.statuses()}, nil })
	atLeader("GET /v1/jobs/{id}", cluster.Viewer, func(l *leader, r *http.Request) (any, error) {
		return l.await(r.Context(), r.PathValue("id"), r.URL.Query().Get("wait"))
	})
	atLeader("GET /v1/jobs/{id}/summary", cluster.Viewer, func(l *leader, r *http.Request) (any, error) { return l.summary(r.Context(), r.PathValue("id")) })
	atLeader("POST /v1/jobs/{id}/cancel", cluster.Client, func(l *leader, r *http.Request) (any, error) {
		if err := l.change(sched.Command{Cancel: r.PathValue("id")}); err != nil {
			return nil, err
		}
		return l.status(r.PathValue("id"))
	})
	atLeader("POST /v1/jobs/{id}/retry", cluster.Client, func(l *leader, r *http.Request) (any, error) {
		if err := l.retry(r.Context(), r.PathValue("id")); err != nil {
			return nil, err
		}
		return l.status(r.PathValue("id"))
	})

	show := func(l *leader, name string, err error) (any, error) {
		if err != nil {
			return nil, err
		}
		return schedule.Status(l.replica, name)
	}
	atLeader("POST /v1/schedules", cluster.Client, func(l *leader, r *http.Request) (any, error) {
		var add job.Schedule
		if err := readBody(r, &add); err != nil {
			return nil, err
		}
		return show(l, add.Name, l.schedules.Add(r.Context(), add))
	})
	atLeader("GET /v1/schedules", cluster.Viewer, func(l *leader, _ *http.Request) (any, error) {
		return map[string]any{"schedules": schedule.Statuses(l.replica)}, nil
	})
	atLeader("GET /v1/schedules/{name}", cluster.Viewer, func(l *leader, r *http.Request) (any, error) { return show(l, r.PathValue("name"), nil) })
	for _, op := range []string{sched.OpPause, sched.OpResume, sched.OpTrigger} {
		atLeader("POST /v1/schedules/{name}/"+op, cluster.Client, func(l *leader, r *http.Request) (any, error) {
			return show(l, r.PathValue("name"), l.schedules.Change(op, r.PathValue("name")))
		})
	}
	atLeader("DELETE /v1/schedules/{name}", cluster.Client, func(l *leader, r *http.Request) (any, error) {
		return struct{}{}, l.schedules.Change(sched.OpRemove, r.PathValue("name"))
	})

	atLeader("GET /v1/members", cluster.Viewer, func(l *leader, _ *http.Request) (any, error) { return map[string]any{"members": l.members()}, nil })
	atLeader("DELETE /v1/members/{name}", cluster.Node, func(l *leader, r *http.Request) (any, error) {
		return struct{}{}, l.remove(r.Context(), r.PathValue("name"))
	})
	atLeader("POST "+wire.SyncPath, cluster.Node, func(l *leader, r *http.Request) (any, error) {
		var request wire.SyncRequest
		if err := readBody(r, &request); err != nil {
			return nil, err
		}
		return l.sync(r.Context(), request)
	})

	n.localRoutes(g, data)
	return g
}

// localRoutes are answered by each node for itself, also without a quorum.
func (n *node) localRoutes(g *gate, data *replica.Data) {
	g.handle("GET /healthz", cluster.Viewer, answerWith(func(*http.Request) (any, error) { return map[string]string{"status": "ok"}, nil }))
	g.handle("GET /readyz", cluster.Viewer, answerWith(func(*http.Request) (any, error) {
		if _, leader := n.replica.Raft.LeaderWithID(); leader == "" || n.replica.Raft.State() == raft.Leader && n.leader.Load() == nil {
			return nil, errNoLeader
		}
		return map[string]string{"status": "ready"}, nil
	}))
	g.handle("GET /metrics", cluster.Viewer, n.metrics.handler)
	g.handle("GET /{$}", cluster.Viewer, page.Handler(func() page.View {
		return page.View{Node: n.id, Now: time.Now(), Jobs: n.statuses(), Members: n.members(), Schedules: schedule.Statuses(n.replica)}
	}))

	g.handle("GET "+wire.RaftPath, cluster.Node, n.replica.Handler())
	g.handle("GET "+wire.NodePath, cluster.Node, answerWith(func(*http.Request) (any, error) { return nodeInfo{n.id, n.replica.Raft.LastIndex()}, nil }))
	g.handle("POST "+wire.RetirePath, cluster.Node, answerWith(func(r *http.Request) (any, error) {
		var target nodeInfo
		err := readBody(r, &target)
		if err == nil && target.ID == n.id {
			n.log.Info(replica.ErrRetired.Error())
			defer n.stop(replica.ErrRetired)
			err = data.Retire()
		}
		return struct{}{}, err
	}))
}

func (n *node) statuses() (all []job.Status) {
	n.replica.Read(func(s *sched.State) { all = s.Statuses() })
	return all
}
