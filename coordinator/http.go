package coordinator

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"

	"golang.org/x/time/rate"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/engine/sched"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// The limits of one node. Reads and changes are counted apart, so that watching cannot
// keep a job from being cancelled. Workers and probes are not counted.
const (
	maxBody          = 256 << 10
	readsPerSecond   = 200
	readBurst        = 400
	changesPerSecond = 20
	changeBurst      = 300

	forwardedHeader = "Minwise-Forwarded"
)

var errNoLeader = wire.Unavailable("the cluster has no leader: most coordinators must be running and able to reach each other")

// A gate checks who is asking, and how often, before a route sees a request.
type gate struct {
	*node
	mux            *http.ServeMux
	reads, changes *rate.Limiter
}

func newGate(n *node) *gate {
	g := &gate{node: n, mux: http.NewServeMux(), reads: rate.NewLimiter(readsPerSecond, readBurst), changes: rate.NewLimiter(changesPerSecond, changeBurst)}
	g.handle("/", cluster.Viewer, answerWith(func(r *http.Request) (any, error) {
		return nil, &wire.Error{Status: http.StatusNotFound, Code: "not_found", Message: fmt.Sprintf("there is no route %s %s", r.Method, r.URL.Path)}
	}))
	return g
}

func (g *gate) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	r.Body = http.MaxBytesReader(w, r.Body, maxBody)
	g.mux.ServeHTTP(w, r)
}

func (g *gate) handle(pattern string, needed cluster.Role, next http.Handler) {
	limiter, limit := g.changes, changesPerSecond
	if strings.HasPrefix(pattern, "GET ") {
		limiter, limit = g.reads, readsPerSecond
	}
	counted := !strings.Contains(pattern, "/internal/") && pattern != "GET /healthz" && pattern != "GET /readyz"
	g.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		if err := g.authorise(r, needed); err != nil {
			g.metrics.refused.WithLabelValues("forbidden").Inc()
			writeError(w, &wire.Error{Status: http.StatusForbidden, Code: "forbidden", Message: err.Error()})
		} else if counted && !limiter.Allow() {
			g.metrics.refused.WithLabelValues("rate").Inc()
			w.Header().Set("Retry-After", "1")
			writeError(w, &wire.Error{Status: http.StatusTooManyRequests, Code: "rate", Message: fmt.Sprintf("over %d such requests a second: slow down", limit)})
		} else {
			next.ServeHTTP(w, r)
		}
	})
}

var sameOrigin http.CrossOriginProtection

func (g *gate) authorise(r *http.Request, needed cluster.Role) error {
	if err := sameOrigin.Check(r); err != nil {
		return err
	}
	if g.config.Cluster.Secret != nil {
		if role := cluster.PeerRole(r.TLS); role < needed {
			return fmt.Errorf("a %s credential may not do this: it takes a %s one", role, needed)
		}
		return nil
	}
	// A web page can point a name of its own at loopback.
	if host := (&url.URL{Host: r.Host}).Hostname(); host != "localhost" && !net.ParseIP(host).IsLoopback() {
		return errors.New("a coordinator without a secret answers only to a loopback address")
	}
	return nil
}

func readBody(r *http.Request, v any) error {
	decoder := json.NewDecoder(r.Body)
	// Among nodes, a newer release may say more. For a user, it is a typing error.
	if !strings.HasPrefix(r.URL.Path, "/internal/") {
		decoder.DisallowUnknownFields()
	}
	err := decoder.Decode(v)
	if _, large := errors.AsType[*http.MaxBytesError](err); err != nil && !large {
		return &job.SpecError{Message: "the request's JSON is wrong: " + err.Error()}
	}
	return err
}

func answerWith(answer func(*http.Request) (any, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if value, err := answer(r); err != nil {
			writeError(w, err)
		} else {
			writeJSON(w, http.StatusOK, value)
		}
	})
}

func writeJSON(w http.ResponseWriter, status int, value any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // the client has gone
}

func writeError(w http.ResponseWriter, err error) {
	refusal, ok := errors.AsType[*wire.Error](err)
	if !ok {
		refusal = &wire.Error{Status: http.StatusInternalServerError, Code: "internal", Message: err.Error()}
	}
	_, badSpec := errors.AsType[*job.SpecError](err)
	_, large := errors.AsType[*http.MaxBytesError](err)
	switch {
	case badSpec:
		refusal.Status, refusal.Code = http.StatusBadRequest, "invalid"
	case large:
		refusal.Status, refusal.Code = http.StatusRequestEntityTooLarge, "too_large"
		refusal.Message = fmt.Sprintf("the request is over %s: name a folder or a glob in place of many files", job.Size(maxBody))
	case errors.Is(err, storage.ErrNotAllowed):
		refusal.Status, refusal.Code = http.StatusForbidden, "not_allowed"
	case errors.Is(err, sched.ErrNotFound):
		refusal.Status, refusal.Code = http.StatusNotFound, "not_found"
	case errors.Is(err, sched.ErrConflict):
		refusal.Status, refusal.Code = http.StatusConflict, "conflict"
	case errors.Is(err, sched.ErrLimit):
		refusal.Status, refusal.Code = http.StatusTooManyRequests, "limit"
	case errors.Is(err, context.Canceled):
		refusal = wire.Unavailable("the leader has changed")
	}
	writeJSON(w, refusal.Status, refusal)
}

// atLeader answers on the leader, and passes the request there from any other node.
func (n *node) atLeader(answer func(*leader, *http.Request) (any, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if l := n.leader.Load(); l != nil {
			w.Header().Set(wire.LeaderHeader, n.api)
			answerWith(func(r *http.Request) (any, error) {
				// A leader that has been cut off would deny jobs that its successor took.
				if r.Method == http.MethodGet && n.replica.Raft.VerifyLeader().Error() != nil {
					return nil, errNoLeader
				}
				return answer(l, r)
			}).ServeHTTP(w, r)
			return
		}
		_, id := n.replica.Raft.LeaderWithID()
		peer, ok := n.pool.Coordinators()[string(id)]
		if !ok || peer.ID == n.id || r.Header.Get(forwardedHeader) != "" {
			writeError(w, errNoLeader)
			return
		}
		proxy := httputil.ReverseProxy{
			Transport: n.conn.Transport, ErrorLog: slog.NewLogLogger(n.log.Handler(), slog.LevelDebug),
			Rewrite: func(p *httputil.ProxyRequest) {
				p.SetURL(&url.URL{Scheme: n.conn.Scheme, Host: peer.API})
				p.Out.Header.Set(forwardedHeader, n.id)
			},
			ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) {
				if _, large := errors.AsType[*http.MaxBytesError](err); !large {
					err = wire.Unavailable("the leader does not answer: " + err.Error())
				}
				writeError(w, err)
			},
		}
		proxy.ServeHTTP(w, r)
	})
}
