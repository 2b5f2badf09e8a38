package dedup

import (
	"encoding/binary"
	"math/bits"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/memory"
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
	keys     []uint64 // of one document
	bandMask uint64
	keyed    bool
	sent     int64
}

func (t task) newKeySender(b *banding) *keySender {
	out := b.keys.Sender(t.Attempt)
	send := func(section int, full batch) { out.SendWith(section, batch{base: full.base}, full.words) }
	return &keySender{
		t: t, batches: newBatchWriter(t.Plan.Partitions*t.keySections(b), t.Space.Memory/8, send),
		keys: make([]uint64, b.bands(t.job)), bandMask: 1<<t.bandBits(b) - 1, keyed: t.HasKeepKeys(),
	}
}

// sendBands sends a key for each band of a sketch, numbered from firstBand. Only documents with the
// same salt can share one.
func (s *keySender) sendBands(of rank, minhash []uint32, banding sketch.Banding, firstBand int, salt uint64) {
	keys := s.keys[:banding.Bands]
	hashBands(keys, minhash, banding.Rows)
	for band, hash := range keys {
		keys[band] = (hash^salt)>>offsetBits&^s.bandMask | uint64(firstBand+band)
	}
	s.batches.add(of, s.keyed, keys, firstSpreader)
	s.sent += int64(len(keys))
}

func hashBands(hashes []uint64, minhash []uint32, rows int) {
	values := memory.Bytes(minhash)
	for band := range hashes {
		var hash uint64
		at, end := 4*rows*band, 4*rows*(band+1)
		for ; at+8 <= end; at += 8 {
			hash = mix(hash ^ binary.LittleEndian.Uint64(values[at:at+8]))
		}
		if at < end {
			hash = mix(hash ^ uint64(minhash[at/4]))
		}
		hashes[band] = hash
	}
}

func mix(x uint64) uint64 {
	high, low := bits.Mul64(x^0xc2b2ae3d27d4eb4f, 0x9e3779b97f4a7c15)
	return high ^ low
}

func (s *keySender) flush() {
	s.batches.flushAll()
	s.t.Count(countKeys, s.sent)
}
