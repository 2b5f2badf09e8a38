package scan

import (
	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/internal/corpus/gunzip"
	"github.com/minwise/minwise/internal/corpus/window"
)

// An Origin lets the copy of a gzip file of lines use that file's compression again.
type Origin struct {
	// In is on the content that Trace describes.
	In    *window.Window
	Trace *gunzip.Trace
	// line is the last that was taken from In, while its row is being handled.
	line []byte
}

// writeRow copies a row. What it starts and ends with is mostly as in its line, also after an edit.
func (s *Scan) writeRow(row []byte) error {
	packer, isPacked := s.Out.(*codec.Packer)
	line := s.Origin.line
	if !isPacked || line == nil || len(row) == 0 || s.Stop != nil {
		return s.Between(row)
	}
	head, tail := sharedEnds(row, line)
	end := s.Origin.In.Offset()
	s.Stop = packer.Copy(row[:head], s.Origin.Trace, end-int64(len(line)))
	_ = s.Between(row[head : len(row)-tail]) // it sets s.Stop
	if s.Stop == nil {
		s.Stop = packer.Copy(row[len(row)-tail:], s.Origin.Trace, end-int64(tail))
	}
	s.noteWritten(row)
	return s.Stop
}

// sharedEnds counts the bytes with which two slices both start, and then the others with which both end.
func sharedEnds(a, b []byte) (head, tail int) {
	if string(a) == string(b) {
		return len(a), 0
	}
	shorter := min(len(a), len(b))
	for head < shorter && a[head] == b[head] {
		head++
	}
	for head+tail < shorter && a[len(a)-1-tail] == b[len(b)-1-tail] {
		tail++
	}
	return head, tail
}
