package dedup

import (
	"math"
	"slices"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/job"
)

const (
	// countCapped counts the documents of which pairs/ may not list every match.
	countCapped = "capped"
	countDense  = "dense_groups"
)

// A pairer is the state of one pair task. Its four inputs are all in order of document.
type pairer struct {
	task
	c                     *documents.Cursor
	verified              *engine.Stream[matched]
	open                  *engine.Stream[openPosting]
	copiesByFirst, copies *engine.Stream[identicalPair]
	edges                 *engine.Sender[edge]
	links                 *engine.Sender[link]

	loose, stillDense         *docList
	role                      listRole
	matches                   []match
	matchRecord, openPostings shuffle.Record
	capped, dense             int64
}

// pair lists each document's matches once, with its id, and sends decide only what is in doubt.
func (t task) pair() (err error) {
	p := &pairer{task: t, c: t.NewCursor(), edges: edges.Sender(t.Attempt), links: links.Sender(t.Attempt)}
	p.verified, err = verified.Sorted(t.Attempt, t.Index, engine.QuarterOfMemory)
	if err != nil {
		return err
	}
	p.open, err = openPostings.Sorted(t.Attempt, t.Index, engine.QuarterOfMemory)
	if err != nil {
		return err
	}
	p.copiesByFirst, err = copiesByFirst.Sorted(t.Attempt, t.Index, engine.EighthOfMemory)
	if err != nil {
		return err
	}
	p.copies, err = copies.Sorted(t.Attempt, t.Index, engine.EighthOfMemory)
	if err != nil {
		return err
	}
	p.loose, err = t.openDocList(looseDocuments)
	if err != nil {
		return err
	}
	p.stillDense, err = t.openDocList(longBands.dense)
	if err != nil {
		return err
	}
	for doc := p.next(); doc != math.MaxInt64 && p.c.MoveTo(doc); doc = p.next() {
		inDoubt := p.sendMatches()
		p.sendIdentical(inDoubt)
	}
	t.Count(countCapped, p.capped)
	t.Count(countDense, p.dense)
	return nil
}

// next returns the first document in any input.
func (p *pairer) next() int64 {
	doc := int64(math.MaxInt64)
	if p.verified.More {
		doc = p.verified.Head.doc
	}
	if p.open.More {
		doc = min(doc, p.open.Head.doc)
	}
	if p.copiesByFirst.More {
		doc = min(doc, p.copiesByFirst.Head.doc)
	}
	if p.copies.More {
		doc = min(doc, p.copies.Head.doc)
	}
	return doc
}

func (p *pairer) sendPair(a int64, similarity float64) {
	p.links.Send(p.Map.RangeOf(a), link{a: a, isPair: true, b: p.c.Doc, similarity: similarity, idB: p.c.ID()})
}

// sendMatches lists the first matches of the cursor's document. It reports whether decide has
// anything to decide about it.
func (p *pairer) sendMatches() bool {
	p.takeMatches()
	p.takeOpenPostings()
	if len(p.matches) == 0 && len(p.openPostings) == 0 {
		return false
	}
	listed := p.matches
	if limit := *p.Spec.MaxPairs; limit > 0 {
		listed = listed[:min(len(listed), limit)]
	}
	for _, m := range listed {
		p.sendPair(m.Doc, m.similarity)
	}
	p.matchRecord = p.matchRecord[:0]
	for _, m := range p.matches {
		p.matchRecord = m.append(p.matchRecord)
	}
	e := edge{rank: p.c.Rank(), copy: noCopy, matches: shuffle.Fields(p.matchRecord), open: shuffle.Fields(p.openPostings), role: p.role}
	if !p.Map.IsEarlier(p.c.Doc) && (len(listed) < len(p.matches) || len(p.openPostings) > 0) {
		e.id = p.c.ID()
	}
	if !p.Map.IsEarlier(p.c.Doc) && (len(listed) < len(p.matches) || len(p.openPostings) > 0 && p.role < banded) {
		p.capped++
	}
	p.edges.Send(0, e)
	return true
}

func (p *pairer) takeMatches() {
	p.matches = p.matches[:0]
	for ; p.verified.More && p.verified.Head.doc == p.c.Doc; p.verified.Advance() {
		for f := p.verified.Head.matches; len(f) > 0; {
			p.matches = append(p.matches, takeMatch(&f))
		}
	}
	slices.SortFunc(p.matches, func(a, b match) int { return a.Compare(b.rank) })
	p.matches = slices.Compact(p.matches)
}

func (p *pairer) takeOpenPostings() {
	p.openPostings = p.openPostings[:0]
	heads := false
	for ; p.open.More && p.open.Head.doc == p.c.Doc; p.open.Advance() {
		open := p.open.Head
		heads = heads || open.head == open.doc
		open.doc, open.head = 0, 0 // decide needs neither
		p.openPostings = open.encode(p.openPostings)
	}
	if heads {
		p.dense++
	}
	switch {
	case !p.loose.has(p.c.Doc):
		p.role = unbanded
	case p.stillDense.has(p.c.Doc):
		p.role = stillDense
	case heads:
		p.role = bandedHead
	default:
		p.role = banded
	}
}

// sendIdentical sends the copies of the cursor's document where it goes, or lists it as a copy.
func (p *pairer) sendIdentical(inDoubt bool) {
	doc := p.c.Doc
	for ; p.copiesByFirst.More && p.copiesByFirst.Head.doc == doc; p.copiesByFirst.Advance() {
		if inDoubt || p.Spec.Link == job.LinkTransitive {
			p.edges.Send(0, edge{rank: p.c.Rank(), copy: p.copiesByFirst.Head.other})
		} else {
			p.links.Send(p.Map.RangeOf(doc), link{a: doc, b: p.copiesByFirst.Head.other, similarity: 1})
		}
	}
	if p.copies.More && p.copies.Head.doc == doc {
		p.sendPair(p.copies.Head.other, 1)
		p.copies.Advance()
	}
}
