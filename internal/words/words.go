//go:build 386 || amd64 || arm || arm64 || loong64 || mips64le || mipsle || ppc64le || riscv64 || wasm

// Package words views numbers as their stored, little-endian bytes without
// copying. minwise does not build for big-endian CPUs.
package words

import "unsafe"

// Bytes returns the memory of xs.
func Bytes[T uint32 | uint64](xs []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(xs))), len(xs)*int(unsafe.Sizeof(T(0))))
}
