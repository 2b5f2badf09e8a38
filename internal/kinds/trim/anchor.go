package trim

import "github.com/minwise/minwise/internal/engine"

// maxDistinct is the most different stretches of one anchor that meet in one task. A footer has
// one for each text that comes before it. Only tests change it.
var maxDistinct int64 = 1024

// anchor tells the shards which of their anchors are repeated, and how to compare their stretches.
func (t task) anchor() error {
	in, err := anchors.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	out := repeatedAnchors.Sender(t.Attempt)
	var shards []int
	var repeated int64
	for in.More {
		first := in.Head
		var total, distinct int64
		alike := true
		for shards = shards[:0]; in.More && in.Head.key == first.key; in.Advance() {
			shards = append(shards, in.Head.shard)
			total += in.Head.stretches
			distinct += in.Head.distinct
			alike = alike && in.Head.distinct == 1 && in.Head.fingerprint == first.fingerprint
		}
		if total < int64(t.Spec.MinCount) {
			continue
		}
		a := repeatedAnchor{first.key, byWindows}
		if alike {
			a.method = whole
		} else if distinct > maxDistinct {
			a.method = scattered
		}
		for _, shard := range shards {
			out.Send(shard, a)
		}
		repeated++
	}
	t.Count("repeated_anchors", repeated)
	return nil
}
