package dedup

import (
	"encoding/binary"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/keyindex"
	"github.com/minwise/minwise/internal/memory"
)

func (j *dedupJob) newKeyIndex() *keyindex.Index {
	x := keyindex.New("stored-keys", "_minwise/keys",
		fmt.Sprintf("digests, own text %t, and %d bands of %d rows of %d bits", *j.Spec.OwnText, j.Spec.Bands, j.Spec.Rows, j.BandBits))
	x.Adopts = true
	return x
}

// eachKey visits the keys under which the cursor's document is stored.
func (t task) eachKey(c *sketchCursor, visit func(keyindex.Key)) {
	if sum, ok := t.digestOf(&c.Document); ok {
		digest := sum.Bytes()
		visit(keyindex.KeyOf(binary.LittleEndian.Uint64(digest[:])))
	}
	if !c.Compared() || !c.load() {
		return
	}
	values, size := memory.Bytes(c.values()), 4*t.Spec.Rows
	for band := range t.Spec.Bands {
		visit(keyindex.KeyOf(xxh3.Hash(values[band*size:][:size]) + uint64(band)))
	}
}

// sendKeys sends the keys that a run of a series stores: those of its kept documents, and those of
// the earlier results that have none yet.
func (t task) sendKeys() error {
	h, err := t.job.keys.History(t.Task)
	if err != nil {
		return err
	}
	c, out := t.newSketchCursor(), t.job.keys.Sender(t.Task)
	first, last := t.Map.Shards(t.Index)
	for shard := first; shard < last; shard++ {
		from, to := t.Map.ShardRange(shard)
		if h.Covers(from) {
			continue
		}
		in, err := verdicts.Sorted(t.Attempt, shard, engine.QuarterOfMemory)
		if err != nil {
			return err
		}
		for doc := from; doc < to && c.MoveTo(doc); doc++ {
			hasVerdict := in.More && in.Head.doc == doc
			if !hasVerdict || in.Head.kept == doc {
				t.eachKey(c, func(key keyindex.Key) { out.Send(key, doc) })
			}
			if hasVerdict {
				in.Advance()
			}
		}
		in.Close()
	}
	return nil
}
