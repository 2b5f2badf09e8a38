package warc

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/minwise/minwise/internal/corpus/gunzip"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

// A file in gzip is read as runs of members, each from a member that starts with a record up to
// the next such. In most files a run is one record. No run depends on those before it, even if
// they are damaged, so parts of the file give the rows of the whole.

// checkedRun is the size up to which a run's checksum is checked before its records are read.
const checkedRun = 4 << 20

// InGzip reports whether stored bytes are the start of a WARC file in gzip.
func InGzip(stored *window.Window) bool {
	z := gunzip.NewReader(bytes.NewReader(stored.Peek(2 << 10)))
	defer z.Close()
	start, _ := z.Peek()
	return startsRecord(start)
}

// A run reads the content of a run of members.
type run struct {
	members *gunzip.Reader
	// err ends the run, and next says whether another follows it.
	err  error
	next bool
}

func (r *run) Read(p []byte) (int, error) {
	for r.err == nil {
		n, err := r.members.Read(p)
		if !errors.Is(err, io.EOF) {
			r.err = err
			return n, err
		}
		r.err = r.members.NextMember()
		if r.err != nil {
			break
		}
		// A fault in the next member is no fault of this run's last record.
		if start, err := r.members.Peek(); startsRecord(start) || err != nil && !errors.Is(err, io.EOF) {
			r.err, r.next = io.EOF, true
		}
	}
	return 0, r.err
}

// readMembers reads the runs that start before end, which is the start of one or the file's end.
func readMembers(s *scan.Scan, stored *cursor, end int64) error {
	for {
		failed, err := readRuns(s, stored, end)
		if failed == nil || s.Stop != nil || s.Visitor.Reject == nil || s.Source.Err() != nil {
			return err
		}
		stored.dropTo(failed.offset + 1)
		if !stored.findRun(s.Piece.Size) {
			return err
		}
		if err := s.Bad(fmt.Errorf("bytes %d to %d of the file were not read: %w", failed.offset, stored.start, err)); err != nil {
			return err
		}
	}
}

// A failure is the place of a member that could not be inflated.
type failure struct{ offset int64 }

// readRuns reads on from the cursor's start, until end or the first failure.
func readRuns(s *scan.Scan, stored *cursor, end int64) (*failure, error) {
	base := stored.rewind()
	z := gunzip.NewReader(stored)
	defer z.Close()
	z.ByMember = true
	for more := true; more && base+z.MemberOffset() < end; {
		stored.dropTo(base + z.MemberOffset())
		s.StartUnit(scan.Location{From: base + z.MemberOffset()})
		r := &run{members: z}
		err := readRun(s, r)
		if r.err != nil && !errors.Is(r.err, io.EOF) {
			return &failure{base + z.MemberOffset()}, err
		}
		if r.next && errors.Is(err, io.ErrUnexpectedEOF) {
			err = s.Bad(errWrongLength)
		}
		if err != nil {
			return nil, err
		}
		more = r.next
	}
	return nil, nil
}

func readRun(s *scan.Scan, r *run) error {
	in := window.New(s.Guard(r), &s.Buffers.Unpacked)
	in.Peek(checkedRun)
	if damaged(r.err) {
		return fmt.Errorf("%w (%w)", scan.ErrDamaged, r.err)
	}
	err := readRecords(s, in)
	if _, badRecord := errors.AsType[*scan.RecordError](s.Stop); err == nil || s.Stop != nil && !badRecord {
		return err
	}
	// Damage shows as bad records long before a checksum tells of it.
	_, _ = io.Copy(io.Discard, in)
	if damaged(r.err) {
		s.Stop = nil
		return fmt.Errorf("%w (%w)", scan.ErrDamaged, r.err)
	}
	return err
}

// damaged reports whether what came out of a member before an error may not be what went in.
func damaged(err error) bool {
	return err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) && !errors.Is(err, gunzip.ErrTrailing)
}

// split cuts a file in gzip at even offsets, if it has runs. Each part finds its own first run.
func split(s *scan.Scan, c scan.Content, n int64) []int64 {
	if !c.Packed {
		return nil
	}
	stored := &cursor{in: c.In}
	stored.dropTo(1)
	if !stored.findRun(checkedRun) {
		return nil
	}
	return scan.EvenBounds(s.Piece.Size, n)
}

// readPart reads from the first run that findRun accepts in the part, up to the first in a later part.
func readPart(s *scan.Scan) error {
	s.Names = fieldNames
	end := s.Piece.Size
	s.Source.Request(s.Piece.From, s.Piece.Size)
	stored := &cursor{in: window.New(s.Source, &s.Buffers.Stored), start: s.Piece.From}
	if s.Piece.From > 0 && !stored.findRun(s.Piece.To) {
		return stored.in.Failure()
	}
	if s.Piece.To < end {
		source := s.Source.Fork()
		source.Request(s.Piece.To, end)
		later := &cursor{in: window.New(source, &s.Buffers.Decoded), start: s.Piece.To}
		if later.findRun(end) {
			end = later.start
		}
		s.Source.Join(source)
	}
	return readMembers(s, stored, end)
}
