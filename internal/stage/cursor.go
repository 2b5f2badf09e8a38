package stage

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/sketch"
)

// A document is what a job knows of one record, beside its sketch. A result stores
// these records as its index, so their layout is part of job.FormatVersion.
type document struct {
	piece              int
	row, tokens, bytes int64 // row counts within the piece
	key                uint64
	// digest is the 128-bit hash of its tokens in order.
	digest         [16]byte
	hasID, removed bool
	id             []byte
}

func (d *document) append(r shuffle.Record) shuffle.Record {
	var flags uint64
	if d.hasID {
		flags |= 1
	}
	if d.removed {
		flags |= 2
	}
	r = r.Uint(flags).Uint(uint64(d.piece)).Int(d.row).Int(d.tokens).Int(d.bytes).Uint(d.key)
	return append(append(r, d.digest[:]...), d.id...)
}

func (d *document) parse(f shuffle.Fields) {
	flags := f.Uint()
	d.hasID, d.removed = flags&1 != 0, flags&2 != 0
	d.piece, d.row, d.tokens, d.bytes, d.key = int(f.Uint()), f.Int(), f.Int(), f.Int(), f.Uint()
	d.digest, d.id = [16]byte(f.Take(16)), f
}

// A cursor walks forward through the documents, opening only the shards that it
// stops in. Its first error ends the walk, and waits for close.
type cursor struct {
	t *task
	document
	// doc is the current document, and shard holds it.
	doc   int64
	shard *shard
	end   int64 // of the shard
	err   error

	records interface {
		Next() bool
		Record() shuffle.Fields
		Err() error
		Close() error
	}
	fromIndex bool // also for the job's own shards
	pieces    []plan.Piece
	name      []byte

	// minhash, if not nil, holds the current document's sketch as it is stored.
	minhash sketch.MinHash
	own     input
	earlier *table.SketchReader
}

func (t *task) newCursor() *cursor { return &cursor{t: t, doc: -1} }

func (t *task) newSketchCursor() *cursor {
	return &cursor{t: t, doc: -1, minhash: make(sketch.MinHash, t.spec.Hashes)}
}

// seek moves to a document that is not before the current one.
func (c *cursor) seek(doc int64) bool {
	if c.err == nil && doc >= c.end {
		c.err = c.openShard(c.t.corpus.shardOf(doc))
	}
	for c.err == nil && c.doc < doc {
		c.doc++
		c.err = c.read(c.doc == doc)
	}
	return c.err == nil
}

func (c *cursor) openShard(i int) (err error) {
	if err := c.close(); err != nil {
		return err
	}
	t, s := c.t, &c.t.corpus.shards[i]
	c.shard, c.doc, c.end, c.pieces = s, t.corpus.starts[i]-1, t.corpus.starts[i+1], nil
	if p := s.origin.plan; s.origin.manifest != nil {
		index, err := shuffle.Open(t.ctx, t.store, p.IndexName(s.index), s.origin.manifest.Shards[s.index].File, 0, 1)
		if err != nil {
			return err
		}
		if c.records = index; c.minhash != nil {
			c.earlier, err = table.OpenSketches(t.ctx, t.store, p.PartName(plan.SketchesTable, s.index), p.Spec)
		}
		return err
	}
	var in input
	if c.fromIndex {
		in, err = t.openIndex(s.index)
	} else {
		in, err = t.open(t.ctx, documents, s.index, 0)
	}
	if err != nil {
		return err
	}
	if c.records = in; c.minhash != nil {
		c.own, err = t.open(t.ctx, sketches, s.index, 0)
	}
	return err
}

var errFewerDocuments = errors.New("a shard lists fewer documents than were counted")

func (c *cursor) read(wanted bool) error {
	if !c.records.Next() {
		return cmp.Or(c.records.Err(), errFewerDocuments)
	}
	if !wanted && c.minhash == nil {
		return nil
	}
	if c.parse(c.records.Record()); c.shard.origin.manifest != nil {
		c.key = 0 // with its low number, this ranks it before every new document
	}
	switch {
	case c.earlier != nil && wanted && !c.removed:
		return c.earlier.Next(c.minhash)
	case c.earlier != nil:
		return c.earlier.Next(nil)
	case c.minhash == nil || c.tokens == 0:
	case !c.own.Next():
		return cmp.Or(c.own.Err(), errFewerDocuments)
	case wanted:
		copy(memory.Bytes(c.minhash), c.own.Record())
	}
	return nil
}

func (c *cursor) rank() rank { return rank{c.key, c.doc} }

// sourceRow returns the document's row in its whole object.
func (c *cursor) sourceRow() int64 { return c.shard.rowsBefore + c.row }

// source returns the piece that holds the document.
func (c *cursor) source() plan.Piece {
	if c.pieces == nil && c.err == nil {
		c.pieces, c.err = c.shard.origin.plan.Pieces(c.t.ctx, c.t.store, c.shard.index)
	}
	if c.err != nil {
		return plan.Piece{}
	}
	return c.pieces[c.piece]
}

// fullID returns the document's id, or source:row if it has none.
func (c *cursor) fullID() []byte {
	if c.hasID {
		return c.id
	}
	c.name = strconv.AppendInt(append(append(c.name[:0], c.source().Name...), ':'), c.sourceRow(), 10)
	return c.name
}

// values returns the sketch with the job's BandBits in each value. Below 32 bits
// they are those of sketch.MinHash.AppendBits, of which fewer are a prefix of more.
func (c *cursor) values(buffer []uint32) []uint32 {
	stored, bits := 32, c.t.plan.BandBits
	if c.earlier != nil {
		stored = c.shard.origin.plan.Spec.Bits
	}
	switch {
	case bits == stored:
		return c.minhash
	case stored == 32:
		return c.minhash.AppendBits(buffer[:0], bits)
	}
	for i, value := range c.minhash {
		buffer[i] = value >> (stored - bits)
	}
	return buffer
}

func (c *cursor) close() error {
	if c.records != nil {
		_ = c.records.Close() // checksums vouch for what was read
	}
	if c.own.Reader != nil {
		_ = c.own.Close()
	}
	if c.earlier != nil {
		_ = c.earlier.Close()
	}
	c.records, c.own, c.earlier = nil, input{}, nil
	if _, ok := errors.AsType[*shuffle.DamageError](c.err); ok {
		return fmt.Errorf("%w: restore it, or run its job again in a new folder", c.err)
	}
	return c.err
}
