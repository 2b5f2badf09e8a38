//go:build !purego

package simd

//go:noescape
func minHashNEON(dst, a, b *[Lanes]uint32, xs []uint64)

// Every arm64 CPU that Go runs on has NEON.
func vectorised() []Kernels {
	neon := plain
	neon.Name, neon.MinHash = "neon", minHashNEON
	return []Kernels{neon}
}
