package dedup

import (
	"encoding/binary"
	"math/bits"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/sketch"
)

// A band key is a hash of a band's values, with the band's number in its lowest bits. With up
// to 32 bands, two documents share one by chance once in 2^43. Screening drops those.
func (t task) bandMask(b *banding) uint64 { return 1<<bits.Len(uint(b.bands(t.job)-1)) - 1 }

// keySections returns how many sections each partition has for its keys.
func (t task) keySections(b *banding) int {
	if b == longBands {
		return 1
	}
	docs := t.Map.Total()
	if usesKeys(t.Plan) {
		docs -= t.Map.FirstOwn
	}
	return t.SieveSections().Each(docs*int64(t.Spec.Bands), t.Plan.Partitions)
}

// A bandEntry is one document's key in one band.
type bandEntry struct {
	bucket uint64
	rank
}

// A keyBatch is one record of band keys, in order of document. Each key is followed by the step
// from the document before, and by the keep key if the job has those.
type keyBatch struct {
	record shuffle.Record
	doc    int64 // the last
}

func (b *keyBatch) add(e bandEntry, keyed bool) {
	if step := uint64(e.Doc - b.doc); step < 0x80 && !keyed {
		b.record, b.doc = b.record.Fixed(e.bucket<<8|step, keySize+1), e.Doc
		return
	}
	b.record = b.record.Fixed(e.bucket, keySize).Int(e.Doc - b.doc)
	if keyed {
		b.record = b.record.Uint(e.Key)
	}
	b.doc = e.Doc
}

// take empties the batch. The last byte of its record lets the reader load a word at any key.
func (b *keyBatch) take() []byte {
	b.record = append(b.record, 0)
	record := b.record
	*b = keyBatch{record: record[:0]}
	return record
}

func appendEntries(entries []bandEntry, batch shuffle.Fields, keyed bool) []bandEntry {
	for doc := int64(0); len(batch) > 1; {
		word := binary.BigEndian.Uint64(batch)
		var keepKey uint64
		if step := byte(word >> (56 - 8*keySize)); step < 0x80 && !keyed {
			doc += int64(step)
			batch = batch[keySize+1:]
		} else {
			rest := batch[keySize:]
			doc += rest.Int()
			if keyed {
				keepKey = rest.Uint()
			}
			batch = rest
		}
		entries = append(entries, bandEntry{word >> (64 - 8*keySize), rank{Key: keepKey, Doc: doc}})
	}
	return entries
}

// band sends each document that stands for itself to one bucket in every band.
func (t task) band() error {
	copied, err := copies.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	c, out := t.newSketchCursor(), t.newKeySender(shortBands)
	defer out.flush()
	banding := sketch.Banding{Bands: t.Spec.Bands, Rows: t.Spec.Rows}
	return t.eachInPlay(recalled, t.Map.Total(), func(doc int64, hasStoredKeys bool) bool {
		if copied.More && copied.Head.doc == doc {
			copied.Advance()
			return true
		}
		if !hasStoredKeys {
			if !c.MoveTo(doc) {
				return false
			}
			if !c.Compared() {
				return true
			}
		}
		rank, ok := c.moveAndLoad(doc)
		if ok {
			out.sendBands(rank, c.values(), banding, 0, 0)
		}
		return ok
	})
}

const countKeys = "keys"

// keyBatchSize lets the open batches of some hundred sections fit the CPU's cache.
const keyBatchSize = 600

// A keySender sends band keys in batches. Documents come in order.
type keySender struct {
	t       task
	out     *engine.Sender[[]byte]
	batches []keyBatch // by section
	full    int        // bytes
	mask    uint64
	keyed   bool
	sent    int64
}

func (t task) newKeySender(b *banding) *keySender {
	sections := t.Plan.Partitions * t.keySections(b)
	return &keySender{
		t: t, out: b.keys.Sender(t.Attempt), batches: make([]keyBatch, sections),
		full: int(min(t.Space.Memory/8/int64(sections), keyBatchSize)), mask: t.bandMask(b), keyed: t.HasKeepKeys(),
	}
}

// sendBands sends a key for each band of a sketch, numbered from firstBand. Only documents with the
// same salt can share one.
func (s *keySender) sendBands(of rank, minhash []uint32, banding sketch.Banding, firstBand int, salt uint64) {
	values, size := memory.Bytes(minhash), 4*banding.Rows
	for band := range banding.Bands {
		key := (xxh3.Hash(values[band*size:][:size])^salt)>>(64-8*keySize)&^s.mask | uint64(firstBand+band)
		section := engine.Spread(key, len(s.batches))
		b := &s.batches[section]
		b.add(bandEntry{key, of}, s.keyed)
		if len(b.record) >= s.full {
			s.out.Send(section, b.take())
		}
	}
	s.sent += int64(banding.Bands)
}

func (s *keySender) flush() {
	for section := range s.batches {
		if b := &s.batches[section]; len(b.record) > 0 {
			s.out.Send(section, b.take())
		}
	}
	s.t.Count(countKeys, s.sent)
}
