package storage

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"syscall"
	"testing"
	"time"
)

// SetFirstPartSize makes the parts of uploads small for the length of a test.
func SetFirstPartSize(t *testing.T, size int) {
	before := firstPartSize
	firstPartSize = size
	t.Cleanup(func() { firstPartSize = before })
}

// forgetfulNFS makes each link twice, as a client does whose first answer was lost.
type forgetfulNFS struct{ host }

func (n forgetfulNFS) Link(from, to string) error {
	_ = n.host.Link(from, to)
	return syscall.EEXIST
}

// MoveNewOnNFS is the last step of PutNew on such a file system.
func MoveNewOnNFS(from, to string) error { return moveNew(forgetfulNFS{}, from, to) }

// Paced returns a function that makes one request of a server at the given rate.
func Paced(server http.RoundTripper, perSecond float64) func(*testing.T) {
	p := newPace(perSecond)
	return func(t *testing.T) {
		response, err := p.send(server, new(http.Request).WithContext(t.Context()))
		if err != nil || response.Body.Close() != nil {
			t.Error(err)
		}
	}
}

// NewS3Behind returns the S3 store of the environment, whose requests go to a handler, and to no host.
func NewS3Behind(t *testing.T, handler http.HandlerFunc) Store {
	s, err := newS3(Options{RetryFor: time.Second, StallTimeout: time.Second, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	s.transport = handlerTransport(handler)
	return s
}

type handlerTransport http.HandlerFunc

func (h handlerTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	recorder := httptest.NewRecorder()
	h(recorder, r)
	response := recorder.Result()
	response.Request = r
	return response, nil
}
