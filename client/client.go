// Package client submits jobs to a minwise cluster, and manages them and its schedules.
// It wraps the HTTP API of docs/api.md, and rides out elections and restarts.
package client

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/job"
)

// A Client is safe for concurrent use.
type Client struct {
	servers []string
	conn    *wire.Conn
	current atomic.Uint32
	onWait  atomic.Pointer[func(cause string)]
}

// New returns a Client of the coordinators at some HOST:PORT addresses, or of
// cluster.DefaultAPI if there are none. The credential is nil for a cluster without a
// secret.
func New(credential *cluster.Credential, servers ...string) *Client {
	c := &Client{conn: wire.NewConn(credential)}
	for _, server := range servers {
		if _, address, ok := strings.Cut(server, "://"); ok {
			server = strings.TrimSuffix(address, "/")
		}
		c.servers = append(c.servers, strings.TrimSpace(server))
	}
	if len(c.servers) == 0 {
		c.servers = []string{cluster.DefaultAPI}
	}
	return c
}

// Close frees the Client's connections.
func (c *Client) Close() { c.conn.CloseIdleConnections() }

// OnWait has tell called when a call has waited a few seconds for a cluster that answers, but
// cannot serve it, as without a quorum. It is called once for each such call.
func (c *Client) OnWait(tell func(cause string)) { c.onWait.Store(&tell) }

// An Error is a refusal by the cluster. Wrong options give a *job.SpecError instead.
type Error struct {
	// Code is one of those in docs/api.md, such as "not_found" or "conflict".
	Code    string
	Message string
}

func (e *Error) Error() string { return e.Message }

// How long a call is retried: briefly if no server answers at all, which is more often
// a wrong address than an outage, and longer while they look for a leader.
const (
	unreachedPatience = 5 * time.Second
	patience          = 30 * time.Second
	// quietWait covers an ordinary election.
	quietWait = 2 * time.Second
)

func (c *Client) call(ctx context.Context, call wire.Call) error {
	start, limit := time.Now(), unreachedPatience
	tell := c.onWait.Load()
	for tries := 0; ; tries++ {
		current := c.current.Load()
		server := c.servers[int(current)%len(c.servers)]
		err := c.try(ctx, server, call)
		refusal, answered := errors.AsType[*wire.Error](err)
		switch {
		case err == nil || ctx.Err() != nil:
			return cmp.Or(ctx.Err(), err)
		case !answered:
			err = fmt.Errorf("no coordinator answers at %s: start one, or pass --server (%w)", strings.Join(c.servers, ", "), err)
		case refusal.Code == "invalid":
			return &job.SpecError{Message: refusal.Message}
		case refusal.Code == "not_found" && call.Method == http.MethodDelete && tries > 0:
			return nil // an earlier try may have done it
		case refusal.Code != wire.CodeUnavailable && refusal.Code != "rate":
			return &Error{refusal.Code, refusal.Message}
		default:
			limit = patience
			if tell != nil && time.Since(start) > quietWait {
				(*tell)(refusal.Message)
				tell = nil
			}
		}
		if time.Since(start) > limit && tries >= len(c.servers) {
			return &Error{wire.CodeUnavailable, err.Error()}
		}
		c.current.CompareAndSwap(current, current+1)
		if err := sleep(ctx, min(time.Duration(tries/len(c.servers))*50*time.Millisecond, 250*time.Millisecond)); err != nil {
			return err
		}
	}
}

func (c *Client) try(ctx context.Context, server string, call wire.Call) error {
	// Only a submission may take long, for listing its input.
	if call.Header == nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, 10*time.Second)
		defer cancel()
	}
	_, err := c.conn.Do(ctx, server, call)
	return err
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func route(parts ...string) (string, error) {
	path := "/v1"
	for _, part := range parts {
		if strings.Trim(part, ".") == "" {
			return "", &Error{"not_found", fmt.Sprintf("there is nothing called %q", part)}
		}
		path += "/" + url.PathEscape(part)
	}
	return path, nil
}

func do[T any](ctx context.Context, c *Client, method string, in any, parts ...string) (out T, err error) {
	path, err := route(parts...)
	if err == nil {
		err = c.call(ctx, wire.Call{Method: method, Path: path, In: in, Out: &out})
	}
	return out, err
}

// Submit plans a job and queues it. Local paths must mean the same on every node. An
// incremental job without new input gives job.ErrNothingNew.
//
// Submissions with the same key make one job, for as long as the cluster lists it. An
// empty key takes a random one, which still covers this call's own retries.
func (c *Client) Submit(ctx context.Context, spec job.Spec, key string) (status job.Status, err error) {
	spec, err = spec.Absolute()
	if err != nil {
		return status, err
	}
	header := http.Header{"Idempotency-Key": {url.QueryEscape(cmp.Or(key, rand.Text()))}}
	err = c.call(ctx, wire.Call{Method: http.MethodPost, Path: "/v1/jobs", Header: header, In: spec, Out: &status})
	err = adviseUpgrade(err)
	if err == nil && status.State == job.Empty {
		err = fmt.Errorf("%w%s", job.ErrNothingNew, strings.TrimPrefix(status.Error, job.ErrNothingNew.Error()))
	}
	return status, err
}

// unknownOption matches how a coordinator refuses an option or a kind that it does not have. Earlier
// releases give no code of its own for that.
var unknownOption = regexp.MustCompile(`unknown field "\w+"|^--(kind|keep|boundary) "\w+": choose`)

func adviseUpgrade(err error) error {
	if err != nil && unknownOption.MatchString(err.Error()) {
		return fmt.Errorf("%w. If the option is right, the cluster's leader is of an earlier release: upgrade the coordinators, and then the workers", err)
	}
	return err
}

// Wait returns a job's status once it has ended, however long the cluster is away. If
// report is not nil, it is called with each status seen.
func (c *Client) Wait(ctx context.Context, id string, report func(job.Status)) (job.Status, error) {
	const period = 500 * time.Millisecond
	path, err := route("jobs", id)
	if err != nil {
		return job.Status{}, err
	}
	for query := ""; ; query = "?wait=" + period.String() {
		var status job.Status
		err := c.call(ctx, wire.Call{Method: http.MethodGet, Path: path + query, Out: &status})
		if refusal, _ := errors.AsType[*Error](err); err != nil && (refusal == nil || refusal.Code != wire.CodeUnavailable) {
			return status, err
		}
		if err == nil && report != nil {
			report(status)
		}
		if err == nil && status.State.Ended() {
			return status, nil
		}
	}
}

// Job returns a job's status.
func (c *Client) Job(ctx context.Context, id string) (job.Status, error) {
	return do[job.Status](ctx, c, http.MethodGet, nil, "jobs", id)
}

// Jobs lists the jobs, the latest last.
func (c *Client) Jobs(ctx context.Context) ([]job.Status, error) {
	list, err := do[struct{ Jobs []job.Status }](ctx, c, http.MethodGet, nil, "jobs")
	return list.Jobs, err
}

// Summary returns the summary of a job that has succeeded.
func (c *Client) Summary(ctx context.Context, id string) (*job.Summary, error) {
	return do[*job.Summary](ctx, c, http.MethodGet, nil, "jobs", id, "summary")
}

// Cancel stops a job. Its finished tasks stay in the store.
func (c *Client) Cancel(ctx context.Context, id string) (job.Status, error) {
	return do[job.Status](ctx, c, http.MethodPost, nil, "jobs", id, "cancel")
}

// Retry resumes a job that failed or was cancelled.
func (c *Client) Retry(ctx context.Context, id string) (job.Status, error) {
	return do[job.Status](ctx, c, http.MethodPost, nil, "jobs", id, "retry")
}

// Members lists the coordinators, and the workers that are alive.
func (c *Client) Members(ctx context.Context) ([]cluster.Member, error) {
	list, err := do[struct{ Members []cluster.Member }](ctx, c, http.MethodGet, nil, "members")
	return list.Members, err
}

// RemoveMember takes a coordinator out of the cluster. It needs the cluster's secret.
func (c *Client) RemoveMember(ctx context.Context, name string) error {
	_, err := do[struct{}](ctx, c, http.MethodDelete, nil, "members", name)
	return err
}
