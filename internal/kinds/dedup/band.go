package dedup

import (
	"cmp"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/sketch"
)

// A bander is the state of one band task.
type bander struct {
	task
	c       *sketchCursor
	copies  *engine.Stream[identicalPair]
	keys    *keySender
	banding sketch.Banding
	// sample takes the documents that are stored as tokens, which spares sketch making their shingles.
	sample *sketch.BottomK
}

// band sends each document that stands for itself to one bucket in every band. It also writes
// sketches/, since this is the first stage that knows the documents' numbers.
func (t task) band() error {
	copied, err := copies.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	sample := sketch.NewBottomK(sampleSize)
	b := &bander{t, t.newSketchCursor(), copied, t.newKeySender(shortBands), sketch.Banding{Bands: t.Spec.Bands, Rows: t.Spec.Rows}, sample}
	defer b.keys.flush()
	err = t.eachInPlay(recalled, b.bandEarlier)
	from, to := t.Map.Shards(t.Index)
	for shard := max(from, t.Map.FirstOwnShard); shard < to && err == nil; shard++ {
		if t.Spec.NoSketches {
			err = b.bandShard(shard, nil)
		} else {
			err = b.bandAndWriteShard(shard)
		}
	}
	if err != nil {
		return err
	}
	return sendSample(t.Attempt, shortSamples, sample)
}

func (b *bander) bandEarlier(doc int64, hasStoredKeys bool) bool {
	if !hasStoredKeys && (!b.c.MoveTo(doc) || !b.c.Compared()) {
		return b.c.Err() == nil
	}
	rank, ok := b.c.loadAt(doc)
	if ok {
		b.keys.sendBands(rank, b.c.values(), b.banding, 0, 0)
	}
	return ok
}

func (b *bander) bandAndWriteShard(shard int) error {
	part, err := b.NewPart(b.Plan.ArrowPartName(SketchesTable, shard-b.Map.FirstOwnShard))
	if err != nil {
		return err
	}
	rows, err := table.NewSketchWriter(part, *b.Spec, b.Plan.TextModel)
	if err != nil {
		return err
	}
	err = b.bandShard(shard, rows)
	if err := cmp.Or(err, rows.Close()); err != nil {
		return err
	}
	return b.StartPublishing()
}

// bandShard takes one of the job's own shards. It writes each sketch to rows, unless that is nil.
func (b *bander) bandShard(shard int, rows *table.SketchWriter) error {
	c := b.c
	from, to := b.Map.ShardRange(shard)
	for doc := from; doc < to && c.MoveTo(doc); doc++ {
		var minhash sketch.MinHash
		if c.Compared() && c.load() {
			minhash = c.minhash
			b.sample.Add(c.shingles)
		}
		if b.copies.More && b.copies.Head.doc == doc {
			b.copies.Advance()
		} else if minhash != nil {
			b.keys.sendBands(c.Rank(), c.values(), b.banding, 0, 0)
		}
		if rows != nil {
			c.Fail(rows.Write(c.Number(), c.ID(), minhash))
		}
	}
	return c.Err()
}

const countKeys = "keys"

// A keySender sends band keys in batches. Documents come in order.
type keySender struct {
	t      task
	writer *keyWriter
	words  []uint64
	sent   int64
	// The writer takes many documents at once, so that the ends of its batches stay in the CPU's cache.
	waiting []bandedDocument
	hashes  []uint64
}

// A bandedDocument has the next so many of a keySender's hashes.
type bandedDocument struct {
	rank
	firstBand, bands int
}

const maxWaitingHashes = 8 << 10

func (t task) newKeySender(b *banding) *keySender {
	out := b.keys.Sender(t.Attempt)
	send := func(section int, full batch) { out.SendWith(section, batch{base: full.base}, full.data) }
	return &keySender{t: t, writer: t.newKeyWriter(t.keyLayout(b), send)}
}

func (t task) newKeyWriter(layout *keyLayout, send func(section int, b batch)) *keyWriter {
	return newKeyWriter(layout, t.Space.Memory/16, t.Map.FirstOwn, send)
}

// sendBands sends a key for each band of a sketch, numbered from firstBand. Only documents with the
// same salt can share one.
func (s *keySender) sendBands(of rank, minhash []uint32, banding sketch.Banding, firstBand int, salt uint64) {
	hashes, stride := s.hashBands(minhash, banding)
	start := len(s.hashes)
	s.hashes = memory.Grow(s.hashes, banding.Bands)[:start+banding.Bands]
	ofBands := s.hashes[start:]
	for band := range ofBands {
		ofBands[band] = hashes[band*stride] ^ salt
	}
	s.waiting = append(s.waiting, bandedDocument{of, firstBand, banding.Bands})
	if len(s.hashes) >= maxWaitingHashes {
		s.writeWaiting()
	}
}

func (s *keySender) writeWaiting() {
	rest := s.hashes
	for _, d := range s.waiting {
		s.writer.add(d.rank, rest[:d.bands], d.firstBand)
		rest = rest[d.bands:]
	}
	s.sent += int64(len(s.hashes))
	s.waiting, s.hashes = s.waiting[:0], s.hashes[:0]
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
	s.writeWaiting()
	s.writer.flushAll()
	s.t.Count(countKeys, s.sent)
}
