// Package table writes and reads a result's tables. A writer or reader is bound to
// one row struct, whose fields it reads or fills for each row.
package table

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Column binds a name to one of four kinds of variable.
type Column struct {
	name   string
	number *int64
	real   *float64
	truth  *bool
	text   *[]byte
	valid  *bool // nil if the column is never null
}

func (c Column) isNull() bool { return c.valid != nil && !*c.valid }

// utf8Text returns the text with U+FFFD for bytes that no format could hold.
func (c Column) utf8Text() []byte {
	if utf8.Valid(*c.text) {
		return *c.text
	}
	return bytes.ToValidUTF8(*c.text, []byte("\ufffd"))
}

// A Row is one of this package's row structs.
type Row interface{ columns() []Column }

// A DocumentHead is the columns that documents/ has in every kind of job.
type DocumentHead struct {
	Doc         int64
	ID, Source  []byte
	Row, Tokens int64
	Keep        bool
}

// A DocumentRow is a row of documents/ in any kind of job.
type DocumentRow interface {
	Row
	Head() *DocumentHead
}

// Head implements DocumentRow.
func (h *DocumentHead) Head() *DocumentHead { return h }

func (h *DocumentHead) columnsWith(more ...Column) []Column {
	return append([]Column{
		{name: "doc", number: &h.Doc},
		{name: "id", text: &h.ID},
		{name: "source", text: &h.Source},
		{name: "row", number: &h.Row},
		{name: "tokens", number: &h.Tokens},
		{name: "keep", truth: &h.Keep},
	}, more...)
}

// A Document is a row of documents/ after deduplication.
type Document struct {
	DocumentHead
	ClusterSize int64

	HasDuplicate   bool
	DuplicateOf    []byte
	DuplicateOfDoc int64
	InEarlier      bool
	DuplicateIn    []byte
	HasSimilarity  bool
	Similarity     float64
}

func (d *Document) columns() []Column {
	return d.columnsWith([]Column{
		{name: "duplicate_of", text: &d.DuplicateOf, valid: &d.HasDuplicate},
		{name: "duplicate_of_doc", number: &d.DuplicateOfDoc, valid: &d.HasDuplicate},
		{name: "duplicate_in", text: &d.DuplicateIn, valid: &d.InEarlier},
		{name: "similarity", real: &d.Similarity, valid: &d.HasSimilarity},
		{name: "cluster_size", number: &d.ClusterSize},
	}...)
}

// A Pair is a row of pairs/.
type Pair struct {
	DocA, DocB int64
	IDA, IDB   []byte
	Similarity float64
	InEarlier  bool
	AIn        []byte
}

func (p *Pair) columns() []Column {
	return []Column{
		{name: "doc_a", number: &p.DocA},
		{name: "doc_b", number: &p.DocB},
		{name: "id_a", text: &p.IDA},
		{name: "id_b", text: &p.IDB},
		{name: "similarity", real: &p.Similarity},
		{name: "a_in", text: &p.AIn, valid: &p.InEarlier},
	}
}

// A Reject is a row of rejects/.
type Reject struct {
	Source, Reason []byte
	Row            int64
}

func (r *Reject) columns() []Column {
	return []Column{{name: "source", text: &r.Source}, {name: "row", number: &r.Row}, {name: "reason", text: &r.Reason}}
}

// A Writer makes one part of a table.
type Writer interface {
	// Write adds the bound row as it now is.
	Write() error
	Close() error
}

// batchBytes keeps an Arrow batch in the CPU's cache until it is written.
const batchBytes = 512 << 10

// NewWriter returns a Writer for one of job's formats.
func NewWriter(format string, to io.Writer, row Row) (Writer, error) {
	switch format {
	case job.FormatArrow:
		return newArrowWriter(to, row.columns())
	case job.FormatParquet:
		return newParquetWriter(to, row.columns()), nil
	case job.FormatCSV:
		return newCSVWriter(to, row.columns())
	default:
		return &jsonWriter{to: to, columns: row.columns()}, nil
	}
}

// ReadAll fills row with each row of some parts in turn, and calls visit. The row's
// slices last until visit returns.
func ReadAll(ctx context.Context, store storage.Store, format string, parts []string, row Row, visit func() error) error {
	for _, name := range parts {
		part, err := store.Stat(ctx, name)
		if err == nil {
			err = readPart(ctx, store, format, part, row, visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func readPart(ctx context.Context, store storage.Store, format string, part storage.Object, row Row, visit func() error) (err error) {
	var stop error
	defer func() {
		// File libraries meet damage with a panic.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if stop != nil {
			err = stop
		} else if err != nil {
			err = fmt.Errorf("read %s: %w", part.Name, err)
		}
	}()
	next := func() error { stop = visit(); return stop }
	switch format {
	case job.FormatArrow:
		return readArrow(readerAt{ctx, store, part}, row.columns(), next)
	case job.FormatParquet:
		return readParquet(readerAt{ctx, store, part}, row.columns(), next)
	}
	in, err := store.Open(ctx, part, 0, -1)
	if err != nil {
		return err
	}
	defer in.Close()
	if format == job.FormatCSV {
		return readCSV(in, row.columns(), next)
	}
	return readJSON(in, row.columns(), next)
}

type readerAt struct {
	ctx    context.Context
	store  storage.Store
	object storage.Object
}

func (r readerAt) ReadAt(p []byte, offset int64) (int, error) {
	if err := objects.ReadRange(r.ctx, r.store, r.object, p, offset); err != nil {
		return 0, err
	}
	return len(p), nil
}
