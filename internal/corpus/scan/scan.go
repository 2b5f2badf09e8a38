package scan

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/codec"
	"github.com/minwise/minwise/job"
)

// Options are the reading options of a resolved Spec.
type Options struct {
	Spec      job.Spec
	MaxRecord int
	// TempDir is for what does not fit in memory. It is the system's if empty.
	TempDir string
	// Extractor is the version of the text that pages and legacy encodings give.
	Extractor int
	// Removed says that a copy is of the removed records.
	Removed bool
	// MayCut says that the job may cut the text of a copy.
	MayCut bool
	// Locates asks for the Location of each record.
	Locates bool

	// Paths has the fields that the job reads: the id, those of the --keep rules, the site and
	// the title if they are named, and last the texts.
	Paths []Path
	// Keys is the number of --keep rules that have a field.
	Keys int
	// These are places in Paths, or -1.
	SiteField, TitleField, FirstText int
	// Roles follows Paths. It marks the text fields that hold a system prompt beside other text.
	Roles []Role
}

// NewOptions takes the reading options from a resolved Spec.
func NewOptions(spec job.Spec) *Options {
	o := &Options{Spec: spec, MaxRecord: int(spec.MaxRecord), Paths: []Path{ParsePath(spec.IDField)}}
	add := func(field string) int {
		if field == "" {
			return -1
		}
		o.Paths = append(o.Paths, ParsePath(field))
		return len(o.Paths) - 1
	}
	for _, rule := range append([]string{spec.Keep}, spec.KeepRules...) {
		_, field, _ := strings.Cut(rule, ":")
		add(field)
	}
	o.Keys = len(o.Paths) - FirstKey
	o.SiteField = add(spec.SiteField)
	o.TitleField = add(spec.TitleField)
	o.FirstText = len(o.Paths)
	texts := spec.TextFields
	if len(texts) == 0 {
		texts = []string{spec.TextField}
	}
	o.Roles = make([]Role, o.FirstText+len(texts))
	for i, field := range texts {
		path := ParsePath(field)
		o.Paths = append(o.Paths, path)
		if len(texts) > 1 && path.IsSystemPrompt() {
			o.Roles[o.FirstText+i] = SystemRole
		}
	}
	return o
}

// TextPaths names the text fields.
func (o *Options) TextPaths() (written []string) {
	for _, path := range o.Paths[o.FirstText:] {
		written = append(written, path.Written)
	}
	return written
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

	// Layer is set where records can have a Location. unit is the last that began, after the row unitStart.
	Layer     Layer
	unit      Location
	unitStart int64
	// inLines says that each record is a line.
	inLines bool

	// Row is the number of the last row.
	Row int64
	// Names lists the fields of the piece's first record.
	Names []string
	// Layout, if set, is added to the error for a piece without a text field.
	Layout string
	// Seen has a bit for each text field that the piece was found to have.
	Seen uint64
	// SawRecord is false until a record was decoded, with text or without.
	SawRecord bool
	sawText   bool
	firstRow  int64 // of a member, in its archive
	record    Record
	keys      []Key
	midLine   bool // of the copy

	// Verbatim says that the scan is for a copy in the piece's own format and encoding.
	Verbatim bool
	// Out, when copying, takes the wanted records in place of the visitor.
	Out    io.Writer
	Copied int64
	// Verdict, when copying, is that of the row that was last wanted.
	Verdict *Verdict
	// Edit, which a format may set, returns the current row as its Verdict changes it.
	Edit func(raw []byte) ([]byte, error)
	// Origin is set for some copies of gzip files.
	Origin Origin
	// Join is set if the copy shares its file with those of other pieces.
	Join *Join
	// Stop is an error of the visitor or of Out, which is no fault of the input.
	Stop error
}

// Transcoding returns how to decode a file that is not in UTF-8.
func (s *Scan) Transcoding() charset.Mode {
	// Cuts are offsets into the text as it was read, so their copy must decode it alike.
	switch {
	case s.Extractor == 1 && (!s.Verbatim || s.MayCut):
		return charset.Lossy
	case s.Verbatim:
		return charset.ForCopying
	}
	return charset.ForReading
}

// Next handles one row. raw is the row as stored, for copying.
func (s *Scan) Next(raw []byte, decode func(*Record) error) error {
	if s.PastLastRow() {
		s.Stop = cmp.Or(s.Stop, fs.SkipAll)
		return s.Stop
	}
	s.Row++
	s.Source.progress()
	if s.Visitor.Want != nil && !s.Visitor.Want(s.Row) {
		return nil
	}
	if s.Out != nil {
		return s.copyRow(raw)
	}
	s.record = Record{}
	if s.Keys > 0 {
		s.keys = append(s.keys[:0], make([]Key, s.Keys)...)
		s.record.Keys = s.keys
	}
	if s.Locates {
		s.record.At = s.position()
	}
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

func (s *Scan) copyRow(raw []byte) error {
	s.Copied++
	if packer, ok := s.Out.(*codec.Packer); ok && s.inLines {
		packer.StartMemberIfFull()
	}
	if !s.Spec.Annotate && len(s.Verdict.Cuts) == 0 {
		return s.writeRow(raw)
	}
	if s.Edit == nil {
		return s.FailCopy(errors.New("its records can only be copied as they are: pass --kept-format"))
	}
	edited, err := s.Edit(raw)
	if err != nil {
		return s.FailCopy(err)
	}
	return s.writeRow(edited)
}

// FailCopy ends a copy that cannot hold a row that is wanted. The row was read as a
// document, so it is no bad record.
func (s *Scan) FailCopy(cause error) error {
	s.Stop = cmp.Or(s.Stop, s.Source.err, fmt.Errorf("write %s again: %w", s.Piece.Name, cause))
	return s.Stop
}

// Lose handles rows that damage has made unreadable, in a format that can go on after
// them. Each is a bad record, so that the later rows keep their numbers.
func (s *Scan) Lose(rows int64, cause error) error {
	// No row group or batch is this large, so the count is damaged too.
	if rows < 0 || rows > 1<<24 {
		rows = 1
	}
	for range rows {
		if s.Stop != nil || s.Source.err != nil {
			break
		}
		if s.Out != nil && s.Visitor.Want(s.Row+1) {
			return s.FailCopy(cause)
		}
		_ = s.Bad(cause) // it sets s.Stop
	}
	return cmp.Or(s.Stop, s.Source.err)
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
	if s.Out != nil && s.Stop == nil && len(raw) > 0 {
		_, s.Stop = s.Out.Write(raw)
		s.noteWritten(raw)
	}
	return s.Stop
}

func (s *Scan) noteWritten(raw []byte) {
	s.midLine = raw[len(raw)-1] != '\n' && raw[len(raw)-1] != '\r'
}

// StartMember makes what a copy writes next the start of a gzip member or a zstd frame.
func (s *Scan) StartMember() {
	if packer, ok := s.Out.(*codec.Packer); ok {
		packer.StartMember()
	}
}

// Progress tells the guard against bombs that the input has given something.
func (s *Scan) Progress() { s.Source.progress() }

// PassOver counts something that is not a document. what is a plural noun.
func (s *Scan) PassOver(what string) {
	if s.Visitor.PassOver != nil {
		s.Visitor.PassOver(what)
	}
}

// Warn tells the user of a doubt about the piece's object.
func (s *Scan) Warn(format string, args ...any) {
	if s.Visitor.Warn != nil {
		s.Visitor.Warn(s.Piece.Name + ": " + fmt.Sprintf(format, args...))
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
		return &RecordError{Source: s.Piece.Name, Cause: s.NoText()}
	case err == nil:
		return nil
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		err = errors.New("the file is cut short")
	}
	damaged := errors.Is(err, ErrDamaged)
	_, advised := errors.AsType[*advisedError](err)
	if s.Visitor.Reject == nil {
		if s.Row > s.firstRow && s.Piece.From == 0 && !damaged {
			err = fmt.Errorf("after record %d: %w", s.Row, err)
		}
		return &RecordError{Source: s.Piece.Name, Cause: err}
	}
	if !damaged && !advised {
		err = fmt.Errorf("the rest of the file was not read: %w", err)
	}
	return s.Bad(err)
}
