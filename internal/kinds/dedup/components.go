package dedup

import (
	"cmp"
	"math"

	"github.com/minwise/minwise/internal/engine/shuffle"
)

// unknown is the similarity of two documents that are joined only through others.
var unknown = math.NaN()

// A forest joins documents into trees, each with its first in keep order at the root. It holds
// two words for a document: its parent plus 1 with the flag below, and its keep key.
type forest struct{ *shuffle.Array }

const (
	// decided marks a document that has an edge of its own, or that has been sent on.
	decided    = 1 << 63
	parentMask = decided - 1
)

func (f forest) parent(doc int64) int64 { return int64(f.Get(2*doc)&parentMask) - 1 }

func (f forest) setParent(doc, parent int64) { f.Set(2*doc, f.Get(2*doc)&decided|uint64(parent+1)) }

func (f forest) isDecided(doc int64) bool { return f.Get(2*doc)&decided != 0 }

func (f forest) markDecided(doc int64) { f.Set(2*doc, f.Get(2*doc)|decided) }

func (f forest) root(of rank) rank {
	f.Set(2*of.Doc+1, of.Key)
	doc := of.Doc
	for parent := f.parent(doc); parent >= 0; parent = f.parent(doc) {
		if above := f.parent(parent); above >= 0 {
			f.setParent(doc, above)
		}
		doc = parent
	}
	return rank{Key: f.Get(2*doc + 1), Doc: doc}
}

func (f forest) join(a, b rank) {
	a, b = f.root(a), f.root(b)
	switch {
	case a.Before(b):
		f.setParent(b.Doc, a.Doc)
	case b.Before(a):
		f.setParent(a.Doc, b.Doc)
	}
}

// decideComponents keeps the first document of each connected component, and every one from an
// earlier result.
func (d *decider) decideComponents() error {
	trees := forest{d.newArray(2 * d.Map.Total())}
	err := d.walk(func(e edge) error { return d.grow(trees, e) })
	if err == nil {
		err = d.assign(func(e edge) (match, error) { return d.rootOf(trees, e), nil })
	}
	return cmp.Or(err, trees.Close())
}

// grow joins a document with its matches. One without any searches the open lists, so that no
// two roots match.
func (d *decider) grow(trees forest, e edge) error {
	trees.markDecided(e.rank.Doc)
	if len(e.matches) > 0 {
		for len(e.matches) > 0 {
			trees.join(takeMatch(&e.matches).rank, e.rank)
		}
		return nil
	}
	m, found, err := d.open.matchOrKeep(e)
	if found {
		trees.join(m.rank, e.rank)
		d.sendPair(m, e)
	}
	return err
}

func (d *decider) rootOf(trees forest, e edge) match {
	root := match{trees.root(e.rank), unknown}
	if root.rank == e.rank || d.Map.IsEarlier(e.rank.Doc) {
		return match{e.rank, 1}
	}
	for len(e.matches) > 0 {
		a := takeMatch(&e.matches)
		if a.rank == root.rank {
			root.similarity = a.similarity
		} else if !trees.isDecided(a.Doc) && !d.Map.IsEarlier(a.Doc) {
			// It has no match before it, but a later document joins it to the root.
			trees.markDecided(a.Doc)
			d.sendMember(root.Doc, a.Doc, unknown)
		}
	}
	return root
}
