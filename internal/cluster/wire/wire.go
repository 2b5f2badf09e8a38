// Package wire is the HTTP that coordinators, workers and clients speak.
package wire

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/internal/engine/sched"
)

// LeaderHeader carries the API address of the coordinator that answered for the cluster.
const LeaderHeader = "Minwise-Leader"

// The routes that only nodes use. They may change when the API's do not.
const (
	SyncPath   = "/internal/v1/sync"
	RaftPath   = "/internal/v1/raft"
	NodePath   = "/internal/v1/node"
	RetirePath = "/internal/v1/retire"
)

// PollTime is the longest that the leader holds a sync with nothing to say.
const PollTime = 2 * time.Second

// MaxErrorLength is how many characters of an error are worth replicating.
const MaxErrorLength = 2000

// A SyncRequest is a worker's heartbeat. The answer is every sched.Assignment that it
// holds, so a lost or repeated message does no harm.
type SyncRequest struct {
	sched.Sync
	// Held lists the tokens of the tasks that it is running or has queued, in order.
	Held []uint64 `json:"held,omitempty"`
	// Ahead is how many more tasks like its last it could soon start, beyond its slots.
	Ahead int `json:"ahead,omitempty"`
	// Format is the newest format of plans that the worker knows. Those that knew only versions
	// 1 and 2 send none.
	Format int `json:"format,omitempty"`
	// Last asks for an answer at once, because the worker is about to stop.
	Last bool `json:"last,omitempty"`
}

// An Error is the body of a response that is no success.
type Error struct {
	Status  int    `json:"-"`
	Code    string `json:"code"`
	Message string `json:"error"`
}

func (e *Error) Error() string { return e.Message }

// CodeUnavailable tells a caller to ask again, or to ask another coordinator.
const CodeUnavailable = "unavailable"

// Unavailable returns an Error with that code.
func Unavailable(message string) *Error {
	return &Error{Status: http.StatusServiceUnavailable, Code: CodeUnavailable, Message: message}
}

// IsUnavailable reports whether err is such an Error.
func IsUnavailable(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.Code == CodeUnavailable
}

// A Conn makes requests to coordinators.
type Conn struct {
	*http.Transport
	Scheme string
}

// DialTimeout is short, because there is usually another coordinator to try.
const DialTimeout = 2 * time.Second

// NewConn returns a Conn that uses mutual TLS if it has a credential.
func NewConn(credential *cluster.Credential) *Conn {
	c := &Conn{Scheme: "http", Transport: &http.Transport{
		DialContext: (&net.Dialer{Timeout: DialTimeout}).DialContext, TLSHandshakeTimeout: 2 * DialTimeout, IdleConnTimeout: time.Minute,
		MaxIdleConnsPerHost: 16,
		// Planning may keep an answer waiting for minutes, so only pings can tell a dead peer.
		ForceAttemptHTTP2: true, HTTP2: &http.HTTP2Config{SendPingTimeout: time.Second, PingTimeout: 3 * time.Second},
	}}
	if credential != nil {
		c.Scheme, c.TLSClientConfig = "https", credential.TLS()
	}
	return c
}

// A Call is one request.
type Call struct {
	Method, Path string
	Header       http.Header
	// In is sent as JSON, and Out filled from it. Either may be nil.
	In, Out any
}

// Do makes a call, and returns the leader's address if the answer names it. A refusal,
// also of the credential, is an *Error.
func (c *Conn) Do(ctx context.Context, address string, call Call) (leader string, err error) {
	var body []byte
	if call.In != nil {
		body, err = json.Marshal(call.In)
		if err != nil {
			return "", &Error{Code: "invalid", Message: err.Error()}
		}
	}
	request, err := http.NewRequestWithContext(ctx, call.Method, c.Scheme+"://"+address+call.Path, bytes.NewReader(body))
	if err != nil {
		return "", &Error{Code: "invalid", Message: fmt.Sprintf("%s is not a HOST:PORT", address)}
	}
	if call.Header != nil {
		request.Header = call.Header.Clone()
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := c.RoundTrip(request)
	if err != nil {
		return "", explain(address, err)
	}
	defer response.Body.Close()
	body, err = io.ReadAll(response.Body)
	if err != nil {
		return "", err
	}
	if response.StatusCode/100 == 2 {
		if call.Out != nil {
			err = json.Unmarshal(body, call.Out)
		}
		return response.Header.Get(LeaderHeader), err
	}
	refusal := &Error{Status: response.StatusCode}
	if bytes.Contains(body, []byte("HTTP request to an HTTPS server")) {
		refusal.Code, refusal.Message = "forbidden", address+" needs a credential: pass --secret FILE, or set MINWISE_SECRET"
	} else if json.Unmarshal(body, refusal) != nil || refusal.Code == "" {
		refusal.Code, refusal.Message = "unknown", fmt.Sprintf("%s answered %s: is that a coordinator's --listen address?", address, response.Status)
	}
	return "", refusal
}

func explain(address string, err error) error {
	_, unknownServer := errors.AsType[*tls.CertificateVerificationError](err)
	if _, plain := errors.AsType[tls.RecordHeaderError](err); plain {
		return &Error{Code: "forbidden", Message: address + " does not use a secret: leave out --secret"}
	} else if unknownServer {
		return &Error{Code: "forbidden", Message: address + " belongs to a cluster with another secret: check --secret"}
	} else if strings.Contains(err.Error(), "remote error: tls:") {
		return &Error{Code: "forbidden", Message: fmt.Sprintf("%s refused the credential, which may have expired: %v", address, err)}
	}
	return err
}
