package dedup

import (
	"encoding/binary"
	"math/bits"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
)

// A band key is a hash of a band's values, with the band's number in its lowest bits. With up
// to 32 bands, two documents share one by chance once in 2^43. Screening drops those.
func (t task) bandMask() uint64 { return 1<<bits.Len(uint(t.Spec.Bands-1)) - 1 }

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
	c, out := t.newSketchCursor(), bandKeys.Sender(t.Attempt)
	batches := make([]keyBatch, t.Plan.Partitions)
	full := int(min(t.Space.Memory/8/int64(len(batches)), 2<<10))
	bandBytes, bandMask, keyed := 4*t.Spec.Rows, t.bandMask(), t.HasKeepKeys()
	from, to := t.Map.Range(t.Index)
	for doc := from; doc < to && c.MoveTo(doc); doc++ {
		if copied.More && copied.Head.doc == doc {
			copied.Advance()
			continue
		}
		if !c.Compared() || !c.load() {
			continue
		}
		values := memory.Bytes(c.values())
		for band := range t.Spec.Bands {
			key := xxh3.Hash(values[band*bandBytes:][:bandBytes])>>(64-8*keySize)&^bandMask | uint64(band)
			partition := t.Partition(key)
			b := &batches[partition]
			b.add(bandEntry{key, c.Rank()}, keyed)
			if len(b.record) >= full {
				out.Send(partition, b.take())
			}
		}
	}
	for partition := range batches {
		if b := &batches[partition]; len(b.record) > 0 {
			out.Send(partition, b.take())
		}
	}
	return nil
}
