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

// countShort counts the documents of under shortShingles times the tokens in a shingle. One
// changed token alters too many of their shingles for them to match.
const (
	countShort    = "short"
	shortShingles = 4
)

func (t task) newHasher() (*family.Hasher, error) {
	return family.NewHasher(family.Params{Family: t.Spec.Family, Hashes: t.Spec.Hashes, Seed: *t.Spec.Seed, Independence: t.Spec.Independence})
}

// sketch reads a shard, and keeps each document's sketch and digest.
func (t task) sketch() error {
	hasher, err := t.newHasher()
	if err != nil {
		return err
	}
	stored, digested := sketches.Sender(t.Attempt), digests.Sender(t.Attempt)
	sample := sketch.NewBottomK(sampleSize)
	shard := t.OwnShard()
	// A short document's shingles are smaller than its sketch, and the default family makes that
	// again about as fast as a disk would read it.
	fewShingles := 0
	if t.Spec.Family == family.Multiply {
		fewShingles = t.Spec.Hashes / 6
	}
	lines := &lineCounter{t: t, out: siteLines.Sender(t.Attempt)}
	defer lines.close()
	var minhash sketch.MinHash
	var short int64
	err = t.Scan(documents.ScanOptions{Rereads: t.job.exact()}, func(d *documents.Scanned) error {
		if sum, ok := t.digestOf(&d.Document); ok {
			t.sendDigest(digested, digest{sum, d.Key, shard, d.Place})
		}
		if !d.Compared() {
			return nil
		}
		if len(d.Site) > 0 && usesOwnText(t.Spec) {
			lines.add(d)
		}
		if d.Tokens < int64(shortShingles*t.Spec.Shingle) {
			short++
		}
		shingles := text.Shingles(d.Hashed, t.Spec.Shingle)
		sample.Add(shingles)
		if len(shingles) <= fewShingles {
			stored.Send(0, storedSketch{d.Place, true, memory.Bytes(shingles)})
		} else {
			minhash = sketch.AppendMinHash(minhash[:0], hasher, shingles)
			stored.Send(0, storedSketch{d.Place, false, memory.Bytes(minhash)})
		}
		return nil
	})
	if err != nil {
		return err
	}
	t.Count(countShort, short)
	data, err := sample.MarshalBinary()
	shingleSamples.Sender(t.Attempt).Send(0, data)
	return err
}

// A sketchCursor is a cursor that can also load its document's sketch.
type sketchCursor struct {
	// loadedEnd is the document after the one that was loaded last.
	loadedEnd int64
	*documents.Cursor
	t      task
	hasher *family.Hasher
	// minhash holds the last sketch loaded, with storedBits in each value.
	minhash    sketch.MinHash
	storedBits int
	reduced    []uint32
	shingles   []uint64

	shard   int // of the readers
	own     *engine.Reader[storedSketch]
	earlier *table.SketchReader
	place   int64 // of earlier's next row
}

func (t task) newSketchCursor() *sketchCursor {
	c := &sketchCursor{Cursor: t.NewCursor(), t: t, shard: -1, minhash: make(sketch.MinHash, t.Spec.Hashes), reduced: make([]uint32, t.Spec.Hashes)}
	t.Defer(func() error {
		c.closeSketches()
		return nil
	})
	return c
}

var errNoSketch = errors.New("a shard lacks the sketch of one of its documents")

// load reads the sketch of the cursor's document, which takes part in comparisons. It may be
// called once for each document, and returns false after an error.
func (c *sketchCursor) load() bool {
	if c.loadedEnd == c.Doc+1 {
		return c.Err() == nil
	}
	c.loadedEnd = c.Doc + 1
	if c.shard != c.Shard && !c.Fail(c.openSketches()) {
		return false
	}
	if c.earlier != nil {
		return c.Fail(c.loadEarlier())
	}
	for c.own.Next() {
		if stored := c.own.Value(); stored.place == c.Place() {
			return c.Fail(c.restore(stored))
		}
	}
	return c.Fail(cmp.Or(c.own.Err(), errNoSketch))
}

func (c *sketchCursor) openSketches() (err error) {
	c.closeSketches()
	c.shard, c.place = c.Shard, 0
	origin, index := c.t.Map.Origin(c.Shard)
	if c.t.Map.IsEarlier(c.Doc) {
		c.storedBits = origin.Spec.Bits
		c.earlier, err = table.OpenSketches(c.t.Ctx, c.t.Store, origin.ArrowPartName(SketchesTable, index), origin.Spec)
		return err
	}
	c.storedBits = 32
	c.own, err = sketches.Open(c.t.Attempt, index, 0)
	return err
}

func (c *sketchCursor) loadEarlier() error {
	for ; c.place < c.Place(); c.place++ {
		if err := c.earlier.Next(nil); err != nil {
			return err
		}
	}
	c.place++
	return c.earlier.Next(c.minhash)
}

func (c *sketchCursor) restore(stored storedSketch) (err error) {
	if !stored.isShingles {
		copy(memory.Bytes(c.minhash), stored.data)
		return nil
	}
	if c.hasher == nil {
		c.hasher, err = c.t.newHasher()
	}
	if err == nil {
		c.shingles = memory.Words(c.shingles, stored.data)
		c.minhash = sketch.AppendMinHash(c.minhash[:0], c.hasher, c.shingles)
	}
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
