package dedup

import (
	"math/bits"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/sketch"
)

// A band key is a hash of a band's values, with the band's number in its lowest bits. With up
// to 32 bands, two documents share one by chance once in 2^43. Screening drops those.
func (t task) bandBits(b *banding) int { return bits.Len(uint(b.bands(t.job) - 1)) }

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

// band sends each document that stands for itself to one bucket in every band.
func (t task) band() error {
	copied, err := copies.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	c, out := t.newSketchCursor(), t.newKeySender(shortBands)
	defer out.flush()
	banding := sketch.Banding{Bands: t.Spec.Bands, Rows: t.Spec.Rows}
	isCopy := func(doc int64) bool {
		for copied.More && copied.Head.doc < doc {
			copied.Advance()
		}
		return copied.More && copied.Head.doc == doc
	}
	err = t.eachInPlay(recalled, t.Map.FirstOwn, func(doc int64, hasStoredKeys bool) bool {
		if !hasStoredKeys && (!c.MoveTo(doc) || !c.Compared()) {
			return c.Err() == nil
		}
		rank, ok := c.loadAt(doc)
		if ok {
			out.sendBands(rank, c.values(), banding, 0, 0)
		}
		return ok
	})
	from, to := t.Map.Shards(t.Index)
	for shard := max(from, t.Map.FirstOwnShard); shard < to && err == nil; shard++ {
		c.loadEach(shard, isCopy, func(of rank) { out.sendBands(of, c.values(), banding, 0, 0) })
	}
	return err
}

const countKeys = "keys"

// A keySender sends band keys in batches. Documents come in order.
type keySender struct {
	t        task
	batches  *batchWriter
	words    []uint64
	bandMask uint64
	sent     int64
}

func (t task) newKeySender(b *banding) *keySender {
	out := b.keys.Sender(t.Attempt)
	send := func(section int, full batch) { out.SendWith(section, batch{base: full.base}, memory.Bytes(full.words)) }
	return &keySender{t: t, batches: t.newBatchWriter(t.Plan.Partitions*t.keySections(b), firstSpreader, send), bandMask: 1<<t.bandBits(b) - 1}
}

// sendBands sends a key for each band of a sketch, numbered from firstBand. Only documents with the
// same salt can share one.
func (s *keySender) sendBands(of rank, minhash []uint32, banding sketch.Banding, firstBand int, salt uint64) {
	hashes, stride := s.hashBands(minhash, banding)
	keys, hashMask, number := hashes[:banding.Bands], ^(s.bandMask<<offsetBits | maxOffset), uint64(firstBand)<<offsetBits
	for band := range keys {
		keys[band] = (hashes[band*stride]^salt)&hashMask | number
		number += 1 << offsetBits
	}
	s.batches.add(of, keys)
	s.sent += int64(len(keys))
}

// hashBands returns hashes of which every stride-th is that of a band. They are the shingles of the
// sketch's values, since a vector kernel makes all of those faster than a loop makes the ones needed.
func (s *keySender) hashBands(minhash []uint32, banding sketch.Banding) (hashes []uint64, stride int) {
	minhash, stride = minhash[:banding.Bands*banding.Rows], banding.Rows
	if stride%2 == 0 {
		s.words = memory.Words(s.words, memory.Bytes(minhash))
		stride /= 2
	} else {
		s.words = s.words[:0]
		for _, value := range minhash {
			s.words = append(s.words, uint64(value))
		}
	}
	return text.Shingles(s.words, stride), stride
}

func (s *keySender) flush() {
	s.batches.flushAll()
	s.t.Count(countKeys, s.sent)
}
