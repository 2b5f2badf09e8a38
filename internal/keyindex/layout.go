package keyindex

import (
	"encoding/binary"
	"math/bits"
	"sort"
)

// A layout says how the entries of a segment's blocks are stored: each as its key's distance from
// the block's first key, and then its document, both with the highest byte first.
type layout struct {
	blocks           int64 // in all files
	keySize, docSize int
}

func newLayout(blocks int64, runs []Run) layout {
	var documents int64
	for _, run := range runs {
		documents += run.Documents
	}
	sizeOf := func(n int64) int { return max((bits.Len64(uint64(n))+7)/8, 1) }
	return layout{blocks, sizeOf(1<<keyBits/blocks + 1), sizeOf(documents)}
}

func (s *Segment) layout() layout { return newLayout(s.Files[0].Blocks*int64(len(s.Files)), s.Runs) }

func (l layout) entries(block []byte) int { return len(block) / (l.keySize + l.docSize) }

// field loads eight bytes, which a block's capacity allows anywhere in it.
func field(block []byte, offset, size int) uint64 {
	return binary.BigEndian.Uint64(block[offset:offset+8]) >> ((64 - 8*size) & 63)
}

func (l layout) distance(block []byte, i int) Key {
	return Key(field(block, i*(l.keySize+l.docSize), l.keySize))
}

func (l layout) doc(block []byte, i int) int64 {
	return int64(field(block, i*(l.keySize+l.docSize)+l.keySize, l.docSize))
}

// search returns the place of the first of a block's n entries that is at or after a distance. Keys
// are spread evenly, so three guesses come close. Those and the count around the last take no branch,
// which lets the CPU search for several keys at once.
func (l layout) search(block []byte, n int, distance Key) int {
	const near, mostEntries = 8, 1 << 14 // more could overflow
	if n >= near && n < mostEntries {
		slope := l.blocks * int64(n)
		guess := min(int(int64(distance)*slope>>keyBits), n-1)
		guess = min(max(guess+int(int64(distance-l.distance(block, guess))*slope>>keyBits), 0), n-1)
		guess += int(int64(distance-l.distance(block, guess)) * slope >> keyBits)
		first := min(max(guess+1-near/2, 0), n-near)
		place := first
		for i := range near {
			place += int((l.distance(block, first+i) - distance) >> 63)
		}
		if uint(place-first-1) < near-1 || place == 0 || place == n {
			return place
		}
	}
	return sort.Search(n, func(i int) bool { return l.distance(block, i) >= distance })
}
