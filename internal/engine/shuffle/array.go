package shuffle

import "github.com/minwise/minwise/internal/memory"

const pageWords = 512

// An Array is a long row of numbers, all zero at first, that keeps as many
// pages in memory as fit. Its first error waits for Close.
type Array struct {
	slots []*page // page p can stand only in slot p mod len(slots)
	spill spillFile
	err   error
}

type page struct {
	number int64
	dirty  bool
	words  [pageWords]uint64
}

// NewArray returns an Array for indexes below size.
func NewArray(size int64, space Space) *Array {
	slots := min(size/pageWords+1, max(space.Memory/(8*pageWords), 16))
	return &Array{slots: make([]*page, slots), spill: spillFile{dir: space.Dir}}
}

func (a *Array) page(i int64) *page {
	number := i / pageWords
	slot := &a.slots[number%int64(len(a.slots))]
	if *slot == nil {
		*slot = &page{number: number}
	}
	p := *slot
	if p.number != number {
		data := memory.Bytes(p.words[:])
		if p.dirty && a.err == nil {
			_, a.err = a.spill.WriteAt(data, p.number*int64(len(data)))
		}
		*p = page{number: number}
		if offset := number * int64(len(data)); offset < a.spill.size && a.err == nil {
			_, a.err = a.spill.ReadAt(data, offset)
		}
	}
	return p
}

// Get returns element i.
func (a *Array) Get(i int64) uint64 { return a.page(i).words[i%pageWords] }

// Set changes element i.
func (a *Array) Set(i int64, x uint64) {
	p := a.page(i)
	p.words[i%pageWords], p.dirty = x, true
}

// Close frees the Array. After an error, nothing that Get returned can be trusted.
func (a *Array) Close() error {
	a.spill.close()
	return a.err
}
