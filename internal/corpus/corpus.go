// Package corpus reads documents from the files that crawlers and data tools write,
// and writes such files again without some of their records.
package corpus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Piece is an object, or the part of one that Split gave.
type Piece struct {
	storage.Object
	// From and To bound a part: bytes of JSON Lines, row groups of Parquet, batches
	// of Arrow. To is 0 for a whole object.
	From, To int64
}

// A Record is one document. Its slices last until the Visitor returns.
type Record struct {
	// Text is meant to be UTF-8, but is not checked.
	Text []byte
	ID   []byte
	// Key is the value of the --keep field; a date is in seconds since 1970.
	Key float64
	// HasText is false if the record lacks the field; null text is empty text.
	// HasID and HasKey are also false for null.
	HasText, HasID, HasKey bool
}

// A Visitor receives the content of a Piece. Rows count its documents and bad
// records from 1. Only Document is required.
type Visitor struct {
	// Want is asked before a row is decoded.
	Want func(row int64) bool
	// Document may return fs.SkipAll to end the reading early.
	Document func(row int64, record *Record) error
	// Reject takes the bad records, which otherwise end the reading with a
	// *RecordError. A file that cannot be read on is one bad record.
	Reject func(row int64, cause error)
	// PassOver takes a plural noun for each thing that is not a document.
	PassOver func(what string)
}

// A RecordError is a fault in the input itself.
type RecordError struct {
	Source string
	Row    int64 // 0 for a fault of the whole file
	Cause  error
}

func (e *RecordError) Error() string {
	switch {
	case aboutFields(e.Cause):
		return fmt.Sprintf("%s: %v", e.Source, e.Cause)
	case e.Row == 0:
		return fmt.Sprintf("%s: %v; mend or replace the file, or pass --on-error skip to list it in rejects/ and go on", e.Source, e.Cause)
	}
	return fmt.Sprintf("%s: record %d: %v; mend it, or pass --on-error skip to list it in rejects/ and go on", e.Source, e.Row, e.Cause)
}

// ErrDamaged is the cause of a fault that a decompressor found. The records that came out before
// it may not be those that went in.
var ErrDamaged = errors.New("the compressed data is damaged, so even records that look sound may be altered")

// A Reader reads pieces one after another, reusing its buffers.
type Reader struct {
	store     storage.Store
	spec      job.Spec
	keepField string
	maxRecord int
	buffers   [3][]byte // for the stored, the decompressed and the decoded bytes
	json      jsonParser
	record    Record

	// Fields lists the fields of the first record read, for messages.
	Fields []string
}

// NewReader returns a Reader that follows the reading options of a resolved Spec.
func NewReader(store storage.Store, spec job.Spec) *Reader {
	r := new(Reader)
	r.Reset(store, spec)
	return r
}

// Reset makes r as new, but for its buffers.
func (r *Reader) Reset(store storage.Store, spec job.Spec) {
	r.store, r.spec, r.maxRecord, r.Fields = store, spec, int(spec.MaxRecord), nil
	_, r.keepField, _ = strings.Cut(spec.Keep, ":")
	r.json.paths = [fieldCount]string{spec.TextField, spec.IDField, r.keepField}
}

// The fields that a job reads from a record.
const (
	textField = iota
	idField
	keyField
	fieldCount
)

// A scan is one pass over a piece.
type scan struct {
	*Reader
	ctx   context.Context
	piece Piece
	Visitor
	row     int64
	fields  []string // of this piece's first record
	sawText bool
	// sawRecord is false until a record was decoded, with text or without.
	sawRecord bool

	source *source
	// out, when copying, takes the wanted records in place of Document.
	out    io.Writer
	copied int64
	// stop is an error of the Visitor or of out, which is no fault of the input.
	stop error
}

// An Opened piece holds a request that is under way. Close it after use.
type Opened struct {
	piece  Piece
	source *source
}

// Open starts to fetch a piece. It may run beside other calls on r.
func (r *Reader) Open(ctx context.Context, piece Piece) (*Opened, error) {
	src := &source{ctx: ctx, store: r.store, object: piece.Object}
	if piece.To == 0 && piece.Size <= sampleSize {
		src.seek(0, piece.Size)
	}
	return &Opened{piece, src}, src.err
}

// Close reports storage.ErrChanged if the object changed while it was read.
func (o *Opened) Close() error { return o.source.close() }

// Read visits the records of a piece, and returns the number of its rows.
func (r *Reader) Read(ctx context.Context, piece Piece, v Visitor) (int64, error) {
	opened, err := r.Open(ctx, piece)
	if err != nil {
		return 0, err
	}
	rows, err := r.ReadOpened(ctx, opened, v)
	return rows, cmp.Or(opened.Close(), err)
}

// ReadOpened is Read for a piece that was opened ahead of its turn.
func (r *Reader) ReadOpened(ctx context.Context, opened *Opened, v Visitor) (int64, error) {
	s := &scan{Reader: r, ctx: ctx, piece: opened.piece, source: opened.source, Visitor: v}
	err := s.finish(s.read())
	if r.Fields == nil {
		r.Fields = s.fields
	}
	if bad, ok := errors.AsType[*RecordError](err); ok && bad.Row > 0 && s.piece.From > 0 {
		// Only the message needs the rows before this part.
		before, _ := r.Read(ctx, Piece{s.piece.Object, 0, s.piece.From}, Visitor{Want: func(int64) bool { return false }, Reject: func(int64, error) {}})
		bad.Row += before
	}
	return s.row, err
}

// finish tells the faults of the input from those of the store and the caller.
func (s *scan) finish(err error) error {
	switch {
	case errors.Is(s.stop, fs.SkipAll):
		return nil
	case s.stop != nil || s.source.err != nil:
		return cmp.Or(s.stop, s.source.err)
	case err == nil && s.sawRecord && !s.sawText && s.piece.To == 0 && s.Want == nil && s.Reject == nil:
		return &RecordError{Source: s.piece.Name, Cause: NoField("text-field", s.spec.TextField, s.fields)}
	case err == nil:
		return nil
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		err = errors.New("the file is cut short")
	}
	if s.Reject == nil {
		if s.row > 0 && s.piece.From == 0 && !errors.Is(err, ErrDamaged) {
			err = fmt.Errorf("after record %d: %w", s.row, err)
		}
		return &RecordError{Source: s.piece.Name, Cause: err}
	}
	if s.row++; !errors.Is(err, ErrDamaged) {
		err = fmt.Errorf("the rest of the file was not read: %w", err)
	}
	s.Reject(s.row, err)
	return nil
}

// next handles one row. raw is the row as stored, for copying.
func (s *scan) next(raw []byte, decode func(*Record) error) error {
	s.row++
	s.source.progress()
	if s.Want != nil && !s.Want(s.row) {
		return nil
	}
	if s.out != nil {
		s.copied++
		return s.between(raw)
	}
	s.record = Record{}
	if err := decode(&s.record); err != nil {
		return s.reject(err)
	}
	if len(s.record.Text) > s.maxRecord {
		return s.reject(s.tooLarge())
	}
	s.sawRecord, s.sawText = true, s.sawText || s.record.HasText
	s.stop = s.Document(s.row, &s.record)
	return s.stop
}

// bad handles a row that is bad without decoding.
func (s *scan) bad(cause error) error {
	s.row++
	return s.reject(cause)
}

func (s *scan) reject(cause error) error {
	if s.Reject == nil {
		s.stop = &RecordError{s.piece.Name, s.row, cause}
		return s.stop
	}
	s.Reject(s.row, cause)
	return nil
}

// between handles bytes that belong to no row.
func (s *scan) between(raw []byte) error {
	if s.out != nil && s.stop == nil {
		_, s.stop = s.out.Write(raw)
	}
	return s.stop
}

func (s *scan) passOver(what string) {
	if s.PassOver != nil {
		s.PassOver(what)
	}
}

func (s *scan) tooLarge() error {
	return fmt.Errorf("it is larger than --max-record %s", s.spec.MaxRecord)
}
