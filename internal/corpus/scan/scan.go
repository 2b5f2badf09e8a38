package scan

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/job"
)

// Options are the reading options of a resolved Spec.
type Options struct {
	Spec      job.Spec
	KeepField string
	MaxRecord int
	// Paths names the fields that the job reads. That of an unused one is empty.
	Paths [FieldCount]string
}

// NewOptions takes the reading options from a resolved Spec.
func NewOptions(spec job.Spec) *Options {
	_, keepField, _ := strings.Cut(spec.Keep, ":")
	return &Options{
		Spec: spec, KeepField: keepField, MaxRecord: int(spec.MaxRecord),
		Paths: [FieldCount]string{spec.TextField, spec.IDField, keepField},
	}
}

// Buffers is the memory that one scan leaves to the next.
type Buffers struct {
	Stored, Unpacked, Decoded []byte
	scratch                   map[any]any
}

// Scratch returns the one T that a format keeps from scan to scan, also across jobs.
func Scratch[T any](s *Scan) *T {
	key := (*T)(nil)
	if kept, ok := s.Buffers.scratch[key]; ok {
		return kept.(*T)
	}
	if s.Buffers.scratch == nil {
		s.Buffers.scratch = map[any]any{}
	}
	made := new(T)
	s.Buffers.scratch[key] = made
	return made
}

// A Scan is one pass over a piece. A format calls Next or Bad for each row, Between for
// all other bytes, and returns as soon as one of those fails.
type Scan struct {
	*Options
	Buffers *Buffers
	Piece   Piece
	Source  *Source
	Visitor Visitor

	// Row is the number of the last row.
	Row int64
	// Names lists the fields of the piece's first record.
	Names []string
	// SawRecord is false until a record was decoded, with text or without.
	SawRecord bool
	sawText   bool
	record    Record

	// Out, when copying, takes the wanted records in place of the visitor.
	Out    io.Writer
	Copied int64
	// Stop is an error of the visitor or of Out, which is no fault of the input.
	Stop error
}

// Next handles one row. raw is the row as stored, for copying.
func (s *Scan) Next(raw []byte, decode func(*Record) error) error {
	s.Row++
	s.Source.progress()
	if s.Visitor.Want != nil && !s.Visitor.Want(s.Row) {
		return nil
	}
	if s.Out != nil {
		s.Copied++
		return s.Between(raw)
	}
	s.record = Record{}
	if err := decode(&s.record); err != nil {
		return s.reject(err)
	}
	if len(s.record.Text) > s.MaxRecord {
		return s.reject(s.TooLarge())
	}
	s.SawRecord = true
	s.sawText = s.sawText || s.record.HasText
	s.Stop = s.Visitor.Document(s.Row, &s.record)
	return s.Stop
}

// Bad handles a row that is bad without decoding.
func (s *Scan) Bad(cause error) error {
	s.Row++
	return s.reject(cause)
}

func (s *Scan) reject(cause error) error {
	if s.Visitor.Reject == nil {
		s.Stop = &RecordError{Source: s.Piece.Name, Row: s.Row, Cause: cause}
		return s.Stop
	}
	s.Visitor.Reject(s.Row, cause)
	return nil
}

// Between handles bytes that belong to no row.
func (s *Scan) Between(raw []byte) error {
	if s.Out != nil && s.Stop == nil {
		_, s.Stop = s.Out.Write(raw)
	}
	return s.Stop
}

// StartMember makes what a copy writes next the start of a gzip member, if it is in gzip.
func (s *Scan) StartMember() error {
	if packer, ok := s.Out.(*codec.Packer); ok && s.Stop == nil {
		s.Stop = packer.StartMember()
	}
	return s.Stop
}

// PassOver counts something that is not a document. what is a plural noun.
func (s *Scan) PassOver(what string) {
	if s.Visitor.PassOver != nil {
		s.Visitor.PassOver(what)
	}
}

// TooLarge returns the cause for a record over --max-record.
func (s *Scan) TooLarge() error {
	return fmt.Errorf("it is larger than --max-record %s", s.Spec.MaxRecord)
}

// Finish takes the error of a format's reading, and tells the faults of the input from
// those of the store and the visitor.
func (s *Scan) Finish(err error) error {
	sawAll := s.Piece.To == 0 && s.Visitor.Want == nil && s.Visitor.Reject == nil
	switch {
	case errors.Is(s.Stop, fs.SkipAll):
		return nil
	case s.Stop != nil || s.Source.err != nil:
		return cmp.Or(s.Stop, s.Source.err)
	case err == nil && sawAll && s.SawRecord && !s.sawText:
		return &RecordError{Source: s.Piece.Name, Cause: NoField("text-field", s.Spec.TextField, s.Names)}
	case err == nil:
		return nil
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		err = errors.New("the file is cut short")
	}
	damaged := errors.Is(err, ErrDamaged)
	if s.Visitor.Reject == nil {
		if s.Row > 0 && s.Piece.From == 0 && !damaged {
			err = fmt.Errorf("after record %d: %w", s.Row, err)
		}
		return &RecordError{Source: s.Piece.Name, Cause: err}
	}
	if !damaged {
		err = fmt.Errorf("the rest of the file was not read: %w", err)
	}
	return s.Bad(err)
}
