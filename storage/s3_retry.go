package storage

import (
	"context"
	"crypto/tls"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net"
	"net/http"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/store/meter"
)

const (
	firstWait = 25 * time.Millisecond
	longWait  = 15 * time.Second
	// unreachedRetry is the patience with an endpoint that has never answered,
	// which is more often mistyped than down.
	unreachedRetry = 15 * time.Second
)

// A backoff paces the retries of one failing operation.
type backoff struct {
	since time.Time
	limit time.Duration
}

// wait sleeps after a failure, or returns the error to give up with.
func (s *s3) wait(ctx context.Context, b *backoff, op, name string, cause error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if s.followRegion(name, cause) {
		return nil
	}
	if !transient(cause) {
		return s.explain(op, name, cause)
	}
	if b.since.IsZero() {
		*b = backoff{since: time.Now(), limit: firstWait}
	}
	patience := s.options.RetryFor
	if !s.answered.Load() {
		patience = min(patience, unreachedRetry)
	}
	spent := time.Since(b.since)
	if spent >= patience {
		return fmt.Errorf("%s %s: %w at %s after %s of retries (%s): check it and AWS_ENDPOINT_URL",
			op, name, ErrUnavailable, s.endpoint, spent.Round(time.Second), cause.Error())
	}
	if b.limit > 2*time.Second {
		s.options.Logger.Warn("retrying", "op", op, "object", name, "for", spent.Round(time.Second), "error", cause)
	}
	pause := min(rand.N(b.limit), patience-spent)
	b.limit = min(2*b.limit, longWait)
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// retry repeats a request until it succeeds or there is no hope left.
func (s *s3) retry(ctx context.Context, op, name string, request func(c *minio.Core, bucket, key string) error) error {
	bucket, key := location.SplitS3(name)
	for b := new(backoff); ; {
		client, err := s.client(bucket)
		if err != nil {
			return err
		}
		if err = request(client, bucket, key); err == nil {
			return nil
		}
		if err := s.wait(ctx, b, op, name, err); err != nil {
			return err
		}
	}
}

func transient(err error) bool {
	if response, ok := errors.AsType[minio.ErrorResponse](err); ok {
		switch response.Code {
		case "RequestTimeout", "SlowDown", "InternalError", "IncompleteBody", "ConditionalRequestConflict", "OperationAborted":
			return true
		}
		status := response.StatusCode
		return status >= 500 && status != http.StatusNotImplemented || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok || errors.Is(err, http.ErrSchemeMismatch) {
		return false
	}
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return false
	}
	_, network := errors.AsType[net.Error](err)
	_, cutXML := errors.AsType[*xml.SyntaxError](err)
	return network || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) || cutXML
}

// explain turns a final error into this package's terms.
func (s *s3) explain(op, name string, err error) error {
	response, _ := errors.AsType[minio.ErrorResponse](err)
	switch {
	case response.Code == "NoSuchBucket":
		err = fmt.Errorf("there is no such bucket at %s", s.endpoint)
	case response.StatusCode == http.StatusNotFound && response.Code != "NoSuchUpload":
		err = fs.ErrNotExist
	case response.StatusCode == http.StatusRequestedRangeNotSatisfiable:
		err = io.ErrUnexpectedEOF
	case response.StatusCode == http.StatusPreconditionFailed && op == "write":
		err = fs.ErrExist
	case response.StatusCode == http.StatusPreconditionFailed || errors.Is(err, ErrChanged):
		return fmt.Errorf("%s %w", name, ErrChanged)
	case response.StatusCode == http.StatusForbidden && s.credentials == nil:
		err = fmt.Errorf("%w, and there are no credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY or AWS_PROFILE, "+
			"or pass --instance-role to use this machine's role", fs.ErrPermission)
	case response.StatusCode == http.StatusForbidden:
		err = fmt.Errorf("%w (%s): check the AWS credentials and their rights to this bucket", fs.ErrPermission, response.Code)
	}
	return fmt.Errorf("%s %s: %w", op, name, err)
}

// A transport counts requests, and notes that the endpoint is real.
type transport struct {
	*http.Transport
	store *s3
}

func newTransport(s *s3) transport {
	dialer := net.Dialer{Timeout: s.options.StallTimeout}
	return transport{store: s, Transport: &http.Transport{
		Proxy: http.ProxyFromEnvironment,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dialer.DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return watchedConn{conn, s.options.StallTimeout}, nil
		},
		MaxIdleConnsPerHost: 256,
		// An object stored with Content-Encoding: gzip must arrive as it is.
		DisableCompression: true,
	}}
}

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) {
	meter.From(r.Context()).Requests.Add(1)
	response, err := t.Transport.RoundTrip(r)
	if err == nil {
		t.store.answered.Store(true)
	}
	return response, err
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
