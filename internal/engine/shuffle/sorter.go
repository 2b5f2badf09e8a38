package shuffle

import (
	"bufio"
	"cmp"
	"context"
	"io"
)

// A Sorter puts any number of records in byte order. Add them all, call Sort, then
// read them with Next. Its first error waits for Sort or Err.
type Sorter struct {
	ctx     context.Context
	space   Space
	held    memorySorter
	spill   spillFile
	runs    []extent
	largest int // record

	merge  *merger
	read   int // records
	record []byte
	err    error
}

// NewSorter returns an empty Sorter. Call Close when done with it.
func NewSorter(ctx context.Context, space Space) *Sorter {
	return &Sorter{ctx: ctx, space: space, spill: spillFile{dir: space.Dir}}
}

// Add copies a record in.
func (s *Sorter) Add(record []byte) {
	if s.held.size() > max(s.space.Memory, 2*slabSize) {
		s.spillRun()
	}
	s.largest = max(s.largest, len(record))
	s.held.add(record)
}

func writeRecord(out *bufio.Writer, record []byte) {
	_, _ = out.Write(Record(out.AvailableBuffer()).Uint(uint64(len(record))))
	_, _ = out.Write(record)
}

func (s *Sorter) spillRun() {
	defer s.held.free()
	if s.err != nil {
		return
	}
	s.held.sort()
	start := s.spill.size
	s.err = buffered(&s.spill, func(out *bufio.Writer) error {
		for record := s.held.next(); record != nil; record = s.held.next() {
			writeRecord(out, record)
		}
		return s.ctx.Err()
	})
	s.runs = append(s.runs, extent{start, s.spill.size - start})
}

// Sort ends the adding.
func (s *Sorter) Sort() error {
	if len(s.runs) == 0 {
		s.held.sort()
		return s.err
	}
	s.spillRun()
	// Each run needs a buffer for the largest record. If those do not fit, some runs are merged
	// first. With 4 KiB each, 16 MiB merge 64 GiB of short records in one pass.
	least := max(int64(s.largest)+9, 4<<10)
	fanIn := int(max(s.space.Memory/least, 8))
	for len(s.runs) > fanIn && s.err == nil {
		n := min(fanIn, len(s.runs)-fanIn+1)
		merged := s.mergeRuns(s.runs[:n], least)
		s.runs = append(s.runs[n:], merged)
	}
	if s.err == nil {
		s.merge, s.err = s.openRuns(s.runs, least)
	}
	return s.err
}

func (s *Sorter) openRuns(extents []extent, least int64) (*merger, error) {
	size := max(min(s.space.Memory/int64(len(extents)), slabSize), least)
	var runs []*run
	for _, e := range extents {
		runs = append(runs, &run{source: io.NewSectionReader(&s.spill, e.offset, e.size), buffer: make([]byte, min(size, e.size+9))})
	}
	return newMerger(runs)
}

// mergeRuns appends one run to the spill file that has the records of several.
func (s *Sorter) mergeRuns(extents []extent, least int64) extent {
	start := s.spill.size
	s.err = buffered(&s.spill, func(out *bufio.Writer) error {
		m, err := s.openRuns(extents, least)
		for err == nil {
			var record []byte
			record, err = m.next()
			if record == nil {
				break
			}
			writeRecord(out, record)
		}
		return cmp.Or(err, s.ctx.Err())
	})
	return extent{start, s.spill.size - start}
}

// Next advances to the next record. When it returns false, Err tells why.
func (s *Sorter) Next() bool {
	if s.read%1024 == 0 && s.err == nil {
		s.err = s.ctx.Err()
	}
	s.read++
	switch {
	case s.err != nil:
		return false
	case s.merge != nil:
		s.record, s.err = s.merge.next()
	default:
		s.record = s.held.next()
	}
	return s.record != nil
}

// Record returns the current record, which lasts until the next call of Next.
func (s *Sorter) Record() Fields { return s.record }

// Err returns the error that ended the reading, if any.
func (s *Sorter) Err() error { return s.err }

// Close frees the Sorter's memory and disk.
func (s *Sorter) Close() {
	s.held.free()
	s.spill.close()
}
