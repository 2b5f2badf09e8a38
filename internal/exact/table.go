package exact

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"sync"
)

// A table is a set in the order of its first occurrences, with a hash index.
type table struct {
	set   []uint64
	slots []uint32 // an element's position plus 1
	shift int
}

var tables = sync.Pool{New: func() any { return new(table) }}

func element(set []byte, i int) uint64 { return binary.LittleEndian.Uint64(set[8*i : 8*i+8]) }

func (t *table) load(shingles []byte) {
	// A sparse index has few collisions to mispredict, while it fits the cache.
	n := len(shingles) / 8
	width := bits.Len(uint(min(4*n, max(n+n/2, 1<<17))))
	t.slots = slices.Grow(t.slots[:0], 1<<width)[:1<<width]
	clear(t.slots)
	t.shift = 64 - width

	set, slots, size, shift := slices.Grow(t.set[:0], n)[:n], t.slots, uint32(0), t.shift&63
	for i := range n {
		x := element(shingles, i)
		for slot := int(x >> shift); ; slot = (slot + 1) & (len(slots) - 1) {
			if at := slots[slot]; at == 0 {
				set[size] = x
				size++
				slots[slot] = size
				break
			} else if set[at-1] == x {
				break
			}
		}
	}
	t.set = set[:size]
}

// shared counts the elements of another set that are in t, or returns 0 once more
// than missing of them are not. Near-duplicates share long runs in the same order,
// which need no lookups.
func (t *table) shared(other []byte, missing int) int {
	set, slots, shift := t.set, t.slots, t.shift&63
	n, missed := len(other)/8, 0
	for i := 0; i < n; {
		x := element(other, i)
		i++
		slot := int(x >> shift)
		for slots[slot] != 0 && set[slots[slot]-1] != x {
			slot = (slot + 1) & (len(slots) - 1)
		}
		if slots[slot] == 0 {
			if missed++; missed > missing {
				return 0
			}
			continue
		}
		for _, y := range set[slots[slot]:] {
			if i == n || element(other, i) != y {
				break
			}
			i++
		}
	}
	return n - missed
}
