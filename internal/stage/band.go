package stage

import (
	"encoding/binary"
	"math/bits"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
)

// A band key is a hash of a band's values, with the band's number in its lowest bits. With
// up to 32 bands, two documents share one by chance once in 2^43. Screening drops those.
const keySize = 6

func (t *task) bandMask() uint64 { return 1<<bits.Len(uint(t.spec.Bands-1)) - 1 }

// A keyBatch is one record of band keys, in order of document. Each key is followed by the
// step from the document before, and by the keep key if the job has those.
type keyBatch struct {
	record shuffle.Record
	doc    int64 // the last
}

func (t *task) hasKeepKeys() bool { return t.spec.Keep != "first" }

// band sends each document that stands for itself to one bucket in every band.
func (t *task) band() error {
	copied, err := t.sorted(t.index, copies)
	if err != nil {
		return err
	}
	c, buffer := t.newSketchCursor(), make([]uint32, t.spec.Hashes)
	batches, full := make([]keyBatch, t.plan.Partitions), int(min(t.space.Memory/8/int64(t.plan.Partitions), 2<<10))
	send := func(partition int) {
		// The last byte lets the reader load a word at any key.
		b := &batches[partition]
		t.out.Add(t.layout.first[bandKeys]+partition, append(b.record, 0))
		*b = keyBatch{record: b.record[:0]}
	}
	from, to := t.corpus.shardRange(t.index)
	size, bandMask, keyed := 4*t.spec.Rows, t.bandMask(), t.hasKeepKeys()
	for doc := t.corpus.starts[from]; doc < t.corpus.starts[to] && c.seek(doc); doc++ {
		if copied.startsWith(doc) {
			copied.advance()
			continue
		}
		if c.tokens == 0 || c.removed {
			continue
		}
		values := memory.Bytes(c.values(buffer))
		for band := range t.spec.Bands {
			key := xxh3.Hash(values[band*size:][:size])>>(64-8*keySize)&^bandMask | uint64(band)
			partition := t.partition(key)
			b := &batches[partition]
			if b.record, b.doc = b.record.Fixed(key, keySize).Int(doc-b.doc), doc; keyed {
				b.record = b.record.Uint(c.key)
			}
			if len(b.record) >= full {
				send(partition)
			}
		}
	}
	for partition, b := range batches {
		if len(b.record) > 0 {
			send(partition)
		}
	}
	return c.close()
}

// A bandEntry is one document's key in one band.
type bandEntry struct {
	bucket uint64
	rank
}

func (t *task) appendEntries(entries []bandEntry, batch shuffle.Fields) []bandEntry {
	keyed := t.hasKeepKeys()
	for doc := int64(0); len(batch) > 1; {
		word, keepKey := binary.BigEndian.Uint64(batch), uint64(0)
		if step := byte(word >> (56 - 8*keySize)); step < 0x80 && !keyed {
			doc, batch = doc+int64(step), batch[keySize+1:]
		} else {
			rest := batch[keySize:]
			if doc += rest.Int(); keyed {
				keepKey = rest.Uint()
			}
			batch = rest
		}
		entries = append(entries, bandEntry{word >> (64 - 8*keySize), rank{keepKey, doc}})
	}
	return entries
}
