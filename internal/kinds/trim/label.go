package trim

import (
	"slices"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
)

const (
	// shownPassages is how many of the most repeated passages a result lists.
	shownPassages = 10
	// maxPending bounds the requests that wait in memory to be followed further.
	maxPending = 1 << 14
)

// A labeller is the state of one label task.
type labeller struct {
	task
	out        *engine.Sender[firstCopy]
	redirector *redirector
	// pending holds the passages whose source is still in a document of which nothing is left.
	pending []requestedPassage
	most    []repeatedPassage
}

// A requestedPassage joins the requests of all shards for one passage.
type requestedPassage struct {
	idRequest
	shards []int
}

// label tells each shard the documents that its cuts name, and finds the passages that were cut
// most often.
func (t task) label() error {
	in, err := followedRequests.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	l := &labeller{task: t, out: firstCopies.Sender(t.Attempt), redirector: t.newRedirector()}
	c := t.NewCursor()
	var p requestedPassage
	for in.More {
		p.idRequest, p.shards = in.Head, p.shards[:0]
		for p.cuts = 0; in.More && in.Head.samePassage(p.cut); in.Advance() {
			p.cuts += in.Head.cuts
			p.shards = append(p.shards, in.Head.shard)
		}
		var moved bool
		p.at, moved = l.redirector.redirect(p.at)
		if !moved {
			l.send(c, p)
			continue
		}
		l.pending = append(l.pending, requestedPassage{p.idRequest, slices.Clone(p.shards)})
		if len(l.pending) == maxPending {
			l.sendPending()
		}
	}
	l.sendPending()
	return t.Attach(l.most)
}

// sendPending follows the pending passages into any shard. The follow stage has left few. Each
// step leads to an earlier token, and so in the end to a document that stays.
func (l *labeller) sendPending() {
	byPosition := func(p, q requestedPassage) int { return p.at.compare(q.at) }
	for moving := l.pending; len(moving) > 0; {
		slices.SortFunc(moving, byPosition)
		n := 0
		for i := range moving {
			at, moved := l.redirector.redirect(moving[i].at)
			if moved {
				moving[i].at = at
				moving[n], moving[i] = moving[i], moving[n]
				n++
			}
		}
		moving = moving[:n]
	}
	slices.SortFunc(l.pending, byPosition)
	c := l.NewCursor()
	for _, p := range l.pending {
		l.send(c, p)
	}
	l.Count("followed_further", int64(len(l.pending)))
	l.pending = l.pending[:0]
}

func (l *labeller) send(c *documents.Cursor, p requestedPassage) {
	if !c.MoveTo(p.at.doc) {
		return
	}
	id := c.ID()
	for _, shard := range p.shards {
		l.out.Send(shard, firstCopy{p.source, c.Doc, id})
	}
	passage := repeatedPassage{Cuts: p.cuts, Tokens: p.tokens, Doc: p.doc - l.Map.FirstOwn, Start: int64(p.Start), End: int64(p.End)}
	passage.EarlierDoc, passage.EarlierIn = l.Map.Place(c.Doc)
	if len(l.most) < shownPassages || passage.compare(l.most[len(l.most)-1]) < 0 {
		passage.EarlierID = string(id[:min(len(id), 300)])
		l.most = mostRepeated(append(l.most, passage))
	}
}

func mostRepeated(passages []repeatedPassage) []repeatedPassage {
	slices.SortFunc(passages, repeatedPassage.compare)
	return passages[:min(len(passages), shownPassages)]
}
