package dedup

import (
	"cmp"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/job"
)

// A decider is the state of the decide task.
type decider struct {
	task
	out  *engine.Sender[link]
	open *openLists
}

// decide is the one step that sees the whole job. It says which kept document each matched one
// goes with.
func (t task) decide() error {
	d := &decider{task: t, out: decisions.Sender(t.Attempt), open: t.newOpenLists()}
	defer d.open.close()
	if t.Spec.Link == job.LinkTransitive {
		return d.decideComponents()
	}
	return d.decideDirectly()
}

// newArray returns an array that takes as much of the process's memory as it needs.
func (d *decider) newArray(words int64) *shuffle.Array {
	return shuffle.NewArray(words, d.Borrow(8*words+4096))
}

// decideDirectly removes each document that matches a kept one before it.
func (d *decider) decideDirectly() error {
	removed := d.newArray(d.Map.Total() / 64)
	isRemoved := func(doc int64) bool { return removed.Get(doc/64)&(1<<(doc%64)) != 0 }
	err := d.assign(func(e edge) (match, error) {
		kept, found, err := d.firstKept(e, isRemoved)
		if !found {
			return match{e.rank, 1}, err
		}
		doc := e.rank.Doc
		removed.Set(doc/64, removed.Get(doc/64)|1<<(doc%64))
		return kept, err
	})
	return cmp.Or(err, removed.Close())
}

// firstKept finds a kept match of a document, and makes sure that pairs/ lists it.
func (d *decider) firstKept(e edge, isRemoved func(int64) bool) (m match, found bool, err error) {
	for i := 0; len(e.matches) > 0; i++ {
		m = takeMatch(&e.matches)
		if isRemoved(m.Doc) {
			continue
		}
		if limit := *d.Spec.MaxPairs; limit > 0 && i >= limit {
			d.sendPair(m, e)
		}
		return m, true, nil
	}
	m, found, err = d.open.matchOrKeep(e)
	if found {
		d.sendPair(m, e)
	}
	return m, found, err
}

func (d *decider) sendPair(m match, e edge) {
	d.out.Send(d.Map.RangeOf(m.Doc), link{a: m.Doc, isPair: true, b: e.rank.Doc, similarity: m.similarity, idB: e.id})
}

func (d *decider) sendMember(kept, member int64, similarity float64) {
	d.out.Send(d.Map.RangeOf(kept), link{a: kept, b: member, similarity: similarity})
}

// walk visits the edges in keep order.
func (d *decider) walk(visit func(edge) error) (err error) {
	if !d.HasKeepKeys() {
		// They arrive in order of document.
		receiveErr := edges.Receive(d.Attempt, 0, func(e edge) {
			if err == nil {
				err = visit(e)
			}
		})
		return cmp.Or(receiveErr, err)
	}
	in, err := edges.Sorted(d.Attempt, 0, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	for ; in.More; in.Advance() {
		if err := visit(in.Head); err != nil {
			return err
		}
	}
	return nil
}

// assign asks, in keep order, for each document's kept document, which may be itself. Its
// copies go where it goes.
func (d *decider) assign(choose func(edge) (match, error)) error {
	var kept match
	last := int64(-1)
	return d.walk(func(e edge) (err error) {
		if doc := e.rank.Doc; doc != last {
			last = doc
			kept, err = choose(e)
			if kept.Doc != doc {
				d.sendMember(kept.Doc, doc, kept.similarity)
			}
		}
		if e.copy != noCopy {
			d.sendMember(kept.Doc, e.copy, kept.similarity)
		}
		return err
	})
}
