package dedup

import (
	"cmp"
	"errors"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/sketch/family"
)

// A sketchCursor is a cursor that can also load its document's sketch.
type sketchCursor struct {
	// loadedEnd is the document after the one that was loaded last.
	loadedEnd int64
	*documents.Cursor
	t task
	// hasher is set with the first of the job's own shards.
	hasher *family.Hasher
	// minhash holds the last sketch loaded, with storedBits in each value.
	minhash    sketch.MinHash
	storedBits int
	reduced    []uint32
	// shingles has those of the last of the job's own documents loaded, if it is stored as tokens.
	shingles []uint64

	shard int // of the readers
	own   *engine.Reader[*storedSketch]
	// stored is the record of own that was found last.
	stored     storedSketch
	decoder    *tokenDecoder
	earlier    *table.SketchReader
	references *documents.References
}

func (t task) newSketchCursor() *sketchCursor {
	c := &sketchCursor{
		Cursor: t.NewCursor(), t: t, shard: -1, decoder: tokenDecoders.Get(), references: t.NewReferences(),
		minhash: make(sketch.MinHash, t.Spec.Hashes), reduced: make([]uint32, t.Spec.Hashes),
	}
	t.Defer(func() error {
		c.closeSketches()
		tokenDecoders.Put(c.decoder)
		return nil
	})
	return c
}

var errNoSketch = errors.New("a shard lacks the sketch of one of its documents")

// load reads the sketch of the cursor's document, which takes part in comparisons. It may be
// called once for each document, and returns false after an error.
func (c *sketchCursor) load() bool { return c.loadOf(c.Doc, c.Shard) }

// loadAt loads a document's sketch, and returns its rank. It spares reading the list of
// documents, so the cursor stays behind.
func (c *sketchCursor) loadAt(doc int64) (_ rank, ok bool) {
	ok = c.loadOf(doc, c.t.Map.ShardOf(doc))
	return rank{Key: c.stored.key, Doc: doc}, ok
}

func (c *sketchCursor) loadOf(doc int64, shard int) bool {
	if c.loadedEnd == doc+1 || c.Err() != nil {
		return c.Err() == nil
	}
	c.loadedEnd = doc + 1
	if c.shard != shard && !c.Fail(c.openSketches(shard)) {
		return false
	}
	if c.earlier != nil {
		return c.Fail(c.earlier.Read(doc-c.t.Map.Starts[shard], c.minhash))
	}
	if !c.findStored(doc) {
		return false
	}
	if c.stored.tokens == 0 {
		copy(memory.Bytes(c.minhash), c.stored.data)
		c.shingles = c.shingles[:0]
	} else {
		c.hasher.Min(c.minhash, c.storedShingles())
	}
	return true
}

// findStored moves on to the record of a document in the open shard, which is one of the job's own.
func (c *sketchCursor) findStored(doc int64) bool {
	place := doc - c.t.Map.Starts[c.shard]
	for c.stored.place != place && c.own.Next() {
		if placeOfStoredSketch(c.own.Record()) == place {
			c.stored.decode(c.own.Record())
		}
	}
	return c.stored.place == place || c.Fail(cmp.Or(c.own.Err(), errNoSketch))
}

func (c *sketchCursor) storedShingles() []uint64 {
	c.shingles = memory.Grow(c.shingles[:0], c.stored.tokens)[:c.stored.tokens]
	c.decoder.decode(c.shingles, c.stored.data)
	c.shingles = text.Shingles(c.shingles, c.t.Spec.Shingle)
	return c.shingles
}

// standIn returns what can stand in for a document's text, so that its piece of input need not be read
// again: its shingles, or else a reference, or neither. For a reference, the cursor moves to the document.
// Both last until the next call. Documents come in order.
func (c *sketchCursor) standIn(doc int64) (_ rank, shingles []uint64, reference []byte) {
	if !c.findAllOwn(doc) {
		return rank{}, nil, nil
	}
	if !c.stored.hasExtent() {
		shingles = c.storedShingles()
	} else if c.MoveTo(doc) {
		reference = c.references.Make(c.Cursor, c.stored.extent)
	}
	return rank{Key: c.stored.key, Doc: doc}, shingles, reference
}

// findAllOwn is findStored in any shard, for a record that isAllOwn. It opens no shard that has none.
func (c *sketchCursor) findAllOwn(doc int64) bool {
	if c.t.Map.IsEarlier(doc) || c.Err() != nil {
		return false
	}
	if shard := c.t.Map.ShardOf(doc); shard != c.shard {
		commits, err := c.t.Commits(sketchStage)
		if !c.Fail(err) || commits[shard-c.t.Map.FirstOwnShard].Counts[countAllOwn] == 0 || !c.Fail(c.openSketches(shard)) {
			return false
		}
	}
	return c.findStored(doc) && c.stored.isAllOwn
}

func (c *sketchCursor) openSketches(shard int) (err error) {
	c.closeSketches()
	c.shard, c.stored = shard, storedSketch{place: -1}
	origin, index := c.t.Map.Origin(shard)
	if shard < c.t.Map.FirstOwnShard {
		c.storedBits = origin.Spec.Bits
		c.earlier = table.NewSketchReader(c.t.Ctx, c.t.Store, origin.ArrowPartName(SketchesTable, index), origin.Spec)
		return nil
	}
	c.storedBits = 32
	c.own, err = sketches.OpenRange(c.t.Attempt, index, vocabularySection, sketchSections)
	if err != nil {
		return err
	}
	if !c.own.Next() {
		return cmp.Or(c.own.Err(), errNoSketch)
	}
	if c.hasher == nil {
		c.hasher, err = c.t.newHasher()
	}
	c.decoder.setVocabulary(c.own.Value().data)
	return err
}

// values returns the loaded sketch with the job's BandBits in each value. Below 32 bits they
// are those of sketch.MinHash.AppendBits, of which fewer are a prefix of more.
func (c *sketchCursor) values() []uint32 {
	bits := c.t.job.BandBits
	switch {
	case bits == c.storedBits:
		return c.minhash
	case c.storedBits == 32:
		return c.minhash.AppendBits(c.reduced[:0], bits)
	}
	for i, value := range c.minhash {
		c.reduced[i] = value >> (c.storedBits - bits)
	}
	return c.reduced
}

// asSet returns the loaded sketch as a set, with an element for each value and its place. Under
// --verify sketch that stands in for the document's shingles.
func (c *sketchCursor) asSet() []uint64 {
	c.shingles = c.shingles[:0]
	for i, value := range c.values() {
		// Both steps can be undone, so different values stay different.
		x := (uint64(i)<<32 | uint64(value)) * 0x9e3779b97f4a7c15
		c.shingles = append(c.shingles, (x^x>>29)*0xbf58476d1ce4e5b9)
	}
	return c.shingles
}

func (c *sketchCursor) closeSketches() {
	if c.own != nil {
		_ = c.own.Close() // checksums vouch for what was read
	}
	if c.earlier != nil {
		_ = c.earlier.Close()
	}
	c.own, c.earlier = nil, nil
}
