package scan

import (
	"errors"
	"io"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/corpus/window"
)

// A Format is one way to store documents in a file.
type Format struct {
	Name string
	// Single says that a file is one document.
	Single bool
	// Binary says that a file is not text in one encoding.
	Binary bool
	// Documentless says that a file is only counted, or else stops the job with Refusal.
	Documentless bool
	Refusal      error
	// Seeks says that a file is read out of order through Scan.Source, so it cannot be
	// inside a compressed stream.
	Seeks bool

	// CheckEdits is nil if a copy can only hold records as they are. Otherwise it returns
	// why this object cannot have cuts, or Spec.Annotate, applied to it.
	CheckEdits func(s *Scan, c Content, cuts bool) error

	// Layout, if set, describes the columns and all else that objects must share for their copies to
	// share a file. It returns "" for an object whose copy can be neither joined nor divided.
	Layout func(*Scan, Content) string

	// Read reads a whole object. If Scan.Out is set, it writes the object again there.
	Read func(*Scan, Content) error
	// Split, if set, returns the rising bounds of at most n parts, from 0 to the end, in
	// units that only ReadPart needs to understand. It returns nil for an object that must
	// be read whole. The parts must give the rows of the whole, also if it is damaged.
	Split func(s *Scan, c Content, n int64) []int64
	// ReadPart reads what lies between two of those bounds, which are in Scan.Piece.
	ReadPart func(*Scan) error
}

// AnyEdit is the CheckEdits of a format that refuses none.
func AnyEdit(*Scan, Content, bool) error { return nil }

// Content is an object from its start, decompressed and decoded.
type Content struct {
	In    *window.Window
	Codec *codec.Codec
	// Packed says that In is still compressed, for a format that reads gzip's members itself.
	Packed bool
	// Encoding is nil if In needed no decoding, or is a page yet to be decoded.
	Encoding *charset.Transcoder
}

// AsStored reports whether In gives the very bytes of the object.
func (c Content) AsStored() bool { return c.Codec == nil && c.Encoding == nil }

// EvenBounds divides units into at most n parts of similar size.
func EvenBounds(units, n int64) []int64 {
	n = min(n, units)
	if n < 2 {
		return nil
	}
	bounds := make([]int64, n+1)
	for i := range n + 1 {
		bounds[i] = i*(units/n) + min(i, units%n)
	}
	return bounds
}

// OpenLines opens a part that is bounded by bytes, at its first line. A line belongs to
// the part in which it starts, which it does if it starts within size bytes.
func (s *Scan) OpenLines() (in *window.Window, size int64, err error) {
	start := max(s.Piece.From-1, 0)
	s.Source.Request(start, s.Piece.Size)
	in = window.New(s.Source, &s.Buffers.Stored)
	s.Layer = Layer{In: in, Start: start}
	var skipped int64
	if s.Piece.From > 0 {
		skipped, err = in.SkipLine('\n')
	}
	return in, s.Piece.To - start - skipped, err
}

// EachLine hands row the lines that start within size bytes, with their ends. Blank lines
// are no rows, and a line over --max-record is a bad one.
func (s *Scan) EachLine(in *window.Window, end byte, size int64, row func(line []byte) error) error {
	defer s.EndLine(end)
	s.inLines = true
	for size > 0 {
		line, err := in.Line(end, s.MaxRecord)
		size -= int64(len(line))
		switch {
		case err == nil && len(charset.TrimBlank(line)) == 0:
			err = s.Between(line)
		case err == nil:
			if s.Locates {
				s.StartRecord(in, in.Offset()-int64(len(line)), int64(len(line)))
			}
			if in == s.Origin.In {
				s.Origin.line = line
			}
			err = row(line)
			s.Origin.line = nil
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, window.ErrLongLine):
			if err := s.Bad(s.TooLarge()); err != nil {
				return err
			}
			var skipped int64
			skipped, err = in.SkipLine(end)
			size -= skipped
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Whole reads a file that is one document, whose id is its name.
func (s *Scan) Whole(in *window.Window, setText func(data []byte, r *Record)) error {
	data := in.Peek(s.MaxRecord + 1)
	if len(data) > s.MaxRecord {
		return s.Bad(s.TooLarge())
	}
	if err := in.Failure(); err != nil {
		return err
	}
	s.StartUnit(Location{Size: s.Piece.Size})
	return s.Next(nil, func(r *Record) error {
		r.ID, r.HasID = []byte(s.Piece.Name), true
		r.HasText = true
		setText(data, r)
		return nil
	})
}
