package dedup

import (
	"math"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
)

const countByEarlier = "removed_by_earlier"

// write gives each document of a shard its verdict. A document without one stands alone.
func (t task) write(row *Document) (documents.Decider, error) {
	in, err := verdicts.Sorted(t.Attempt, t.OwnShard(), engine.HalfOfMemory)
	if err != nil {
		return nil, err
	}
	return func(c *documents.Cursor, outcome *documents.Outcome) error {
		row.HasDuplicate, row.InEarlier, row.HasSimilarity = false, false, false
		row.ClusterSize = 1
		if in.More && in.Head.doc == c.Doc {
			t.applyVerdict(row, &in.Head)
			in.Advance()
		}
		if row.InEarlier {
			t.Count(countByEarlier, 1)
		}
		outcome.Keep, outcome.ClusterSize = !row.HasDuplicate, row.ClusterSize
		return nil
	}, nil
}

func (t task) applyVerdict(row *Document, v *verdict) {
	row.ClusterSize = v.clusterSize
	if v.kept == v.doc {
		return
	}
	number, earlier := t.Map.Place(v.kept)
	row.HasDuplicate = true
	row.DuplicateOfDoc = number
	row.DuplicateOf = append(row.DuplicateOf[:0], v.keptID...)
	row.InEarlier = earlier != ""
	row.DuplicateIn = append(row.DuplicateIn[:0], earlier...)
	row.HasSimilarity = !math.IsNaN(v.similarity)
	row.Similarity = v.similarity
}
