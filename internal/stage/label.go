package stage

import (
	"cmp"
	"math"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
)

// A labeller is the state of one label task. Its cursor stands on document a.
type labeller struct {
	*task
	c *cursor
	// cluster holds two words for each member found so far: its number and similarity.
	cluster *shuffle.Array
	size    int64

	pair              table.Pair
	pairs             table.Writer
	written, clusters int64
}

// label gives every member of a cluster its kept document's id and the cluster's
// size, and writes one part of pairs/.
func (t *task) label() error {
	in, err := t.sorted(t.index, links, decisions)
	if err != nil {
		return err
	}
	l := &labeller{task: t, c: t.newCursor(), cluster: shuffle.NewArray(2*t.corpus.total(), t.space.Share(4))}
	if t.index == 0 {
		err = l.openPairs()
	}
	for err == nil && in.more && l.c.seek(in.first()) {
		for ; err == nil && in.startsWith(l.c.doc); in.advance() {
			f := in.Record()
			_, kind, b, similarity := f.Int(), f.Uint(), f.Int(), f.Float()
			if kind == kindPair {
				err = l.writePair(b, f, similarity)
				continue
			}
			l.cluster.Set(2*l.size, uint64(b))
			l.cluster.Set(2*l.size+1, math.Float64bits(similarity))
			l.size++
		}
		l.sendVerdicts()
	}
	if l.pairs != nil {
		err = cmp.Or(err, l.pairs.Close())
	}
	t.count(countPairs, l.written)
	t.count(countClusters, l.clusters)
	return cmp.Or(err, l.c.close(), l.cluster.Close())
}

func (l *labeller) openPairs() (err error) {
	l.pairs, err = l.newTable(plan.PairsTable, &l.pair)
	return err
}

func (t *task) newTable(name string, row table.Row) (table.Writer, error) {
	part, err := t.newPart(t.plan.PartName(name, t.index))
	if err != nil {
		return nil, err
	}
	w, err := table.NewWriter(t.spec.Format, part, row)
	if err != nil {
		return nil, err
	}
	return w, nil
}

func (l *labeller) writePair(b int64, id []byte, similarity float64) error {
	if l.pairs == nil {
		if err := l.openPairs(); err != nil {
			return err
		}
	}
	a, earlier := l.corpus.place(l.c.doc)
	l.pair = table.Pair{
		DocA: a, DocB: b - l.corpus.firstOwn, IDA: l.c.fullID(), IDB: id, Similarity: similarity,
		InEarlier: earlier != "", AIn: append(l.pair.AIn[:0], earlier...),
	}
	l.written++
	return l.pairs.Write()
}

func (l *labeller) sendVerdicts() {
	if l.size == 0 {
		return
	}
	kept := l.c.doc
	send := func(doc int64, similarity float64, id []byte) {
		l.emitJoined(verdicts, l.corpus.shardOf(doc), l.record.Int(doc).Int(kept).Float(similarity).Int(l.size+1), id)
	}
	if !l.corpus.isEarlier(kept) {
		send(kept, 1, nil)
	}
	for i := range l.size {
		send(int64(l.cluster.Get(2*i)), math.Float64frombits(l.cluster.Get(2*i+1)), l.c.fullID())
	}
	l.size, l.clusters = 0, l.clusters+1
}
