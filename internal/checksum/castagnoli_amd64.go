//go:build !purego

package checksum

import (
	"hash/crc32"

	"golang.org/x/sys/cpu"
)

// stepSize is the bytes of the kernel's four vectors.
const stepSize = 256

var hasAVX512 = cpu.X86.HasAVX512F && cpu.X86.HasAVX512VPCLMULQDQ && cpu.X86.HasSSE42

func update(sum uint32, data []byte) uint32 {
	if len(data) < stepSize || !hasAVX512 {
		return crc32.Update(sum, castagnoli, data)
	}
	return ^foldAVX512(^sum, data, &factors)
}

// factors holds those that move 16 bytes forward by four vectors, and by one.
var factors = [2][2]uint64{factorsFor(crc32.Castagnoli, stepSize), factorsFor(crc32.Castagnoli, stepSize/4)}

// factorsFor returns a factor for each half of 16 bytes. The sum of the two carry-less products has
// the same effect on the checksum as those bytes, if it is added to the data at the given distance.
func factorsFor(polynomial uint64, distance int) [2]uint64 {
	return [2]uint64{powerOfX(polynomial, 8*distance+31), powerOfX(polynomial, 8*distance-33)}
}

// powerOfX returns x^n modulo the polynomial, with the highest power in the lowest bit.
func powerOfX(polynomial uint64, n int) uint64 {
	power := uint64(1) << 31
	for range n {
		power = power>>1 ^ power&1*polynomial
	}
	return power
}

// foldAVX512 takes at least stepSize bytes. It does not invert the state.
//
//go:noescape
func foldAVX512(state uint32, data []byte, factors *[2][2]uint64) uint32
