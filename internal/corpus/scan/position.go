package scan

import (
	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/corpus/window"
)

// A Location lets a record be read again without what comes before it in its object. The zero
// value is for a record that cannot be.
type Location struct {
	// InGroup says that From counts row groups of Parquet or batches of Arrow. Otherwise the
	// object's bytes from From on can be read as a file of their own.
	InGroup bool
	From    int64
	// Size is how many of those bytes are needed, or 0 if that is not known.
	Size int64
	// Row counts from 1 at From.
	Row int64
}

// A Layer says how the bytes of a window relate to those of its object.
type Layer struct {
	In *window.Window
	// Start is where a window on the stored bytes starts in the object.
	Start int64
	// Frames is set if the window is on what came out of a decompressor.
	Frames *codec.Frames
}

// maxIntoFrame is how far into a compressed frame a record is still quick to reach, in bytes.
const maxIntoFrame = 4 << 20

// StartUnit says that the next rows can be read from a position. Its Row is ignored.
func (s *Scan) StartUnit(at Location) {
	at.Row = 1
	s.unit, s.unitStart = at, s.Row
}

// StartRecord tells the scan that a record starts at an offset in a window, and has so many bytes.
// The size is 0 if it is not known yet.
func (s *Scan) StartRecord(in *window.Window, offset, size int64) {
	switch {
	case in != s.Layer.In:
	case s.Layer.Frames == nil:
		s.StartUnit(Location{From: s.Layer.Start + offset, Size: size})
	default:
		frame := s.Layer.Frames.At(offset)
		if frame.Unpacked == offset {
			s.StartUnit(Location{From: frame.Stored})
		} else if offset-frame.Unpacked > maxIntoFrame {
			s.unit = Location{}
		}
	}
}

// StoredOffset returns where in the object a window's first unread byte is, if the window is on the stored bytes.
func (s *Scan) StoredOffset(in *window.Window) (offset int64, ok bool) {
	return s.Layer.Start + in.Offset(), in == s.Layer.In && s.Layer.Frames == nil && !s.IsMember()
}

// position returns that of the current row.
func (s *Scan) position() Location {
	if s.unit.Row == 0 || s.IsMember() {
		return Location{}
	}
	at := s.unit
	at.Row = s.Row - s.unitStart
	return at
}

// EndUnit says that the next rows have no position.
func (s *Scan) EndUnit() { s.unit = Location{} }
