package storage

import (
	"net/http"
	"syscall"
	"testing"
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
