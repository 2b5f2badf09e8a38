package dedup

import (
	"encoding/binary"
	"math/bits"

	"github.com/minwise/minwise/internal/memory"
)

// A keyLayout describes band keys, which are most of what a job shuffles for a short document.
//
// A band's hash chooses a section. The key is what the section does not tell of the hash, and then the
// band's number. In a batch, each key is in the low bits of a number whose high bits are the step from
// the previous document. If the job has keep keys, the document's comes before that number, in eight bytes.
type keyLayout struct {
	sections          int
	bandBits, keyBits int
	hasKeepKeys       bool
	// width is the bytes of a key and its step, and size those from one key to the next.
	width, size int
	// The masks choose the top bits of a hash that count, and those of its rest that go into the key.
	hashMask, restMask, maxStep uint64
}

const (
	// A hash is so long that at most one document in 2^chanceBits shares a bucket by chance, as far as
	// keySize allows. Screening drops such pairs, so they only cost time.
	chanceBits    = 7
	leastHashBits = 32
	// A step has room for 2^spareStepBits times the mean. A longer one starts a new batch.
	spareStepBits = 3
)

func bandBits(bands int) int { return bits.Len(uint(bands - 1)) }

// hashBits does not depend on the sections, so neither do the buckets.
func hashBits(documents int64, bands int) int {
	wanted := bits.Len64(uint64(documents)*uint64(bands)) + chanceBits
	return min(max(wanted, leastHashBits), 8*keySize-bandBits(bands))
}

// keyLayout has the sections of all partitions.
func (t task) keyLayout(b *banding) *keyLayout {
	bands, sections := b.bands(t.job), t.Plan.Partitions
	if b == shortBands {
		sections *= t.SieveSections().Each(t.documentsInPlay()*int64(bands), t.Plan.Partitions)
	}
	whole := keyLayout{bandBits: bandBits(bands), hasKeepKeys: t.HasKeepKeys()}
	whole.keyBits = hashBits(t.Map.Total(), bands) + whole.bandBits
	return whole.divide(sections, sections/bands)
}

// divide returns the layout that spreads the keys of one section over several, given the mean step in those.
func (l keyLayout) divide(sections, meanStep int) *keyLayout {
	l.sections = sections
	l.hashMask = topBits(l.keyBits - l.bandBits)
	l.keyBits -= bits.Len(uint(sections)) - 1
	l.restMask = topBits(l.keyBits - l.bandBits)
	stepBits := min(bits.Len(uint(meanStep))+spareStepBits, offsetBits)
	l.width = (l.keyBits + stepBits + 7) / 8
	l.size = l.width + 8*(l.stride()-1)
	l.maxStep = lowBits(8*l.width - l.keyBits)
	return &l
}

// stride is the words from one key of a keyList to the next.
func (l *keyLayout) stride() int {
	if l.hasKeepKeys {
		return 2
	}
	return 1
}

// A keyList is an unpacked batch. A word has a key in its top bits, and the document's offset from the base
// in its low ones. If the job has keep keys, each is a second word.
type keyList struct {
	base  int64
	words []uint64
}

const (
	offsetBits = 64 - 8*keySize
	maxOffset  = 1<<offsetBits - 1
)

func (l *keyLayout) key(word uint64) uint64 { return word >> ((64 - l.keyBits) & 63) }

func (l *keyLayout) band(key uint64) uint64 { return key & lowBits(l.bandBits) }

func (l *keyLayout) rankAt(list keyList, i int) rank {
	r := rank{Doc: list.base + int64(list.words[i]&maxOffset)}
	if l.hasKeepKeys {
		r.Key = list.words[i+1]
	}
	return r
}

// unpack returns the keys of a batch, in the memory of buffer.
func (l *keyLayout) unpack(buffer []uint64, b batch) keyList {
	size, stride := l.size, l.stride()
	count := b.count(size)
	words := memory.Grow(buffer[:0], count*stride)[:count*stride]
	mask, at, offset := lowBits(8*l.width), size-l.width, uint64(0)
	for i := uint(0); i < uint(len(words)); i += uint(stride) {
		word := bits.RotateLeft64(binary.LittleEndian.Uint64(b.data[at:at+8])&mask, -l.keyBits) + offset
		words[i], offset = word, word&maxOffset
		at += size
	}
	for i := 0; l.hasKeepKeys && i < count; i++ {
		words[2*i+1] = binary.LittleEndian.Uint64(b.data[i*size:])
	}
	return keyList{b.base, words}
}
