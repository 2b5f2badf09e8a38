//go:build unix

package local

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"syscall"
	"time"

	"github.com/minwise/minwise/internal/store/location"
)

// lockSeries makes a second copy of a command wait for the first. It only saves work:
// where there are no locks, as in S3, both copies run the same plan.
func lockSeries(ctx context.Context, folder string, log *slog.Logger) (unlock func(), err error) {
	if location.IsS3(folder) {
		return func() {}, nil
	}
	_, absent := os.Stat(folder)
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return nil, err
	}
	dir, err := os.Open(folder)
	if err != nil {
		return nil, err
	}
	unlock = func() {
		if absent != nil {
			_ = os.Remove(folder) // only if nothing was written
		}
		_ = dir.Close()
	}
	for tries := 0; errors.Is(syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK); tries++ {
		if tries == 0 {
			log.Warn("waiting for another minwise that is working in this series", "folder", folder)
		}
		select {
		case <-time.After(100 * time.Millisecond):
		case <-ctx.Done():
			unlock()
			return nil, ctx.Err()
		}
	}
	return unlock, nil
}
