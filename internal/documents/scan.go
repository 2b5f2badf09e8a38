package documents

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
	"github.com/zeebo/xxh3"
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
	countNoSite       = "without_site_field"
	countNoTitle      = "without_title_field"
	countTruncated    = "truncated"
	countContinues    = "continued_objects"

	// These start the names of others.
	skippedPrefix = "passed over: "
	seenPrefix    = "seen: "
	warningPrefix = "warning: "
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
	// Text is that of Record, without the cuts of earlier steps.
	Text   []byte
	Record *corpus.Record
	// Tokenizer holds the document's tokens.
	*Tokenizer

	argument int
}

// measure fills in what the document's text and tokens tell.
func (d *Scanned) measure() {
	d.Tokens, d.Bytes, d.Digest = int64(len(d.Hashed)), int64(len(d.Text)), [16]byte{}
	if d.Tokens > 0 {
		d.putSum(&d.Digest)
	}
}

// ScanOptions say what a step needs of Scan.
type ScanOptions struct {
	// Rereads says that its later stages read documents again.
	Rereads bool
}

// Scan lists the documents of the task's shard, and visits each one that no earlier step has removed.
func (t *Task) Scan(options ScanOptions, visit func(*Scanned) error) error {
	if t.previous != nil {
		return t.scanView(visit)
	}
	return t.scanInput(options, visit)
}

type scanner struct {
	*Task
	visit   func(*Scanned) error
	listed  *engine.Sender[*Document]
	cached  *engine.Sender[cachedRecord]
	rejects *engine.Sender[reject]
	// cachesPages says that the text of pages is needed again, and cachesAll that of the whole piece.
	cachesPages, cachesAll bool
	sample                 *sizeSample

	current Scanned
	piece   plan.Piece
	// These counts change with every record, so they stay out of the task's map until the end.
	empty, bytes, noID int64
	warnings           int
}

// scanInput reads the task's shard from the input, and lists its bad records too.
func (t *Task) scanInput(options ScanOptions, visit func(*Scanned) error) error {
	pieces, err := t.own.pieces(t.Ctx, t.Store, t.Index)
	if err != nil || len(pieces) == 0 {
		return err
	}
	s := &scanner{
		Task: t, visit: visit, current: Scanned{Tokenizer: t.NewTokenizer()}, sample: t.newSizeSample(),
		cachesPages: options.Rereads || len(t.steps) > 1 || t.writesTables(),
		listed:      t.listed.Sender(t.Attempt), cached: cachedRecords.Sender(t.Attempt), rejects: rejects.Sender(t.Attempt),
	}
	visitor := corpus.Visitor{Document: s.document, PassOver: func(what string) { t.Count(skippedPrefix+what, 1) }, Warn: s.warn}
	if t.Spec.OnError == job.OnErrorSkip {
		visitor.Reject = s.reject
	}
	reader := t.newReader()
	reader.Locates = t.Plan.Locates
	err = objects.Ahead(t.Ctx, pieces[0].Name, len(pieces),
		func(ctx context.Context, i int) (*corpus.Opened, error) { return reader.Open(ctx, pieces[i].Piece) },
		func(i int, opened *corpus.Opened) error {
			s.current.Piece = i
			s.piece = pieces[i]
			// Each step would inflate a compressed file, or open a tiny one, several times.
			s.cachesAll = len(t.steps) > 1 && corpus.Weight(s.piece.Object) > 2*s.piece.Size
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
	if err := s.sample.count(t); err != nil {
		return err
	}
	return t.Attach(reader.Fields[:min(len(reader.Fields), maxFields)])
}

func (s *scanner) document(row int64, record *corpus.Record) error {
	d := &s.current
	invalid := d.Read(record.Text)
	d.Text, d.Record, d.argument = record.Text, record, s.piece.Argument
	d.Row, d.At, d.Incomparable, d.Site = row, record.At, record.Incomparable, s.siteOf(record)
	d.cached = s.cachesAll || s.cachesPages && record.Extracted
	d.measure()
	d.Key = s.keepKey(d)
	d.hasID, d.id, d.Title = record.HasID, nil, 0
	if record.HasID {
		d.id = record.ID
	}
	if len(d.Site) > 0 {
		d.Title = titleHash(record) ^ record.Markup
	}
	s.count(record, invalid)
	s.listed.Send(0, &d.Document)
	if d.cached {
		s.cached.SendWith(0, cachedRecord{place: d.Place, record: record}, record.Text)
	}
	if s.sample != nil && s.Plan.IsTable(s.piece) {
		s.sample.add(d)
	}
	err := s.visit(d)
	d.Place++
	return err
}

// siteOf lets the input argument stand in for the site of an HTML file that names none.
func (s *scanner) siteOf(record *corpus.Record) []byte {
	if len(record.Site) == 0 && record.Extracted {
		return []byte(s.Plan.Argument(s.piece.Argument))
	}
	return record.Site
}

// titleHash tells a page's title from others. Without a title, the first line stands in.
func titleHash(record *corpus.Record) uint64 {
	title := bytes.TrimSpace(record.Title)
	if len(title) == 0 {
		title, _, _ = bytes.Cut(bytes.TrimSpace(record.Text), []byte("\n"))
	}
	return xxh3.Hash(bytes.TrimSpace(title))
}

func (s *scanner) count(record *corpus.Record, invalid int) {
	s.bytes += int64(len(record.Text))
	if s.current.Tokens == 0 {
		s.empty++
	} else if record.Incomparable {
		s.countWithSource(countIncomparable, 1)
	}
	if !record.HasID {
		s.noID++
	}
	for _, rule := range s.keepRules {
		if rule.field != "" && !rule.isKnownIn(record) {
			s.Count(rule.missingCount(), 1)
		}
	}
	if s.Spec.SiteField != "" && !record.HasSite {
		s.Count(countNoSite, 1)
	}
	if s.Spec.TitleField != "" && !record.HasTitle {
		s.Count(countNoTitle, 1)
	}
	if record.Truncated {
		s.Count(countTruncated, 1)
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
	s.Note(name, s.piece.Name)
}

func (s *scanner) reject(row int64, cause error) {
	s.Count(countRejected, 1)
	s.Note(countRejected, s.piece.Name+": "+cause.Error())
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
