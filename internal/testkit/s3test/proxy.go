package s3test

import (
	"bytes"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minwise/minwise"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Fault is what the proxy does to one request.
type Fault int

// The faults.
const (
	None Fault = iota
	// Refuse answers 503 without asking the server.
	Refuse
	// Cut closes the connection halfway through the response.
	Cut
	// Stall goes silent halfway through the response.
	Stall
	// Lose lets the server act, and drops its answer.
	Lose
)

// A Proxy stands in front of a server.
type Proxy struct {
	URL              string
	Requests, Faults atomic.Int64
}

// RunTroubled runs a job through a proxy that brings it at least 100 faults, and reads its result.
func (s *Server) RunTroubled(t *testing.T, spec job.Spec, seed uint64, stall time.Duration, threads int) *jobtest.Result {
	t.Helper()
	proxy := s.Proxy(t, 0, Mix(seed))
	store, err := storage.New(storage.Options{StallTimeout: stall})
	jobtest.Must(t, err)
	_, err = minwise.Run(t.Context(), spec, minwise.WithStore(store), minwise.WithThreads(threads))
	jobtest.Must(t, err)
	if proxy.Faults.Load() < 100 {
		t.Errorf("only %d faults were injected", proxy.Faults.Load())
	}
	t.Setenv("AWS_ENDPOINT_URL", s.URL)
	return jobtest.Read(t, spec.Out)
}

// Mix picks faults at random: 30% refused, and a few of each other kind.
func Mix(seed uint64) func(*http.Request) Fault {
	var mu sync.Mutex
	rng := rand.New(rand.NewPCG(seed, 503))
	return func(*http.Request) Fault {
		mu.Lock()
		defer mu.Unlock()
		switch n := rng.IntN(100); {
		case n < 30:
			return Refuse
		case n < 35:
			return Cut
		case n < 37:
			return Lose
		case n < 38:
			return Stall
		}
		return None
	}
}

// Proxy starts a proxy that delays every request and treats it as choose says, and
// points this process's AWS settings at it.
func (s *Server) Proxy(t testing.TB, latency time.Duration, choose func(*http.Request) Fault) *Proxy {
	t.Helper()
	p := NewProxy(t, s.URL, latency, choose)
	t.Setenv("AWS_ENDPOINT_URL", p.URL)
	return p
}

// NewProxy starts such a proxy in front of any HTTP server on loopback.
func NewProxy(t testing.TB, target string, latency time.Duration, choose func(*http.Request) Fault) *Proxy {
	t.Helper()
	p, upstream := new(Proxy), &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: 64}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.Requests.Add(1)
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return
		}
		time.Sleep(latency)
		fault := choose(r)
		if fault != None {
			p.Faults.Add(1)
		}
		if fault == Refuse {
			http.Error(w, "<Error><Code>SlowDown</Code></Error>", http.StatusServiceUnavailable)
			return
		}
		// The Host header stays, since it is signed.
		out := r.Clone(r.Context())
		out.RequestURI, out.URL.Scheme, out.URL.Host = "", "http", strings.TrimPrefix(target, "http://")
		out.Body = http.NoBody
		if len(body) > 0 {
			out.Body = io.NopCloser(bytes.NewReader(body))
		}
		response, err := upstream.RoundTrip(out)
		if err != nil {
			panic(http.ErrAbortHandler)
		}
		defer response.Body.Close()
		if fault != Lose {
			maps.Copy(w.Header(), response.Header)
			w.WriteHeader(response.StatusCode)
			if fault == None {
				_, _ = io.Copy(w, response.Body)
				return
			}
			_, _ = io.CopyN(w, response.Body, response.ContentLength/2)
			_ = http.NewResponseController(w).Flush()
		}
		if fault == Stall && response.ContentLength > 0 && r.Method != http.MethodHead {
			<-r.Context().Done()
		}
		panic(http.ErrAbortHandler)
	}))
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
		upstream.CloseIdleConnections()
	})
	p.URL = server.URL
	return p
}
