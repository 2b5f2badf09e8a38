// Package memory allocates and pools large buffers, and views numbers as bytes.
package memory

import "unsafe"

// large is the size from which a buffer is worth a system call.
const large = 128 << 10

// Make returns an empty buffer of the given capacity, on huge pages where the system has them. It is for
// tables that are read in no order. A buffer that is filled in order gains nothing, and can cost a tenth of
// a job: a virtual machine gives its free huge pages back to the host, and is slow to get them again.
func Make[T any](capacity int) []T {
	buffer := make([]T, capacity)
	if size := uintptr(capacity) * unsafe.Sizeof(*new(T)); size >= large {
		advise(uintptr(unsafe.Pointer(&buffer[0])), size)
	}
	return buffer[:0]
}

// Grow is slices.Grow for a buffer that may become large. It takes fewer steps, and so leaves
// less garbage, but never adds over 16 MiB that were not asked for. It asks for no huge pages, since
// much of such a buffer is never used.
func Grow[T any](buffer []T, n int) []T {
	if cap(buffer)-len(buffer) >= n {
		return buffer
	}
	return grow(buffer, n)
}

func grow[T any](buffer []T, n int) []T {
	need := len(buffer) + n
	return append(make([]T, 0, need+min(need, 16<<20/int(unsafe.Sizeof(*new(T))))), buffer...)
}
