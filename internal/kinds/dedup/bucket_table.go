package dedup

import "github.com/minwise/minwise/internal/memory"

// A bucketTable is a hash table of buckets by their key. Its memory passes from task to task.
type bucketTable struct {
	buckets []bucket
	// memberships is for its user, who gives each bucket one.
	memberships []membership
	// slots holds the places of the buckets, plus 1.
	slots []uint32
}

type bucket struct {
	key uint64
	// first is the best member to keep, and last the one that was added last.
	first      rank
	last, size int64
}

var bucketTables memory.Pool[bucketTable]

func (t *bucketTable) reset() {
	t.buckets = t.buckets[:0]
	t.slots = zeroed(t.slots, max(len(t.slots), 1<<10))
}

// slot returns that of a key, or the empty one where it would go.
func (t *bucketTable) slot(key uint64) *uint32 {
	for i := key * 0xd1342543de82ef95 >> 32; ; i++ {
		if slot := &t.slots[i&uint64(len(t.slots)-1)]; *slot == 0 || t.buckets[*slot-1].key == key {
			return slot
		}
	}
}

// add puts a document in the bucket of a key, and returns the bucket's place.
func (t *bucketTable) add(key uint64, member rank) uint32 {
	slot := t.slot(key)
	if *slot == 0 {
		t.buckets = memory.Grow(t.buckets, 1)[:len(t.buckets)+1]
		b := &t.buckets[len(t.buckets)-1]
		b.key, b.first, b.last, b.size = key, member, member.Doc, 1
		*slot = uint32(len(t.buckets))
		// A sparse table has few collisions to mispredict.
		if 4*len(t.buckets) > len(t.slots) {
			t.grow()
		}
		return uint32(len(t.buckets) - 1)
	}
	b := &t.buckets[*slot-1]
	if member.Before(b.first) {
		b.first = member
	}
	b.last = member.Doc
	b.size++
	return *slot - 1
}

func (t *bucketTable) grow() {
	t.slots = make([]uint32, 2*len(t.slots))
	for i, b := range t.buckets {
		*t.slot(b.key) = uint32(i + 1)
	}
}
