package shuffle

import (
	"math/bits"
	"slices"
)

const (
	// smallSort is the size below which insertion beats another radix pass.
	smallSort = 32
	// radixDepth is how far into the records the radix sort looks. Every key in the
	// product ends sooner.
	radixDepth = 40
	// maxDigitBits keeps the places that one pass writes to within the cache.
	maxDigitBits = 10
)

// radixSort orders entries whose records agree before depth, and whose keys hold
// the eight bytes from there. Passes are stable, so what arrives in order, as most
// ties do, is not moved again.
func (s *memorySorter) radixSort(entries, spare []entry, depth int) {
	if len(entries) <= smallSort {
		s.insertionSort(entries)
		return
	}
	var differ uint64
	for _, e := range entries {
		differ |= e.key ^ entries[0].key
	}
	if differ == 0 {
		s.sortTies(entries, spare, depth+8)
		return
	}

	// The digit is the highest bits that differ, as many as leave small buckets.
	width := min(bits.Len(uint(len(entries))), maxDigitBits)
	shift, mask := max(bits.Len64(differ)-width, 0)&63, uint64(1)<<width-1
	var table [1 << maxDigitBits]uint32
	ends := table[:mask+1]
	for _, e := range entries {
		ends[e.key>>shift&mask]++
	}
	var sum, largest uint32
	for digit, count := range ends {
		ends[digit], sum, largest = sum, sum+count, max(largest, count)
	}
	for _, e := range entries {
		digit := e.key >> shift & mask
		spare[ends[digit]] = e
		ends[digit]++
	}
	if largest <= smallSort {
		bubble(entries, spare)
		bubble(entries, entries)
		s.insertionSort(entries)
		return
	}
	copy(entries, spare)
	start := uint32(0)
	for _, end := range ends {
		if end-start > 1 {
			s.radixSort(entries[start:end], spare[start:end], depth)
		}
		start = end
	}
}

func (s *memorySorter) sortTies(entries, spare []entry, depth int) {
	if slices.IsSortedFunc(entries, s.compare) {
		return
	}
	if depth >= radixDepth {
		slices.SortFunc(entries, s.compare)
		return
	}
	shared := entries[0].key
	var buffer [entryBytes]byte
	for i, e := range entries {
		entries[i].key = keyAt(s.stored(e, &buffer), depth)
	}
	s.radixSort(entries, spare, depth)
	for i := range entries {
		entries[i].key = shared
	}
}

func (s *memorySorter) insertionSort(entries []entry) {
	for i := 1; i < len(entries); i++ {
		e, j := entries[i], i
		for ; j > 0 && entries[j-1].key >= e.key; j-- {
			if entries[j-1].key == e.key && s.compare(entries[j-1], e) <= 0 {
				break
			}
			entries[j] = entries[j-1]
		}
		entries[j] = e
	}
}

// bubble copies entries, and carries each past the smaller keys after it. It has no branch to
// mispredict, and two such passes leave little for an insertion sort after a radix pass.
func bubble(to, from []entry) {
	carried := from[0]
	for i, e := range from[1:len(to)] {
		_, isLess := bits.Sub64(e.key, carried.key, 0)
		keys, rests := (e.key^carried.key)&-isLess, (e.rest^carried.rest)&-isLess
		to[i] = entry{carried.key ^ keys, carried.rest ^ rests}
		carried = entry{e.key ^ keys, e.rest ^ rests}
	}
	to[len(to)-1] = carried
}
