package trim

import (
	"slices"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/keyindex"
)

// maxDistinct is the most different stretches of one anchor that meet in one task. A footer has
// one for each text that comes before it. Only tests change it.
var maxDistinct int64 = 1024

// maxRecalled bounds the earlier documents that are read again for one anchor. Those have been
// trimmed, so few of them hold any one passage.
const maxRecalled = 32

// anchorPartition gives each partition a range of keys, so that it needs only a part of an index.
func (t task) anchorPartition(key uint64) int {
	return int(keyindex.Key(key).Share(int64(t.Plan.Partitions)))
}

// A countedAnchor sums up the stretches of one anchor in all shards.
type countedAnchor struct {
	total, distinct int64
	alike           bool
	// shards and earlier are where it is: in the job's own text, and in earlier documents.
	shards  []int
	earlier []int64
}

// anchor tells the shards which of their anchors are repeated, and how to compare their stretches.
func (t task) anchor() error {
	in, err := anchors.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	batch := make([]countedAnchor, 1)
	addEarlier := func([]keyindex.Key, []countedAnchor) error { return nil }
	var recalled *engine.Sender[earlierAnchor]
	if len(t.Plan.Earlier) > 0 {
		batch, recalled = make([]countedAnchor, keyindex.ProbeBatch), recalledAnchors.Sender(t.Attempt)
		addEarlier, err = t.openEarlierAnchors()
		if err != nil {
			return err
		}
	}
	out := repeatedAnchors.Sender(t.Attempt)
	var keys []keyindex.Key
	var repeated, scatteredStretches int64
	for in.More {
		for keys = keys[:0]; in.More && len(keys) < len(batch); {
			keys = append(keys, keyindex.Key(in.Head.key))
			batch[len(keys)-1].take(in)
		}
		if err := addEarlier(keys, batch); err != nil {
			return err
		}
		for i, key := range keys {
			c := &batch[i]
			// An earlier document may have the anchor any number of times.
			if c.total < int64(t.Spec.MinCount) && len(c.earlier) == 0 {
				continue
			}
			a := repeatedAnchor{uint64(key), t.methodOf(c)}
			for _, shard := range c.shards {
				out.Send(shard, a)
			}
			for _, doc := range c.earlier {
				recalled.Send(t.Map.RangeOf(doc), earlierAnchor{a, doc})
			}
			repeated++
			if a.method == scattered {
				scatteredStretches += c.total
			}
		}
	}
	t.Count(countScatteredStretches, scatteredStretches)
	t.Count("repeated_anchors", repeated)
	return nil
}

// take sums up the counts of the stream's next anchor.
func (c *countedAnchor) take(in *engine.Stream[anchorCount]) {
	*c = countedAnchor{alike: true, shards: c.shards[:0], earlier: c.earlier[:0]}
	for first := in.Head; in.More && in.Head.key == first.key; in.Advance() {
		c.shards = append(c.shards, in.Head.shard)
		c.total += in.Head.stretches
		c.distinct += in.Head.distinct
		c.alike = c.alike && in.Head.distinct == 1 && in.Head.fingerprint == first.fingerprint
	}
}

func (t task) methodOf(c *countedAnchor) method {
	switch {
	case t.byLines() || c.alike && len(c.earlier) == 0:
		return whole
	case c.distinct > maxDistinct:
		return scattered
	}
	return byWindows
}

// openEarlierAnchors returns a function that adds the earlier documents to a batch of anchors.
func (t task) openEarlierAnchors() (func([]keyindex.Key, []countedAnchor) error, error) {
	h, err := t.history()
	if err != nil {
		return nil, err
	}
	in, err := surveyedAnchors.Sorted(t.Attempt, t.Index, engine.QuarterOfMemory)
	most := max(maxRecalled, t.Spec.MinCount)
	return func(keys []keyindex.Key, batch []countedAnchor) error {
		for i, key := range keys {
			for ; in.More && in.Head.key <= uint64(key); in.Advance() {
				if c := &batch[i]; in.Head.key == uint64(key) && len(c.earlier) < most && !slices.Contains(c.earlier, in.Head.doc) {
					c.earlier = append(c.earlier, in.Head.doc)
				}
			}
		}
		return h.Probe(t.Task, keys, int64(most), func(key int, doc int64) { batch[key].earlier = append(batch[key].earlier, doc) })
	}, err
}
