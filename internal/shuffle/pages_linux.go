package shuffle

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePage = 2 << 20

// allocate returns an empty buffer, and asks for huge pages under it. Go's heap grows by
// whole ones, so the request may cover the buffer's neighbours. In a virtual machine,
// faulting in small pages took a seventh of a job's CPU time.
func allocate[T any](capacity int) []T {
	buffer := make([]T, capacity)
	if size := uintptr(capacity) * unsafe.Sizeof(*new(T)); size >= slabSize {
		start := uintptr(unsafe.Pointer(&buffer[0]))
		from, to := start&^(hugePage-1), (start+size+hugePage-1)&^(hugePage-1)
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_HUGEPAGE) // only a hint
	}
	return buffer[:0]
}
