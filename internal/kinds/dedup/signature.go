package dedup

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/sketch"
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

// spread puts the four bits of a value sixteen places apart.
var spread = func() (table [16]uint64) {
	for v := range uint64(len(table)) {
		table[v] = v&1 | v&2<<15 | v&4<<30 | v&8<<45
	}
	return table
}()

// appendSignature takes values of the given width.
func appendSignature(dst []byte, values []uint32, width int) []byte {
	var reduced [blockValues]uint32
	for chunk := range slices.Chunk(values, blockValues) {
		shift := width - signatureBits
		if width == 32 {
			chunk, shift = sketch.MinHash(chunk).AppendBits(reduced[:0], signatureBits), 0
		}
		var planes [blockBytes]byte
		for i := 0; i < len(chunk); i += 16 {
			var sixteen uint64
			for j, value := range chunk[i:min(i+16, len(chunk))] {
				sixteen |= spread[value>>(shift&31)&15] << (j & 15)
			}
			for plane := range signatureBits {
				binary.LittleEndian.PutUint16(planes[16*plane+i/8:], uint16(sixteen>>(16*plane)))
			}
		}
		dst = append(dst, planes[:]...)
	}
	return dst
}

// differences counts the values in which two blocks differ.
func (a *block) differences(b *block) int {
	return bits.OnesCount64((a[0]^b[0])|(a[2]^b[2])|(a[4]^b[4])|(a[6]^b[6])) +
		bits.OnesCount64((a[1]^b[1])|(a[3]^b[3])|(a[5]^b[5])|(a[7]^b[7]))
}

// appendPayload appends what screen needs of a document: its signature, and its first values.
func (t task) appendPayload(dst shuffle.Record, values []uint32) shuffle.Record {
	dst = appendSignature(dst, values, t.job.BandBits)
	return append(dst, memory.Bytes(values[:min(routeValues, len(values))])...)
}
