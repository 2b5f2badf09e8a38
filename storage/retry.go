package storage

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/minwise/minwise/internal/store/meter"
)

const (
	firstWait = 25 * time.Millisecond
	longWait  = 15 * time.Second
	// unreachedRetry is the patience with a server that has never answered,
	// which is more often mistyped than down.
	unreachedRetry = 15 * time.Second
)

// A backoff paces the retries of one failing operation.
type backoff struct {
	since time.Time
	limit time.Duration
}

// A server is what requests go to, as far as retries need to know.
type server struct {
	options  Options
	address  string
	advice   string // for when it stays unavailable
	answered atomic.Bool
}

// pause sleeps after a failure that may pass, or returns the error to give up with.
func (s *server) pause(ctx context.Context, b *backoff, op, name string, cause error) error {
	if b.since.IsZero() {
		*b = backoff{since: time.Now(), limit: firstWait}
	}
	patience := s.options.RetryFor
	if !s.answered.Load() {
		patience = min(patience, unreachedRetry)
	}
	spent := time.Since(b.since)
	if spent >= patience {
		return fmt.Errorf("%s %s: %w at %s after %s of retries (%s): %s",
			op, name, ErrUnavailable, s.address, spent.Round(time.Second), cause.Error(), s.advice)
	}
	if b.limit > 2*time.Second {
		s.options.Logger.Warn("retrying", "op", op, "object", name, "for", spent.Round(time.Second), "error", cause)
	}
	wait := min(rand.N(b.limit), patience-spent)
	b.limit = min(2*b.limit, longWait)
	return sleep(ctx, wait)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// passingStatus reports whether a request that got an HTTP status may succeed later.
func passingStatus(status int) bool {
	return status >= 500 && status != http.StatusNotImplemented || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout
}

// passingFault reports whether a request that got no whole answer may succeed later.
func passingFault(err error) bool {
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok || errors.Is(err, http.ErrSchemeMismatch) {
		return false
	}
	_, network := errors.AsType[net.Error](err)
	return network || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF)
}

func newTransport(options Options) *http.Transport {
	dialer := net.Dialer{Timeout: options.StallTimeout}
	return &http.Transport{
		Proxy: http.ProxyFromEnvironment,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dialer.DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return watchedConn{conn, options.StallTimeout}, nil
		},
		MaxIdleConnsPerHost: 256,
		// An object stored with Content-Encoding: gzip must arrive as it is.
		DisableCompression: true,
	}
}

// A watchedConn fails once no byte has moved either way for a while, so a stall
// is noticed at any point of a request, however long a healthy one takes.
type watchedConn struct {
	net.Conn
	timeout time.Duration
}

func (c watchedConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.timeout)) // a closed connection fails below
	return c.Conn.Read(p)
}

func (c watchedConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.timeout))
	return c.Conn.Write(p)
}

// A rangeReader streams a range, and picks it up where it broke off.
type rangeReader struct {
	ctx          context.Context
	object       Object
	offset, left int64 // left is negative while the object's size is not known

	// connect requests what is left. It sets body, and pins object to the version that it got.
	connect func(*rangeReader) error
	// wait sleeps after the body has failed, or returns the error to give up with.
	wait func(b *backoff, cause error) error

	body    io.ReadCloser
	backoff backoff
}

// open makes the first request.
func (r *rangeReader) open() (io.ReadCloser, error) {
	if r.left == 0 {
		return r, nil
	}
	if err := r.connect(r); err != nil {
		return nil, err
	}
	return r, nil
}

// header returns the Range header for what is left, or "" for a whole object.
func (r *rangeReader) header() string {
	switch {
	case r.left > 0:
		return fmt.Sprintf("bytes=%d-%d", r.offset, r.offset+r.left-1)
	case r.offset > 0:
		return fmt.Sprintf("bytes=%d-", r.offset)
	}
	return ""
}

func (r *rangeReader) Read(p []byte) (int, error) {
	for r.left != 0 {
		if r.body == nil {
			if err := r.connect(r); err != nil {
				return 0, err
			}
		}
		if r.left > 0 {
			p = p[:min(int64(len(p)), r.left)]
		}
		n, err := r.body.Read(p)
		r.offset += int64(n)
		r.left -= int64(n)
		meter.From(r.ctx).BytesRead.Add(int64(n))
		if n > 0 || err == nil {
			r.backoff = backoff{}
			return n, nil
		}
		if r.left < 0 && errors.Is(err, io.EOF) {
			break
		}
		_ = r.Close()
		if err := r.wait(&r.backoff, err); err != nil {
			return 0, err
		}
	}
	return 0, io.EOF
}

func (r *rangeReader) Close() error {
	if r.body != nil {
		_ = r.body.Close() // what was read is already whole
		r.body = nil
	}
	return nil
}
