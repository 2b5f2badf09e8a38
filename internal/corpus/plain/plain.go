// Package plain reads and rewrites text that has no structure but its lines.
package plain

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
)

var (
	// Format is a file that is one document.
	Format = &scan.Format{Name: "text", Single: true, Read: read, CheckEdits: checkEdits}
	// Lines is a file with a document on each line that is not blank.
	Lines = &scan.Format{Name: "lines of text", Read: readWhole, Split: split, ReadPart: readPart, CheckEdits: checkEdits, Layout: layout}
)

var errNoFields = errors.New("--annotate cannot add a field to plain text: pass --kept-format")

func checkEdits(s *scan.Scan, _ scan.Content, _ bool) error {
	if s.Spec.Annotate {
		return errNoFields
	}
	return nil
}

func read(s *scan.Scan, c scan.Content) error {
	return s.Whole(c.In, func(data []byte, r *scan.Record) { r.Text = data })
}

// WriteCut copies a file that is one document, without the cuts of its verdict.
func WriteCut(s *scan.Scan, in *window.Window) error {
	text := in.Peek(s.MaxRecord)
	if err := in.Failure(); err != nil {
		return s.FailCopy(err)
	}
	left := scan.AppendCut(nil, text, s.Verdict.Cuts, '\n')
	// The byte-order mark is all that tells some encodings apart.
	if mark := []byte(charset.Mark); bytes.HasPrefix(text, mark) && !bytes.HasPrefix(left, mark) {
		left = append(mark, left...)
	}
	return s.Between(left)
}

func split(s *scan.Scan, c scan.Content, n int64) []int64 {
	if !c.AsStored() || c.In.LineEnd(s.MaxRecord) != '\n' {
		return nil
	}
	return scan.EvenBounds(s.Piece.Size, n)
}

func layout(s *scan.Scan, c scan.Content) string { return fmt.Sprintf("%q", c.In.LineEnd(s.MaxRecord)) }

func readWhole(s *scan.Scan, c scan.Content) error {
	if bytes.HasPrefix(c.In.Peek(len(charset.Mark)), []byte(charset.Mark)) {
		if err := s.AtStart(c.In.Take(len(charset.Mark))); err != nil {
			return err
		}
	}
	return readLines(s, c.In, c.In.LineEnd(s.MaxRecord), math.MaxInt64)
}

func readPart(s *scan.Scan) error {
	in, size, err := s.OpenLines()
	if err != nil {
		return err
	}
	return readLines(s, in, '\n', size)
}

func readLines(s *scan.Scan, in *window.Window, end byte, size int64) error {
	s.Edit = func(line []byte) ([]byte, error) {
		if s.Spec.Annotate {
			return nil, errNoFields
		}
		from, to := textOf(line)
		// A line break in place of a cut would make two records of one.
		left := scan.AppendCut(nil, line[from:to], s.Verdict.Cuts, ' ')
		return scan.ApplyEdits(line, []scan.Edit{{Start: from, End: to, With: left}}), nil
	}
	return s.EachLine(in, end, size, func(line []byte) error {
		return s.Next(line, func(r *scan.Record) error {
			from, to := textOf(line)
			r.Text, r.HasText = line[from:to], true
			return nil
		})
	})
}

// textOf bounds the text of a line, without a byte-order mark and the line's end.
func textOf(line []byte) (from, to int) {
	text := bytes.TrimPrefix(line, []byte(charset.Mark))
	from = len(line) - len(text)
	return from, from + len(bytes.TrimRight(text, "\r\n"))
}
