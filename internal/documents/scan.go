package documents

import (
	"context"
	"errors"
	"slices"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/job"
)

// The counts and notes in the commits of the first stage.
const (
	countDocuments    = "documents"
	countRejected     = "rejected"
	countEmpty        = "empty"
	countIncomparable = "title_only"
	countTextBytes    = "text_bytes"
	countInvalid      = "invalid_bytes"
	countDamaged      = "damaged_files"
	countNoText       = "without_text_field"
	countNoID         = "without_id"
	countNoKey        = "without_keep_field"
	countTruncated    = "truncated"
	countContinues    = "continued_objects"

	// These start the names of others.
	passedOverPrefix = "passed over: "
	seenPrefix       = "seen: "
	warningPrefix    = "warning: "
)

const (
	maxFields   = 40
	maxWarnings = 3 // from the reading of one shard, and of one job
)

// A Scanned document lasts until the visit returns.
type Scanned struct {
	Document
	// Place counts from 0 within the shard.
	Place int64
	Text  []byte
	// Tokenizer holds the document's tokens.
	*Tokenizer
}

// ScanOptions say what a kind needs of Scan.
type ScanOptions struct {
	// Rereads says that later stages read documents again.
	Rereads bool
}

type scanner struct {
	*Task
	ScanOptions
	visit     func(*Scanned) error
	keep      keepRule
	listed    *engine.Sender[*Document]
	extracted *engine.Sender[extractedText]
	rejects   *engine.Sender[reject]

	current Scanned
	source  string
	// These counts change with every record, so they stay out of the task's map until the end.
	empty, bytes, noID, noKey int64
	warnings                  int
}

// Scan reads the task's shard, lists its documents and bad records, and visits each document.
func (t *Task) Scan(options ScanOptions, visit func(*Scanned) error) error {
	pieces, err := t.own.pieces(t.Ctx, t.Store, t.Index)
	if err != nil || len(pieces) == 0 {
		return err
	}
	s := &scanner{
		Task: t, ScanOptions: options, visit: visit, keep: parseKeep(t.Spec.Keep), current: Scanned{Tokenizer: t.NewTokenizer()},
		listed: listed.Sender(t.Attempt), extracted: extractedTexts.Sender(t.Attempt), rejects: rejects.Sender(t.Attempt),
	}
	visitor := corpus.Visitor{Document: s.document, PassOver: func(what string) { t.Count(passedOverPrefix+what, 1) }, Warn: s.warn}
	if t.Spec.OnError == job.OnErrorSkip {
		visitor.Reject = s.reject
	}
	reader := t.newReader()
	err = objects.Ahead(t.Ctx, pieces[0].Name, len(pieces),
		func(ctx context.Context, i int) (*corpus.Opened, error) { return reader.Open(ctx, pieces[i].Piece) },
		func(i int, opened *corpus.Opened) error {
			s.current.Piece = i
			s.source = pieces[i].Name
			_, err := reader.ReadOpened(t.Ctx, opened, visitor)
			return err
		})
	if err != nil {
		return ExplainChange(err)
	}

	unseen := reader.UnseenTextFields()
	for _, field := range t.Spec.TextFields {
		if !slices.Contains(unseen, field) {
			t.Note(seenPrefix+field, field)
		}
	}
	t.Count(countContinues, min(pieces[0].From, 1))
	t.Count(countDocuments, s.current.Place)
	t.Count(countEmpty, s.empty)
	t.Count(countTextBytes, s.bytes)
	t.Count(countNoID, s.noID)
	t.Count(countNoKey, s.noKey)
	return t.Attach(reader.Fields[:min(len(reader.Fields), maxFields)])
}

func (s *scanner) document(row int64, record *corpus.Record) error {
	d := &s.current
	invalid := d.Read(record.Text)
	tokens := len(d.Hashed)
	d.Text = record.Text
	d.Document = Document{
		Piece: d.Piece, Row: row, Tokens: int64(tokens), Bytes: int64(len(record.Text)), Key: s.keep.key(record, tokens),
		Incomparable: record.Incomparable, extracted: record.Extracted && s.Rereads, hasID: record.HasID,
	}
	if record.HasID {
		d.id = record.ID
	}
	if tokens > 0 {
		d.Digest = d.Sum()
	}
	s.count(record, tokens, invalid)
	s.listed.Send(0, &d.Document)
	if d.extracted && d.Compared() {
		s.extracted.Send(0, extractedText{d.Place, record.Text})
	}
	err := s.visit(d)
	d.Place++
	return err
}

func (s *scanner) count(record *corpus.Record, tokens, invalid int) {
	s.bytes += int64(len(record.Text))
	if tokens == 0 {
		s.empty++
	} else if record.Incomparable {
		s.countWithSource(countIncomparable, 1)
	}
	if record.Truncated {
		s.Count(countTruncated, 1)
	}
	if !record.HasID {
		s.noID++
	}
	if s.keep.byField() && !record.Keys[0].Known {
		s.noKey++
	}
	if !record.HasText {
		s.countWithSource(countNoText, 1)
	}
	if invalid > 0 {
		s.countWithSource(countInvalid, int64(invalid))
	}
}

// countWithSource also notes the first source of a count that leads to a warning.
func (s *scanner) countWithSource(name string, n int64) {
	s.Count(name, n)
	s.Note(name, s.source)
}

func (s *scanner) reject(row int64, cause error) {
	s.Count(countRejected, 1)
	s.Note(countRejected, s.source+": "+cause.Error())
	if errors.Is(cause, corpus.ErrDamaged) {
		s.countWithSource(countDamaged, 1)
	}
	s.rejects.Send(0, reject{s.current.Piece, row, []byte(cause.Error())})
}

func (s *scanner) warn(warning string) {
	if s.warnings < maxWarnings {
		s.Note(warningPrefix+warning, warning)
	}
	s.warnings++
}
