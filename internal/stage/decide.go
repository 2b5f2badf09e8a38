package stage

import (
	"cmp"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/job"
)

// decide is the one step that sees the whole job. It says which kept document each
// matched one goes with.
func (t *task) decide() error {
	if t.spec.Link == job.LinkTransitive {
		return t.decideComponents()
	}
	removed := shuffle.NewArray(t.corpus.total()/64, t.space.Share(4))
	err := t.walkEdges(func(b rank, matches shuffle.Fields) (int64, float64) {
		for len(matches) > 0 {
			if a := takeMatch(&matches); removed.Get(a.doc/64)&(1<<(a.doc%64)) == 0 {
				removed.Set(b.doc/64, removed.Get(b.doc/64)|1<<(b.doc%64))
				return a.doc, a.similarity
			}
		}
		return b.doc, 1
	})
	return cmp.Or(err, removed.Close())
}

// walkEdges asks, in keep order, for each document's kept document, which may be
// itself. Its copies go where it goes.
func (t *task) walkEdges(choose func(b rank, matches shuffle.Fields) (kept int64, similarity float64)) error {
	var similarity float64
	var kept int64
	last := int64(-1)
	visit := func(f shuffle.Fields) {
		b, kind := takeRank(&f), f.Uint()
		if b.doc != last {
			var matches shuffle.Fields
			if kind == kindMatches {
				matches = f
			}
			if kept, similarity = choose(b, matches); kept != b.doc {
				t.emitMember(decisions, kept, b.doc, similarity)
			}
			last = b.doc
		}
		if kind == kindStar {
			t.emitMember(decisions, kept, f.Int(), similarity)
		}
	}
	if !t.hasKeepKeys() {
		return t.receive(edges, 0, visit) // they arrive in order of document
	}
	in, err := t.sorted(0, edges)
	for ; in.more; in.advance() {
		visit(in.Record())
	}
	return err
}

// A forest joins documents into trees, each with its first in rank at the root. It
// holds two words for a document: its parent plus 1 with the flags below, and its
// keep key.
type forest struct{ *shuffle.Array }

const (
	// decided marks a document that walkEdges will meet, or that has been sent on.
	decided    = 1 << 63
	parentMask = decided - 1
)

func (f forest) parent(doc int64) int64 { return int64(f.Get(2*doc)&parentMask) - 1 }

func (f forest) setParent(doc, parent int64) { f.Set(2*doc, f.Get(2*doc)&decided|uint64(parent+1)) }

// mark reports whether the document was not yet marked as decided.
func (f forest) mark(doc int64) bool {
	word := f.Get(2 * doc)
	f.Set(2*doc, word|decided)
	return word&decided == 0
}

func (f forest) root(of rank) rank {
	f.Set(2*of.doc+1, of.key)
	doc := of.doc
	for parent := f.parent(doc); parent >= 0; parent = f.parent(doc) {
		if above := f.parent(parent); above >= 0 {
			f.setParent(doc, above)
		}
		doc = parent
	}
	return rank{f.Get(2*doc + 1), doc}
}

func (f forest) join(a, b rank) {
	if a, b = f.root(a), f.root(b); a.compare(b) < 0 {
		f.setParent(b.doc, a.doc)
	} else if a != b {
		f.setParent(a.doc, b.doc)
	}
}

// decideComponents keeps the first document of each connected component, and every
// one from an earlier result.
func (t *task) decideComponents() error {
	trees := forest{shuffle.NewArray(2*t.corpus.total(), t.space.Share(4))}
	var matches []match
	err := t.receive(edges, 0, func(f shuffle.Fields) {
		b := takeRank(&f)
		if trees.mark(b.doc); f.Uint() == kindMatches {
			matches = appendMatches(matches[:0], f)
			for _, a := range matches {
				trees.join(a.rank, b)
			}
		}
	})
	if err != nil {
		return cmp.Or(err, trees.Close())
	}
	err = t.walkEdges(func(b rank, f shuffle.Fields) (int64, float64) {
		if t.corpus.isEarlier(b.doc) {
			return b.doc, 1
		}
		root, similarity := trees.root(b), unknown
		if root == b {
			similarity = 1
		}
		matches = appendMatches(matches[:0], f)
		for _, a := range matches {
			if a.rank == root {
				similarity = a.similarity
			} else if trees.mark(a.doc) && !t.corpus.isEarlier(a.doc) {
				// It has no earlier match, but a later document joins it to the root.
				t.emitMember(decisions, root.doc, a.doc, unknown)
			}
		}
		return root.doc, similarity
	})
	return cmp.Or(err, trees.Close())
}
