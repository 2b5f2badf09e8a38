package dedup

import (
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text/simd"
)

// A signature holds four bits of each sketch value, in blocks of 128 values. A block
// is four planes of two words, each plane with one bit of every value, so two blocks
// are compared in a dozen instructions.
type block [2 * signatureBits]uint64

const (
	blockValues = 128
	blockBytes  = 64
	// routeValues is how many sketch values choose the task that verifies a bucket group.
	routeValues = 2
)

func blocksFor(hashes int) int { return (hashes + blockValues - 1) / blockValues }

// A signer makes what screen needs of a document.
type signer struct {
	// factor brings a value's four bits to its top.
	factor uint32
	// padded is for a last block that is not full.
	padded  [blockValues]uint32
	planes  [blockBytes]byte
	payload []byte
}

// newSigner is for values of the given width. It mixes whole ones as sketch.MinHash.AppendBits does.
func newSigner(width int) *signer {
	if width == 32 {
		return &signer{factor: 0x9e3779b1}
	}
	return &signer{factor: 1 << (32 - width)}
}

// sign returns a sketch's signature and then its first values. They last until the next call.
func (s *signer) sign(values []uint32) []byte {
	s.payload = s.payload[:0]
	for chunk := range slices.Chunk(values, blockValues) {
		if len(chunk) < blockValues {
			copy(s.padded[:], chunk)
			chunk = s.padded[:]
		}
		simd.Best.Planes(&s.planes, (*[blockValues]uint32)(chunk), s.factor)
		s.payload = append(s.payload, s.planes[:]...)
	}
	s.payload = append(s.payload, memory.Bytes(values[:min(routeValues, len(values))])...)
	return s.payload
}

// differences counts the values in which two blocks differ.
func (a *block) differences(b *block) int {
	return bits.OnesCount64((a[0]^b[0])|(a[2]^b[2])|(a[4]^b[4])|(a[6]^b[6])) +
		bits.OnesCount64((a[1]^b[1])|(a[3]^b[3])|(a[5]^b[5])|(a[7]^b[7]))
}
