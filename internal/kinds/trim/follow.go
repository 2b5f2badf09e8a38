package trim

import "github.com/minwise/minwise/internal/engine"

// follow moves each request out of a document of which nothing is left. Such a document can hold
// the first copy of a window that spans two of its repeats, but each of its tokens has a source.
func (t task) follow() error {
	in, err := idRequests.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	r, out := t.newRedirector(), followedRequests.Sender(t.Attempt)
	for ; in.More; in.Advance() {
		q := in.Head
		q.at, _ = r.redirect(q.at)
		out.Send(t.Map.RangeOf(q.at.doc), q)
	}
	return nil
}

// A redirector walks through the redirects. Its first error fails its task.
type redirector struct {
	task
	err error
	// in reads those of one shard, which ends before the document end.
	in   *engine.Reader[repeat]
	more bool
	end  int64
	// last is the position that was asked for last, and covering the last repeat that starts at or before it.
	last     position
	covering repeat
}

func (t task) newRedirector() *redirector {
	r := &redirector{task: t}
	t.Defer(func() error {
		r.close()
		return r.err
	})
	return r
}

// redirect returns the source of a token if nothing is left of its document, and otherwise the
// token. It is fast for tokens that come in order.
func (r *redirector) redirect(token position) (_ position, moved bool) {
	if token.doc >= r.end || token.compare(r.last) < 0 {
		r.open(r.Map.ShardOf(token.doc))
	}
	r.last = token
	for ; r.more && r.in.Value().compare(token) <= 0; r.more = r.in.Next() {
		r.covering = r.in.Value()
	}
	if r.covering.windows == 0 || r.covering.doc != token.doc {
		return token, false
	}
	return r.covering.source.plus(token.token - r.covering.token), true
}

func (r *redirector) open(shard int) {
	r.close()
	_, r.end = r.Map.ShardRange(shard)
	if r.err == nil && shard >= r.Map.FirstOwnShard {
		_, index := r.Map.Origin(shard)
		r.in, r.err = redirects.Open(r.Attempt, index, 0)
		r.more = r.err == nil && r.in.Next()
	}
}

func (r *redirector) close() {
	if r.in != nil {
		r.err = r.in.Err()
		_ = r.in.Close() // checksums vouch for what was read
	}
	r.in, r.more, r.covering = nil, false, repeat{}
}
