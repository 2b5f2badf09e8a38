package shuffle

import "slices"

// A Spool holds records to be read again in any order: in memory as long as they
// fit, and on disk after that.
type Spool struct {
	space  Space
	arena  arena
	spill  spillFile
	buffer []byte
}

// A Ticket finds a record in its Spool.
type Ticket struct {
	offset     int64
	size, slab int32 // slab is -1 on disk
}

// NewSpool returns an empty Spool. Call Reset when done with it.
func NewSpool(space Space) *Spool { return &Spool{space: space, spill: spillFile{dir: space.Dir}} }

// Put copies in a record of less than 2 GiB.
func (s *Spool) Put(record []byte) (Ticket, error) {
	if s.arena.size+int64(len(record)) <= s.space.Memory {
		stored, slab, offset := s.arena.alloc(len(record))
		return Ticket{int64(offset), int32(copy(stored, record)), int32(slab)}, nil
	}
	ticket := Ticket{s.spill.size, int32(len(record)), -1}
	_, err := s.spill.Write(record)
	return ticket, err
}

// Get returns a record, which lasts until the next call of Get.
func (s *Spool) Get(t Ticket) ([]byte, error) {
	if t.slab >= 0 {
		return s.arena.slabs[t.slab][t.offset:][:t.size], nil
	}
	s.buffer = slices.Grow(s.buffer[:0], int(t.size))[:t.size]
	_, err := s.spill.ReadAt(s.buffer, t.offset)
	return s.buffer, err
}

// Reset empties the Spool, and frees its memory and disk.
func (s *Spool) Reset() {
	s.arena.free()
	s.spill.close()
}
