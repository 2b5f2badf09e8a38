// Package corpus reads documents from the files that crawlers and data tools write,
// and writes such files again without some of their records. It tells a file's format,
// and leaves the rest to that format's package.
package corpus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/minwise/minwise/internal/corpus/json"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/internal/corpus/window"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// The types that callers share with the formats.
type (
	// A Piece is an object, or the part of one that Split gave.
	Piece = scan.Piece
	// A Record is one document.
	Record = scan.Record
	// A Key is the value of a --keep rule's field.
	Key = scan.Key
	// A Turn is one message of a chat.
	Turn = scan.Turn
	// A Position lets a record be read again alone.
	Position = scan.Location
	// An Extent is a range of an object's stored bytes.
	Extent = scan.Extent
	// An Unquoter reads a record's text again from its Quoted.
	Unquoter = json.Unquoter
	// A Visitor receives the content of a Piece.
	Visitor = scan.Visitor
	// A RecordError is a fault in the input itself.
	RecordError = scan.RecordError
)

// ErrDamaged is the cause of a fault that a decompressor found. The records that came out before
// it may not be those that went in.
var ErrDamaged = scan.ErrDamaged

// NoField returns the error for a field that the input does not have.
func NoField(flag, field string, present []string) error {
	err := scan.NoField(flag, []string{field}, present)
	if known := knownLayout(present); flag == "text-field" && known != nil {
		err.Advice = "try " + textFlags(known)
	}
	return err
}

// A Reader reads pieces one after another, reusing its buffers.
type Reader struct {
	store   storage.Store
	options *scan.Options
	buffers scan.Buffers
	seen    uint64

	// Fields lists the fields of the first record read, for messages.
	Fields []string
	// TempDir is for the large members of archives. It is the system's if empty.
	TempDir string
	// Extractor is the version of the text that pages and legacy encodings give, from 1 to
	// LatestExtractor. Reset sets the latest.
	Extractor int
	// Removed says that Rewrite writes removed/, and not kept/. Reset clears it.
	Removed bool
	// MayCut says that the job may cut the text of a copy. Reset clears it.
	MayCut bool
	// Locates asks for the Position of each record. Reset clears it.
	Locates bool
}

// LatestExtractor is the version of the text that new jobs get. Stored results depend on that
// text, so any change to it needs a new version, and the old ones stay.
const LatestExtractor = 2

// NewReader returns a Reader that follows the reading options of a resolved Spec.
func NewReader(store storage.Store, spec job.Spec) *Reader {
	r := new(Reader)
	r.Reset(store, spec)
	return r
}

// Reset makes r as new, but for its buffers.
func (r *Reader) Reset(store storage.Store, spec job.Spec) {
	r.store = store
	r.options = scan.NewOptions(spec)
	r.Fields, r.seen = nil, 0
	r.Extractor, r.Removed, r.MayCut = LatestExtractor, false, false
	r.Locates = false
}

// UnseenTextFields returns the text fields that no record has had since the last Reset.
func (r *Reader) UnseenTextFields() (fields []string) {
	for i, field := range r.options.TextPaths() {
		if r.seen&(1<<i) == 0 {
			fields = append(fields, field)
		}
	}
	return fields
}

func (r *Reader) newScan(piece Piece, source *scan.Source, v Visitor) *scan.Scan {
	r.options.TempDir, r.options.Extractor, r.options.Removed = r.TempDir, r.Extractor, r.Removed
	r.options.MayCut, r.options.Locates = r.MayCut, r.Locates
	return &scan.Scan{Options: r.options, Buffers: &r.buffers, Piece: piece, Source: source, Visitor: v}
}

// An Opened piece holds a request that is under way. Close it after use.
type Opened struct {
	piece  Piece
	source *scan.Source
}

// Open starts to fetch a piece. It may run beside other calls on r.
func (r *Reader) Open(ctx context.Context, piece Piece) (*Opened, error) {
	source := scan.NewSource(ctx, r.store, piece.Object)
	if piece.To == 0 && piece.Size <= window.SampleSize {
		source.Request(0, piece.Size)
	}
	return &Opened{piece, source}, source.Err()
}

// Close reports storage.ErrChanged if the object changed while it was read.
func (o *Opened) Close() error { return o.source.Close() }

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
	s := r.newScan(opened.piece, opened.source, v)
	err := s.Finish(read(s))
	if r.Fields == nil {
		r.Fields = s.Names
	}
	r.seen |= s.Seen
	if bad, ok := errors.AsType[*RecordError](err); ok && strings.HasPrefix(bad.Source, s.Piece.Name) {
		r.explain(ctx, s, bad)
	}
	return s.Row, err
}

func read(s *scan.Scan) error {
	if s.Piece.To > 0 {
		return readPart(s)
	}
	f, err := identify(s)
	defer f.close()
	if err != nil {
		return err
	}
	return f.readToEnd(s)
}

// readToEnd is read, but blames a fault on damage if the decompressor finds any.
func (f *file) readToEnd(s *scan.Scan) error {
	err := f.read(s)
	_, badRecord := errors.AsType[*RecordError](s.Stop)
	if err == nil || f.Codec == nil || f.Packed || s.Stop != nil && !badRecord {
		return err
	}
	// Damage shows as bad records long before a checksum tells of it.
	_, _ = io.Copy(io.Discard, f.In)
	if s.Source.Damage() == nil {
		return err
	}
	s.Stop = nil
	return fmt.Errorf("%w (%w)", ErrDamaged, s.Source.Damage())
}
