package trim

import (
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
)

// rankedClaims sorts the claims on one document in keep order, and those of removed documents last.
var rankedClaims = engine.NewChannel("ranked",
	func(c claim, r shuffle.Record) shuffle.Record {
		r = c.rank.Append(r.Int(c.source.doc).Bool(c.isRemoved)).Int(c.token)
		return r.Int(c.source.token).Int(c.source.windows).Uint(uint64(c.shard))
	},
	func(f shuffle.Fields) (c claim) {
		c.source.doc = f.Int()
		c.isRemoved = f.Bool()
		c.rank = documents.TakeRank(&f)
		c.token = f.Int()
		c.source.token = f.Int()
		c.source.windows = f.Int()
		c.shard = int(f.Uint())
		return c
	})

// reassign gives each window of a removed document to its first claim by a document that stays.
func (r *round) reassign(t task) error {
	from, to := t.Map.Range(t.Index)
	isRemoved := make([]uint64, (to-from)/64+1) // a bit for each document
	err := r.removedDocs.Receive(t.Attempt, t.Index, func(m removal) { isRemoved[(m.doc-from)/64] |= 1 << ((m.doc - from) % 64) })
	if err != nil {
		return err
	}
	in := rankedClaims.NewStream(t.Attempt, engine.HalfOfMemory)
	err = r.claims.Receive(t.Attempt, t.Index, func(c claim) {
		if place := c.source.doc - from; isRemoved[place/64]>>(place%64)&1 == 1 {
			in.Add(c)
		}
	})
	if err != nil {
		return err
	}
	if err := in.Start(); err != nil {
		return err
	}
	out := r.newSources.Sender(t.Attempt)
	var o owners
	for in.More {
		o.claims, o.ofWindow = o.claims[:0], o.ofWindow[:0]
		for doc := in.Head.source.doc; in.More && in.Head.source.doc == doc; in.Advance() {
			o.add(in.Head)
			out.Send(in.Head.shard, newSource{in.Head.source, o.segmentsOf(in.Head.source)})
		}
	}
	return nil
}

// An owners says which claim has got each window of one removed document.
type owners struct {
	claims []claim
	// ofWindow holds a place in claims plus 1, or 0 for a window without an owner.
	ofWindow []int32
	record   shuffle.Record
}

func (o *owners) add(c claim) {
	end := int(c.source.token + c.source.windows)
	o.ofWindow = append(o.ofWindow, make([]int32, max(end-len(o.ofWindow), 0))...)
	owner := int32(len(o.claims) + 1)
	for i := int(c.source.token); i < end && !c.isRemoved; i++ {
		if o.ofWindow[i] == 0 {
			o.ofWindow[i] = owner
			o.claims = append(o.claims[:owner-1], c)
		}
	}
}

// segmentsOf returns the segments of a newSource, which last until the next call.
func (o *owners) segmentsOf(w windowRange) shuffle.Fields {
	o.record = o.record[:0]
	ofWindow := o.ofWindow[w.token:]
	for first, end := int64(0), int64(1); first < w.windows; first, end = end, end+1 {
		for end < w.windows && ofWindow[end] == ofWindow[first] {
			end++
		}
		if ofWindow[first] != 0 {
			c := o.claims[ofWindow[first]-1]
			source := position{c.rank.Doc, c.token + w.token + first - c.source.token}
			o.record = segment{first, end - first, source}.append(o.record).Uint(c.rank.Key)
		}
	}
	return shuffle.Fields(o.record)
}
