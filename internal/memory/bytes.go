//go:build 386 || amd64 || arm || arm64 || loong64 || mips64le || mipsle || ppc64le || riscv64 || wasm

package memory

import "unsafe"

// Bytes returns the memory of xs, which is their stored, little-endian form. minwise does
// not build for big-endian CPUs.
func Bytes[T bool | int64 | ~uint32 | ~uint64](xs []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(xs))), len(xs)*int(unsafe.Sizeof(*new(T))))
}

// Words copies numbers in their stored form to the memory of buffer, and returns them.
func Words(buffer []uint64, stored []byte) []uint64 { return AppendWords(buffer[:0], stored) }

// AppendWords appends numbers that are given in their stored form.
func AppendWords[T ~uint64](words []T, stored []byte) []T {
	n := len(words)
	words = Grow(words, len(stored)/8)[:n+len(stored)/8]
	copy(Bytes(words[n:]), stored)
	return words
}

// View returns some memory as elements that hold no pointers. It need not be aligned for them on amd64
// and arm64, which are all that minwise is released for.
func View[T any](data []byte) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(data))), len(data)/int(unsafe.Sizeof(*new(T))))
}
