//go:build !linux && !darwin

package meter

import "time"

// CPU runs work and returns the time that it took, for want of a thread clock.
func CPU(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}
