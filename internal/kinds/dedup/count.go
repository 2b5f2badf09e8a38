package dedup

import (
	"math/bits"
	"strconv"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/memory"
)

// A shingle's class is the logarithm of its count in the sample, and 0 if it came once or never.
// With the class in place of its lowest bits and moved to the top, a shingle sorts rarest first.
const (
	classBits  = 5
	classShift = 64 - classBits
	classes    = 1 << classBits
)

// maxFrequent bounds the table of frequent shingles at 32 MiB. Beyond that the rarest classes
// are left out, which makes join slower on the smallest sites, and loses no pair.
const maxFrequent = 3 << 20

func classCount(class int) string { return "class_" + strconv.Itoa(class) }

// count finds the shingles that are frequent in the sample of the dense groups.
func (t task) count() error {
	in, err := sampledShingles.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	out := frequentShingles.Sender(t.Attempt)
	var byClass [classes]int64
	for in.More {
		shingle, n := in.Head, uint64(0)
		for ; in.More && in.Head == shingle; in.Advance() {
			n++
		}
		if class := min(bits.Len64(n)-1, classes-1); class > 0 {
			out.Send(0, uint64(class)<<classShift|shingle)
			byClass[class]++
		}
	}
	for class, n := range byClass {
		t.Count(classCount(class), n)
	}
	return nil
}

// A frequencyTable holds the frequent shingles with their classes, in open addressing.
type frequencyTable struct {
	slots []uint64
	shift int
}

const shingleMask = 1<<classShift - 1

func (t task) loadFrequencies() (*frequencyTable, error) {
	commits, err := t.Commits(countStage)
	if err != nil {
		return nil, err
	}
	var total int64
	least := classes
	for ; least > 1; least-- {
		var n int64
		for _, c := range commits {
			n += c.Counts[classCount(least-1)]
		}
		if total+n > maxFrequent {
			break
		}
		total += n
	}
	width := min(bits.Len64(uint64(3*total))+1, bits.Len(maxFrequent))
	f := &frequencyTable{slots: memory.Make[uint64](1 << width)[:1<<width], shift: classShift - width}
	return f, frequentShingles.Receive(t.Attempt, 0, func(classed uint64) {
		if int(classed>>classShift) >= least {
			*f.slot(classed & shingleMask) = classed
		}
	})
}

// slot returns the slot of a shortened shingle, or the empty one where it would go.
func (f *frequencyTable) slot(shingle uint64) *uint64 {
	for i := shingle >> (f.shift & 63); ; i++ {
		if slot := &f.slots[i&uint64(len(f.slots)-1)]; *slot == 0 || *slot&shingleMask == shingle {
			return slot
		}
	}
}

// classed returns a shingle in the form that sorts rarest first.
func (f *frequencyTable) classed(shingle uint64) uint64 {
	shingle >>= classBits
	return *f.slot(shingle) | shingle
}
