package exact

import (
	"encoding/binary"
	"math/bits"

	"github.com/minwise/minwise/internal/memory"
)

// An Index finds the elements of one set by hashing, which is several times quicker than
// sorting them.
type Index struct {
	set   []uint64
	slots []uint32 // an element's position plus 1
	shift int
}

func element(set []byte, i int) uint64 { return binary.LittleEndian.Uint64(set[8*i : 8*i+8]) }

// Compact removes the repeats from shingles in place, keeps the order of the rest, and indexes them.
func (x *Index) Compact(shingles []uint64) []uint64 {
	x.reset(shingles)
	x.add(shingles)
	return x.set
}

// reset starts an empty set in the memory of some shingles, with room for all of them.
func (x *Index) reset(shingles []uint64) {
	// A sparse index has few collisions to mispredict, while it fits the cache.
	n := len(shingles)
	width := bits.Len(uint(min(4*n, max(n+n/4, 1<<17))))
	x.slots = memory.Grow(x.slots[:0], 1<<width)[:1<<width]
	clear(x.slots)
	x.shift = 64 - width
	x.set = shingles[:0:n]
}

// add takes the next of those shingles.
func (x *Index) add(shingles []uint64) {
	set, slots, size, shift := x.set[:cap(x.set)], x.slots, uint32(len(x.set)), x.shift&63
	for _, shingle := range shingles {
		for slot := int(shingle >> shift); ; slot = (slot + 1) & (len(slots) - 1) {
			if at := slots[slot]; at == 0 {
				set[size] = shingle
				size++
				slots[slot] = size
				break
			} else if set[at-1] == shingle {
				break
			}
		}
	}
	x.set = set[:size]
}

// position returns where a shingle is in the set, or -1.
func (x *Index) position(shingle uint64) int {
	slot := int(shingle >> (x.shift & 63))
	for x.slots[slot] != 0 && x.set[x.slots[slot]-1] != shingle {
		slot = (slot + 1) & (len(x.slots) - 1)
	}
	return int(x.slots[slot]) - 1
}

// shared counts the elements of another set that are in the indexed one, or returns 0
// once more than missing of them are not. Near-duplicates share long runs in the same
// order, which need no lookups.
func (x *Index) shared(other []byte, missing int) int {
	set, slots, shift := x.set, x.slots, x.shift&63
	n, missed := len(other)/8, 0
	for i := 0; i < n; {
		shingle := element(other, i)
		i++
		slot := int(shingle >> shift)
		for slots[slot] != 0 && set[slots[slot]-1] != shingle {
			slot = (slot + 1) & (len(slots) - 1)
		}
		if slots[slot] != 0 {
			i += commonRun(set[slots[slot]:], other[8*i:])
			continue
		}
		missed++
		if missed > missing {
			return 0
		}
	}
	return n - missed
}

// commonRun counts the elements with which both lists start.
func commonRun(a []uint64, b []byte) int {
	n, i := min(len(a), len(b)/8), 0
	for ; i+4 <= n; i += 4 {
		x, y := (*[4]uint64)(a[i:]), (*[32]byte)(b[8*i:])[:]
		if (x[0]^element(y, 0))|(x[1]^element(y, 1))|(x[2]^element(y, 2))|(x[3]^element(y, 3)) != 0 {
			break
		}
	}
	for i < n && a[i] == element(b, i) {
		i++
	}
	return i
}
