//go:build purego || !(amd64 || arm64)

package simd

func vectorised() []Kernels { return nil }
