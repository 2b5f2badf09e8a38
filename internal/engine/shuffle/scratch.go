package shuffle

import (
	"fmt"
	"os"
	"sync"

	"github.com/minwise/minwise/internal/memory"
)

// Space is the memory that one buffer may fill, and where it spills beyond that.
type Space struct {
	Memory int64
	Dir    string // "" for the system's temporary folder
}

// Share returns one of n equal parts of s.
func (s Space) Share(n int) Space { return Space{s.Memory / int64(n), s.Dir} }

// Buffers grow by slabs, which pass from task to task: fresh memory costs more in
// page faults than the copying into it.
const slabSize = 256 << 10

var slabs = sync.Pool{New: func() any { return new([slabSize]byte) }}

func getSlab() []byte { return slabs.Get().(*[slabSize]byte)[:0] }

func putSlabs(all ...[]byte) {
	for _, slab := range all {
		if cap(slab) == slabSize {
			slabs.Put((*[slabSize]byte)(slab[:slabSize]))
		}
	}
}

// largeBuffers holds those for records that fit no slab.
var largeBuffers = sync.Pool{New: func() any { return new([]byte) }}

// getBuffer returns an empty buffer with room for n bytes.
func getBuffer(n int) []byte {
	if n <= slabSize {
		return getSlab()
	}
	return memory.Grow((*largeBuffers.Get().(*[]byte))[:0], n)
}

func putBuffer(buffer []byte) {
	if cap(buffer) > slabSize {
		largeBuffers.Put(&buffer)
	} else {
		putSlabs(buffer)
	}
}

// An arena hands out memory from slabs, and frees it all at once.
type arena struct {
	slabs [][]byte
	size  int64
}

// alloc returns n bytes, and where they are.
func (a *arena) alloc(n int) (b []byte, slab, offset int) {
	slab = len(a.slabs) - 1
	if slab < 0 || len(a.slabs[slab])+n > cap(a.slabs[slab]) {
		slab++
		if n <= slabSize {
			a.slabs = append(a.slabs, getSlab())
		} else {
			a.slabs = append(a.slabs, make([]byte, 0, n))
		}
		a.size += int64(cap(a.slabs[slab]))
	}
	offset = len(a.slabs[slab])
	a.slabs[slab] = a.slabs[slab][:offset+n]
	return a.slabs[slab][offset : offset+n : offset+n], slab, offset
}

func (a *arena) free() {
	putSlabs(a.slabs...)
	clear(a.slabs)
	a.slabs, a.size = a.slabs[:0], 0
}

// A spillFile is made on the first write and has no name, so not even a killed
// process leaves it behind.
type spillFile struct {
	dir  string
	file *os.File
	size int64
}

func (s *spillFile) Write(p []byte) (int, error) { return s.WriteAt(p, s.size) }

func (s *spillFile) WriteAt(p []byte, offset int64) (int, error) {
	if s.file == nil {
		file, err := os.CreateTemp(s.dir, "minwise-spill-")
		if err != nil {
			return 0, spillError(err)
		}
		_ = os.Remove(file.Name()) // where this fails, close tries again
		s.file = file
	}
	n, err := s.file.WriteAt(p, offset)
	s.size = max(s.size, offset+int64(n))
	return n, spillError(err)
}

func (s *spillFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := s.file.ReadAt(p, offset)
	return n, spillError(err)
}

func (s *spillFile) close() {
	if s.file != nil {
		_, _ = s.file.Close(), os.Remove(s.file.Name())
		s.file, s.size = nil, 0
	}
}

func spillError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("spill to local disk: %w: free some space, or pass --temp-dir or more --memory", err)
}
