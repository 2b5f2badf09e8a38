package dedup

import (
	"cmp"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/result/table"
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
