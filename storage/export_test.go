package storage

import (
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
