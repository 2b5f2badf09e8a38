//go:build !purego

package memory

import "unsafe"

const cacheLine = 64

// CopyUncached is copy for bytes that a device will read next, and not the CPU. It does not fetch the
// memory that it overwrites. The slices must not overlap.
func CopyUncached(dst, src []byte) int {
	// A shorter copy does not repay the wait for its stores.
	const least = 4 << 10
	n := min(len(dst), len(src))
	if n < least {
		return copy(dst, src)
	}
	start := int(-uintptr(unsafe.Pointer(&dst[0])) % cacheLine)
	end := n - (n-start)%cacheLine
	copy(dst[:start], src)
	copyLines(dst[start:end], src[start:end])
	copy(dst[end:], src[end:])
	return n
}

// copyLines fills one or more whole cache lines with non-temporal stores.
//
//go:noescape
func copyLines(dst, src []byte)
