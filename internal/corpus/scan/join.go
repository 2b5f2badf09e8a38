package scan

import "io"

// A Join is a file that takes the copies of several objects of one layout, or of ranges of their rows.
type Join struct {
	// FirstRow and LastRow bound the rows of the current object. LastRow is 0 for all the rest.
	FirstRow, LastRow int64
	// Continues says that the file already has its start, such as a header.
	Continues bool
	// Writer is set by a format whose file must be ended, and is used again for the next object.
	Writer io.Closer
}

// Continues reports whether a copy is appended to another.
func (s *Scan) Continues() bool { return s.Join != nil && s.Join.Continues }

// PastLastRow reports whether a copy needs no further row.
func (s *Scan) PastLastRow() bool {
	return s.Join != nil && s.Join.LastRow > 0 && s.Row >= s.Join.LastRow
}

// BeforeFirstRow reports whether what follows the last row belongs in another file than this copy.
func (s *Scan) BeforeFirstRow() bool { return s.Join != nil && max(s.Row, 1) < s.Join.FirstRow }

// AtStart is Between for the bytes that a file has only once, before its first row.
func (s *Scan) AtStart(raw []byte) error {
	if s.Continues() {
		return s.Stop
	}
	err := s.Between(raw)
	s.midLine = false
	return err
}

// EndLine ends the last line of a copy, if another may follow it.
func (s *Scan) EndLine(end byte) {
	if s.Join != nil && s.midLine {
		_ = s.Between([]byte{end}) // it sets s.Stop
	}
}

// EndCopy closes a format's writer, or leaves that to the Join.
func (s *Scan) EndCopy(w io.Closer) {
	if s.Join != nil {
		s.Join.Writer = w
	} else if err := w.Close(); s.Stop == nil {
		s.Stop = err
	}
}
