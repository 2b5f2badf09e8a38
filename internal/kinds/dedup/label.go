package dedup

import (
	"cmp"
	"math"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
)

const (
	countPairs    = "pairs"
	countClusters = "clusters"
	// countInLarge counts the near, not identical, members of clusters with largeCluster of them.
	countInLarge = "near_in_large_clusters"
	largeCluster = 20
)

// A nearCluster is the cluster with the most near, not identical, members.
type nearCluster struct {
	ID   string `json:"id"`
	Near int64  `json:"near"`
}

// A labeller is the state of one label task. Its cursor stands on document a.
type labeller struct {
	task
	c        *documents.Cursor
	verdicts *engine.Sender[verdict]
	// cluster holds two words for each member found so far: its number and similarity.
	cluster    *shuffle.Array
	size, near int64

	pair  Pair
	pairs *documents.LazyTable

	written, clusters int64
	largest           nearCluster
}

// label gives every member of a cluster its kept document's id and the cluster's size, and
// writes one part of pairs/.
func (t task) label() error {
	in, err := links.Sorted(t.Attempt, t.Index, engine.HalfOfMemory, decisions)
	if err != nil {
		return err
	}
	l := &labeller{task: t, c: t.NewCursor(), verdicts: verdicts.Sender(t.Attempt), cluster: shuffle.NewArray(2*t.Map.Total(), t.Space.Share(4))}
	l.pairs, err = t.NewLazyTable(PairsTable, &l.pair)
	for err == nil && in.More && l.c.MoveTo(in.Head.a) {
		for ; err == nil && in.More && in.Head.a == l.c.Doc; in.Advance() {
			if in.Head.isPair {
				err = l.writePair(&in.Head)
			} else {
				l.addMember(&in.Head)
			}
		}
		l.sendVerdicts()
	}
	t.Count(countPairs, l.written)
	t.Count(countClusters, l.clusters)
	return cmp.Or(err, l.cluster.Close(), t.Attach(l.largest))
}

func (l *labeller) writePair(p *link) error {
	a, earlier := l.Map.Place(p.a)
	row := &l.pair
	row.DocA, row.IDA = a, l.c.ID()
	row.DocB, row.IDB = p.b-l.Map.FirstOwn, p.idB
	row.Similarity, row.InEarlier = p.similarity, earlier != ""
	row.AIn = append(row.AIn[:0], earlier...)
	l.written++
	return l.pairs.Write()
}

func (l *labeller) addMember(m *link) {
	l.cluster.Set(2*l.size, uint64(m.b))
	l.cluster.Set(2*l.size+1, math.Float64bits(m.similarity))
	l.size++
	if m.similarity != 1 {
		l.near++
	}
}

func (l *labeller) sendVerdicts() {
	if l.size == 0 {
		return
	}
	v := verdict{doc: l.c.Doc, kept: l.c.Doc, similarity: 1, clusterSize: l.size + 1}
	if !l.Map.IsEarlier(v.kept) {
		l.verdicts.Send(l.c.Shard, v)
	}
	v.keptID = l.c.ID()
	for i := range l.size {
		v.doc = int64(l.cluster.Get(2 * i))
		v.similarity = math.Float64frombits(l.cluster.Get(2*i + 1))
		l.verdicts.Send(l.Map.ShardOf(v.doc), v)
	}
	if l.near >= largeCluster {
		l.Count(countInLarge, l.near)
	}
	if l.near > l.largest.Near {
		l.largest = nearCluster{string(v.keptID[:min(len(v.keptID), 300)]), l.near}
	}
	l.clusters++
	l.size, l.near = 0, 0
}
