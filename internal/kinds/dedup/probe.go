package dedup

import (
	"math"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/keyindex"
	"github.com/minwise/minwise/internal/result/plan"
)

// A run of a series stores its kept documents' digests and band keys, sorted. The next runs probe those with their
// own, and band only the earlier documents that they find. No other could share a bucket with theirs.
var (
	probes = engine.NewChannel("probes", // by key
		func(key keyindex.Key, r shuffle.Record) shuffle.Record { return r.Fixed(uint64(key), keySize) },
		func(f shuffle.Fields) keyindex.Key { return keyindex.Key(f.Fixed(keySize)) })
	probed = engine.NewChannel("probed", encodeDoc, decodeDoc) // by range
	// recalled has the probed documents that take part in comparisons.
	recalled = engine.NewChannel("recalled", encodeDoc, decodeDoc) // by range
)

// usesKeys reports whether the job looks up stored keys.
func usesKeys(p *plan.Plan) bool { return p.Spec.Incremental && len(p.Earlier) > 0 }

// documentsInPlay is about how many documents the job compares.
func (t task) documentsInPlay() int64 {
	if usesKeys(t.Plan) {
		return t.Map.Total() - t.Map.FirstOwn
	}
	return t.Map.Total()
}

// ask sends the keys of one of the job's own shards to be probed.
func (t task) ask() error {
	c, out := t.newSketchCursor(), probes.Sender(t.Attempt)
	send := func(key keyindex.Key) { out.Send(int(key.Share(int64(t.Plan.Partitions))), key) }
	from, to := t.Map.ShardRange(t.OwnShard())
	for doc := from; doc < to && c.MoveTo(doc); doc++ {
		t.eachKey(c, send)
	}
	return nil
}

// probe finds the earlier documents that share a key with one of the job's own.
func (t task) probe() error {
	h, err := t.job.keys.History(t.Task)
	if err != nil {
		return err
	}
	in, err := probes.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	out := probed.Sender(t.Attempt)
	// A duplicate shares most of its keys, so this spares sending it for each.
	var sentLately [1 << 13]int64
	send := func(_ int, doc int64) {
		if slot := &sentLately[doc%int64(len(sentLately))]; *slot != doc+1 {
			*slot = doc + 1
			out.Send(t.Map.RangeOf(doc), doc)
		}
	}
	keys := make([]keyindex.Key, 0, keyindex.ProbeBatch)
	for in.More && err == nil {
		for keys = keys[:0]; in.More && len(keys) < keyindex.ProbeBatch; in.Advance() {
			if len(keys) == 0 || in.Head != keys[len(keys)-1] {
				keys = append(keys, in.Head)
			}
		}
		err = h.Probe(t.Task, keys, math.MaxInt64, send)
	}
	return err
}

// eachInPlay visits the earlier documents of the task's range that may match one of the job's
// own. Of those with stored keys, it visits only the ones in a channel. The visit returns false to stop.
func (t task) eachInPlay(matched *engine.Channel[int64], visit func(doc int64, hasStoredKeys bool) bool) (err error) {
	h := new(keyindex.History)
	var found *engine.Stream[int64]
	if usesKeys(t.Plan) {
		h, err = t.job.keys.History(t.Task)
		if err == nil {
			found, err = matched.Sorted(t.Attempt, t.Index, engine.QuarterOfMemory)
		}
	}
	first, last := t.Map.Shards(t.Index)
	for shard := first; err == nil && shard < min(last, t.Map.FirstOwnShard); shard++ {
		from, to := t.Map.ShardRange(shard)
		isCovered := h.Covers(from)
		for doc := from; doc < to; doc++ {
			for isCovered && found.More && found.Head < doc {
				found.Advance()
			}
			if isCovered && (!found.More || found.Head >= to) {
				break
			} else if isCovered {
				doc = found.Head
			}
			if !visit(doc, isCovered) {
				return nil
			}
		}
	}
	return err
}
