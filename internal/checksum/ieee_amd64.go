//go:build !purego

package checksum

import (
	"hash/crc32"

	"golang.org/x/sys/cpu"
)

// foldSize is the bytes of the four vectors of foldAVX2.
const foldSize = 128

// With AVX-512, hash/crc32 has a wider kernel of its own.
var hasIEEEKernel = cpu.X86.HasAVX2 && cpu.X86.HasVPCLMULQDQ && !hasAVX512

var ieeeFactors = factorsFor(crc32.IEEE, foldSize)

func updateIEEE(sum uint32, data []byte) uint32 {
	if len(data) >= 8*foldSize && hasIEEEKernel {
		whole := len(data) / foldSize * foldSize
		var folded [foldSize]byte
		foldAVX2(&folded, ^sum, data[:whole], &ieeeFactors)
		// The state is now part of folded, so the library must start from none. It inverts what it is given.
		sum, data = crc32.Update(^uint32(0), crc32.IEEETable, folded[:]), data[whole:]
	}
	return crc32.Update(sum, crc32.IEEETable, data)
}

// foldAVX2 reduces a state and a positive multiple of foldSize bytes to foldSize bytes with the same checksum.
//
//go:noescape
func foldAVX2(folded *[foldSize]byte, state uint32, data []byte, factors *[2]uint64)
