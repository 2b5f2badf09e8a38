package documents

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
)

// A Cursor walks forward through the documents, opening only the shards that it stops in. Its
// first error ends the walk, and fails its task.
type Cursor struct {
	Document
	// Doc is the current document, and Shard holds it.
	Doc   int64
	Shard int

	t       *Task
	end     int64 // of the shard
	err     error
	records records
	// fromIndex reads the job's own shards as the write stage left them.
	fromIndex bool
	pieces    []plan.Piece
	name      []byte
}

type records interface {
	Skip(n int64) bool
	Record() shuffle.Fields
	Err() error
	Close() error
}

// NewCursor returns a cursor that stands before the first document.
func (t *Task) NewCursor() *Cursor {
	c := &Cursor{t: t, Doc: -1}
	t.Defer(c.close)
	return c
}

var errFewerDocuments = errors.New("a shard lists fewer documents than were counted")

// MoveTo moves to a document that is not before the current one. It returns false after an error.
func (c *Cursor) MoveTo(doc int64) bool {
	if c.err == nil && doc >= c.end {
		c.err = c.openShard(c.t.Map.ShardOf(doc))
	}
	if c.err != nil || c.Doc == doc {
		return c.err == nil
	}
	if !c.records.Skip(doc - c.Doc) {
		c.err = cmp.Or(c.records.Err(), errFewerDocuments)
		return false
	}
	c.Doc = doc
	c.decode(c.records.Record())
	if c.t.Map.IsEarlier(doc) {
		c.Key = 0 // with its low number, this ranks it before every new document
	}
	return true
}

// Fail ends the walk with an error, unless that is nil. It reports whether the walk goes on.
func (c *Cursor) Fail(err error) bool {
	c.err = cmp.Or(c.err, err)
	return c.err == nil
}

// Err returns the error that ended the walk, if any.
func (c *Cursor) Err() error { return c.err }

func (c *Cursor) shard() *shard { return &c.t.Map.shards[c.Shard] }

func (c *Cursor) openShard(i int) error {
	c.closeShard()
	t := c.t
	c.Shard, c.pieces = i, nil
	c.Doc, c.end = t.Map.Starts[i]-1, t.Map.Starts[i+1]
	s := c.shard()
	switch {
	case s.origin.manifest != nil:
		return c.openIndex(s.origin.manifest.Shards[s.index].File)
	case c.fromIndex:
		written, err := t.writtenShard(s.index)
		if err != nil {
			return err
		}
		return c.openIndex(written.Index)
	}
	in, err := t.listed.Open(t.Attempt, s.index, 0)
	if err == nil {
		c.records = in
	}
	return err
}

func (c *Cursor) openIndex(file shuffle.File) error {
	s := c.shard()
	in, err := shuffle.Open(c.t.Ctx, c.t.Store, s.origin.plan.IndexName(s.index), file, 0, 1)
	if err == nil {
		c.records = in
	}
	return err
}

// Rank returns the document's place in keep order.
func (c *Cursor) Rank() Rank { return Rank{c.Key, c.Doc} }

// Number returns the position of one of the job's own documents in its input.
func (c *Cursor) Number() int64 { return c.Doc - c.t.Map.FirstOwn }

// Place returns the document's place in its shard.
func (c *Cursor) Place() int64 { return c.Doc - c.t.Map.Starts[c.Shard] }

// SourceRow returns the document's row in its whole object.
func (c *Cursor) SourceRow() int64 { return c.shard().rowsBefore + c.Row }

// Source returns the piece that holds the document.
func (c *Cursor) Source() plan.Piece {
	if c.pieces == nil && c.err == nil {
		c.pieces, c.err = c.shard().origin.pieces(c.t.Ctx, c.t.Store, c.shard().index)
	}
	if c.err != nil {
		return plan.Piece{}
	}
	return c.pieces[c.Piece]
}

// ID returns the document's id, or source:row if it has none. It lasts until the cursor moves.
func (c *Cursor) ID() []byte {
	if c.hasID {
		return c.id
	}
	c.name = append(c.name[:0], c.Source().Name...)
	c.name = strconv.AppendInt(append(c.name, ':'), c.SourceRow(), 10)
	return c.name
}

func (c *Cursor) closeShard() {
	if c.records != nil {
		_ = c.records.Close() // checksums vouch for what was read
		c.records = nil
	}
}

func (c *Cursor) close() error {
	c.closeShard()
	_, damaged := errors.AsType[*shuffle.DamageError](c.err)
	switch {
	case damaged && c.fromIndex:
		return c.t.Blame(c.err, WriteStage, c.shard().index)
	case damaged:
		return fmt.Errorf("%w: restore it, or run its job again in a new folder", c.err)
	}
	return c.err
}
