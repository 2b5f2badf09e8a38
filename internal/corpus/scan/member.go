package scan

import (
	"cmp"
	"errors"
	"io"
	"io/fs"

	"github.com/minwise/minwise/storage"
)

// Member returns a scan of a file within the archive that s reads. Its rows go on from
// those of s, and open serves its bytes. Call EndMember after it.
func (s *Scan) Member(name string, size int64, open func(offset, length int64) (io.ReadCloser, error)) *Scan {
	return &Scan{
		Options: s.Options, Buffers: Scratch[Buffers](s), Visitor: s.Visitor, Verdict: s.Verdict, Verbatim: s.Verbatim,
		Piece:  Piece{Object: storage.Object{Name: s.Piece.Name + "/" + name, Size: size}},
		Source: &Source{ctx: s.Source.ctx, size: size, open: open, outer: s.Source},
		Row:    s.Row, firstRow: s.Row,
	}
}

// IsMember reports whether s reads a file within an archive.
func (s *Scan) IsMember() bool { return s.Source.outer != nil }

// EndMember takes the error of a member's reading, and goes on after its rows. A fault
// that the member did not handle itself is returned: its bytes could not be had.
func (s *Scan) EndMember(member *Scan, err error) error {
	err = member.Finish(err)
	s.Row = member.Row
	s.Seen |= member.Seen
	if s.Names == nil {
		s.Names = member.Names
	}
	if _, isRecordError := errors.AsType[*RecordError](err); isRecordError {
		s.Stop = err
	}
	if member.Source.err == nil || errors.Is(member.Stop, fs.SkipAll) {
		s.Stop = cmp.Or(s.Stop, member.Stop)
	}
	return cmp.Or(s.Stop, member.Source.Close())
}
