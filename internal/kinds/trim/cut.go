package trim

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
)

// cut chooses the shard's cuts and removals, and asks which documents the cuts should name.
func (t task) cut() (err error) {
	c := &cutter{
		cuts: cutsBySource.NewStream(t.Attempt, engine.QuarterOfMemory), removals: removals.Sender(t.Attempt), redirects: redirects.Sender(t.Attempt),
	}
	var last *round
	if all := roundsOf(t.Spec); len(all) > 0 {
		last = all[len(all)-1]
		c.removedInLastRound, err = t.openRemovals(last.removals)
		if err != nil {
			return err
		}
	}
	if err := t.eachTrimmed(last, nil, c.add); err != nil {
		return err
	}
	if err := c.cuts.Start(); err != nil {
		return err
	}
	stored, asked := cutsBySource.Sender(t.Attempt), idRequests.Sender(t.Attempt)
	for in := c.cuts; in.More; {
		q := idRequest{at: in.Head.source, cut: in.Head, shard: t.Index}
		for ; in.More && in.Head.samePassage(q.cut); in.Advance() {
			stored.Send(0, in.Head)
			q.cuts++
		}
		asked.Send(t.Map.RangeOf(q.at.doc), q)
	}
	return nil
}

// A cutter is the state of one cut task.
type cutter struct {
	cuts               *engine.Stream[cut]
	removals           *engine.Sender[removal]
	redirects          *engine.Sender[repeat]
	removedInLastRound *removalReader
}

func (c *cutter) add(d *trimmed) {
	if d.reason != stays && c.removedInLastRound != nil {
		// Other cuts may name a document that stayed in the last round, so it stays, and whole.
		if _, wasRemoved := c.removedInLastRound.find(d.doc); !wasRemoved {
			return
		}
	}
	if d.reason != stays {
		c.removals.Send(0, d.removal)
	}
	if d.reason == nothingLeft {
		for _, r := range d.repeats {
			c.redirects.Send(0, r)
		}
	}
	printed := printedText{text: d.text}
	for _, p := range d.pieces {
		source := sourceOf(d.repeats, int64(p.first))
		// What a removed document repeats of itself is in no document that stays, so it is lost, not cut.
		if d.reason == stays || source.doc != d.doc {
			c.cuts.Add(cut{source, int64(p.end - p.first), d.doc, p.Span, printed.spanOf(p.Span)})
		}
	}
}

// sourceOf takes a repeated token, and the repeats of its document in order.
func sourceOf(repeats []repeat, token int64) position {
	i, found := slices.BinarySearchFunc(repeats, token, func(r repeat, token int64) int { return int(r.token - token) })
	if !found {
		i--
	}
	return repeats[i].source.plus(token - repeats[i].token)
}

// A printedText finds the places of a text's bytes after its invalid ones have been replaced.
type printedText struct {
	text            []byte
	at, printedSize int
}

// spanOf takes spans in order.
func (p *printedText) spanOf(s documents.Span) documents.Span {
	start := p.advance(s.Start)
	return documents.Span{Start: start, End: p.advance(s.End)}
}

func (p *printedText) advance(to int) int {
	part := p.text[p.at:to]
	if !utf8.Valid(part) {
		// One replacement stands for a whole sequence of invalid bytes, which may have begun before.
		if isInvalid(utf8.DecodeLastRune(p.text[:p.at])) && isInvalid(utf8.DecodeRune(part)) {
			p.printedSize -= len(replacement)
		}
		part = bytes.ToValidUTF8(part, []byte(replacement))
	}
	p.at = to
	p.printedSize += len(part)
	return p.printedSize
}

const replacement = "\ufffd"

func isInvalid(r rune, size int) bool { return r == utf8.RuneError && size == 1 }

// A trimmed document has a repeat. It lasts until the visit returns.
type trimmed struct {
	removal
	text    []byte
	repeats []repeat
	pieces  []piece
}

// eachTrimmed reads again the shard's documents that have a repeat after a round, or before any
// if that is nil, and chooses their cuts. It gives see, if set, every repeat.
func (t task) eachTrimmed(after *round, see func(repeat, documents.Rank), visit func(*trimmed)) error {
	in := repeats.NewStream(t.Attempt, engine.QuarterOfMemory)
	find := t.findRepeats
	if after != nil {
		find = func(found *engine.Stream[repeat]) error { return after.findRepeats(t, found) }
	}
	if err := find(in); err != nil {
		return err
	}
	if err := in.Start(); err != nil {
		return err
	}
	sums, err := textSums.Open(t.Attempt, t.Index, 0)
	if err != nil {
		return err
	}
	defer sums.Close()
	var d trimmed
	var repeated []tokenRange
	tokens, chooser := t.NewTokenizer(), newChooser(t.Spec)
	defer choosers.Put(chooser)
	return t.Reread(documents.Rereading{
		Next: func() (int64, bool) { return in.Head.doc, in.More },
		Use: func(c *documents.Cursor, record *corpus.Record) error {
			if err := t.checkText(sums, c.Doc, record.Text); err != nil {
				return err
			}
			for d.repeats = d.repeats[:0]; in.More && in.Head.doc == c.Doc; in.Advance() {
				if see != nil {
					see(in.Head, c.Rank())
				}
				d.repeats = t.appendRepeat(d.repeats, in.Head)
			}
			repeated = t.appendRanges(repeated[:0], d.repeats)
			d.text, d.pieces = record.Text, chooser.choose(layout{record.Text, tokens.SpansOf(record.Text)}, record.Turns, repeated)
			d.removal = removal{doc: c.Doc, reason: t.reasonToRemove(c.Tokens, d.pieces), newTokens: c.Tokens}
			for _, r := range repeated {
				d.newTokens -= int64(r.end - r.first)
			}
			visit(&d)
			return nil
		},
	})
}

// manyRepeats is the length from which a document's list of repeats is thinned.
const manyRepeats = 1 << 16

// appendRepeat joins repeats that continue each other. A document of one repeated word has a repeat
// for each token, so a long list keeps only enough to cover the same tokens.
func (t task) appendRepeat(list []repeat, r repeat) []repeat {
	n := len(list)
	if n > 0 && r.position == list[n-1].plus(list[n-1].windows) && r.source == list[n-1].source.plus(list[n-1].windows) {
		list[n-1].windows += r.windows
		return list
	}
	if n > manyRepeats && t.endOf(list[n-2]) >= r.token {
		list = list[:n-1]
	}
	return append(list, r)
}

// endOf returns the token after a repeat's last window.
func (t task) endOf(r repeat) int64 { return r.token + r.windows + int64(t.window()) - 1 }

// appendRanges appends the longest ranges of tokens that some repeats cover.
func (t task) appendRanges(to []tokenRange, repeats []repeat) []tokenRange {
	for _, r := range repeats {
		if n := len(to); n == 0 || to[n-1].end < int(r.token) {
			to = append(to, tokenRange{first: int(r.token)})
		}
		to[len(to)-1].end = int(t.endOf(r))
	}
	return to
}

func (t task) reasonToRemove(tokens int64, pieces []piece) reason {
	left := tokens
	for _, p := range pieces {
		left -= int64(p.end - p.first)
	}
	switch {
	case left == tokens:
	case left == 0:
		return nothingLeft
	case left < int64(t.Spec.MinKept):
		return underMinKept
	case t.Spec.MaxCut > 0 && float64(tokens-left)/float64(tokens) > t.Spec.MaxCut:
		return overMaxCut
	}
	return stays
}
