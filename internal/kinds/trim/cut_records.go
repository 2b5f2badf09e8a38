package trim

import (
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
)

// The channels that turn repeats into rows of cuts/, in the order of the stages that write them.
var (
	cutsBySource = engine.NewChannelInPlace("cuts", cut.encode, (*cut).decode)
	removals     = engine.NewChannel("removals", removal.encode, decodeRemoval)
	// redirects has the repeats of the documents of which nothing is left, in order.
	redirects        = engine.NewChannelInPlace("redirects", repeat.encode, (*repeat).decode)
	idRequests       = engine.NewChannel("requests", idRequest.encode, decodeIDRequest) // by range of at
	followedRequests = engine.NewChannel("followed", idRequest.encode, decodeIDRequest) // by range of at
	firstCopies      = engine.NewChannel("copies", firstCopy.encode, decodeFirstCopy)
	// labelledCuts only sorts records within a task.
	labelledCuts = engine.NewChannelInPlace("labelled", labelledCut.encode, (*labelledCut).decode)
)

func appendSpan(r shuffle.Record, s documents.Span) shuffle.Record {
	return r.Int(int64(s.Start)).Int(int64(s.End))
}

// A cut is some bytes of a document, whose first token already appeared at source.
type cut struct {
	source      position
	tokens, doc int64
	documents.Span
	// printed is the same bytes in the text that the read command prints.
	printed documents.Span
}

func (c cut) encode(r shuffle.Record) shuffle.Record {
	return appendSpan(appendSpan(c.source.append(r).Int(c.tokens).Int(c.doc), c.Span), c.printed)
}

func (c *cut) take(f *shuffle.Fields) {
	var n [8]int64
	f.Ints(n[:])
	c.source.doc, c.source.token, c.tokens, c.doc = n[0], n[1], n[2], n[3]
	c.Start, c.End = int(n[4]), int(n[5])
	c.printed.Start, c.printed.End = int(n[6]), int(n[7])
}

func (c *cut) decode(f shuffle.Fields) { c.take(&f) }

// samePassage reports whether two cuts have the same source and length.
func (c cut) samePassage(other cut) bool { return c.source == other.source && c.tokens == other.tokens }

// A reason says why a document is removed.
type reason uint64

const (
	stays reason = iota
	nothingLeft
	underMinKept
	overMaxCut
)

// A removal is a document that does not stay. newTokens counts those of its tokens that are no repeat.
type removal struct {
	doc       int64
	reason    reason
	newTokens int64
}

func (m removal) encode(r shuffle.Record) shuffle.Record {
	return r.Int(m.doc).Uint(uint64(m.reason)).Int(m.newTokens)
}

func decodeRemoval(f shuffle.Fields) removal { return removal{f.Int(), reason(f.Uint()), f.Int()} }

// A removalReader looks up the removals of the task's shard, in order of document.
type removalReader struct {
	in   *engine.Reader[removal]
	more bool
}

func (t task) openRemovals(channel *engine.Channel[removal]) (*removalReader, error) {
	in, err := channel.Open(t.Attempt, t.Index, 0)
	if err != nil {
		return nil, err
	}
	t.Defer(in.Close)
	t.Defer(in.Err)
	return &removalReader{in, in.Next()}, nil
}

func (r *removalReader) find(doc int64) (_ removal, isRemoved bool) {
	for r.more && r.in.Value().doc < doc {
		r.more = r.in.Next()
	}
	if r.more && r.in.Value().doc == doc {
		return r.in.Value(), true
	}
	return removal{}, false
}

// An idRequest asks which document a shard's cuts of one passage should name.
type idRequest struct {
	// at starts as the cut's source, and moves on while it is in a document that does not stay.
	at position
	cut
	shard int
	cuts  int64
}

func (q idRequest) encode(r shuffle.Record) shuffle.Record {
	return q.cut.encode(q.at.append(r)).Uint(uint64(q.shard)).Int(q.cuts)
}

func decodeIDRequest(f shuffle.Fields) (q idRequest) {
	q.at = takePosition(&f)
	q.take(&f)
	q.shard = int(f.Uint())
	q.cuts = f.Int()
	return q
}

// A firstCopy is the document that the cuts of one source name.
type firstCopy struct {
	source position
	doc    int64
	id     []byte
}

func (c firstCopy) encode(r shuffle.Record) shuffle.Record {
	return append(c.source.append(r).Int(c.doc), c.id...)
}

func decodeFirstCopy(f shuffle.Fields) firstCopy {
	return firstCopy{takePosition(&f), f.Int(), f.Rest()}
}

// A labelledCut is a row of cuts/, and sorts by document.
type labelledCut struct {
	doc int64
	documents.Span
	printed            documents.Span
	tokens, earlierDoc int64
	earlierID          []byte
}

func (c labelledCut) encode(r shuffle.Record) shuffle.Record {
	r = appendSpan(appendSpan(r.Int(c.doc), c.Span), c.printed)
	return append(r.Int(c.tokens).Int(c.earlierDoc), c.earlierID...)
}

func (c *labelledCut) decode(f shuffle.Fields) {
	var n [7]int64
	f.Ints(n[:])
	c.doc, c.Start, c.End = n[0], int(n[1]), int(n[2])
	c.printed.Start, c.printed.End = int(n[3]), int(n[4])
	c.tokens, c.earlierDoc, c.earlierID = n[5], n[6], f
}
