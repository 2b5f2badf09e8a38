//go:build linux || darwin

package meter

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// CPU runs work and returns the CPU time of its goroutine. That leaves out the
// garbage collector's workers and the HTTP transport.
func CPU(work func()) time.Duration {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	now := func() time.Duration {
		var t unix.Timespec
		_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &t) // this clock always exists
		return time.Duration(t.Nano())
	}
	start := now()
	work()
	return now() - start
}
