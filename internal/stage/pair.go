package stage

import (
	"math"
	"slices"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/job"
)

// A match is an earlier document that reaches the threshold.
type match struct {
	rank
	similarity float64
}

func takeMatch(f *shuffle.Fields) match { return match{takeRank(f), f.Float()} }

func appendMatches(matches []match, f shuffle.Fields) []match {
	for len(f) > 0 {
		matches = append(matches, takeMatch(&f))
	}
	return matches
}

// unknown is the similarity of two documents that are joined only through others.
var unknown = math.NaN()

func (t *task) emitMember(c channel, kept, member int64, similarity float64) {
	t.emit(c, t.corpus.rangeOf(kept), t.record.Int(kept).Uint(kindMember).Int(member).Float(similarity))
}

// pair lists each document's matches once, with its id, and sends decide only what
// is in doubt.
func (t *task) pair() error {
	in, err := t.sorted(t.index, verified, estimated, stars, copies)
	if err != nil {
		return err
	}
	c := t.newCursor()
	emitPair := func(a int64, similarity float64) {
		t.emitJoined(links, t.corpus.rangeOf(a), t.record.Int(a).Uint(kindPair).Int(c.doc).Float(similarity), c.fullID())
	}
	// rest returns the next record's fields after its kind, if it is such a one.
	rest := func(kind uint64) (shuffle.Fields, bool) {
		if !in.more {
			return nil, false
		}
		f := in.Record()
		ok := f.Int() == c.doc && f.Uint() == kind
		return f, ok
	}
	var matches []match
	for in.more && c.seek(in.first()) {
		matches = matches[:0]
		for f, ok := rest(kindMatches); ok; f, ok = rest(kindMatches) {
			matches = appendMatches(matches, f)
			in.advance()
		}
		slices.SortFunc(matches, func(a, b match) int { return a.compare(b.rank) })
		matches = slices.Compact(matches)
		if limit := *t.spec.MaxPairs; limit > 0 && len(matches) >= limit {
			matches = matches[:limit]
			t.count(countCapped, 1)
		}
		if len(matches) > 0 {
			record := c.rank().append(t.record).Uint(kindMatches)
			for _, m := range matches {
				record = m.append(record).Float(m.similarity)
			}
			t.emit(edges, 0, record)
		}
		for _, m := range matches {
			emitPair(m.doc, m.similarity)
		}

		for f, ok := rest(kindStar); ok; f, ok = rest(kindStar) {
			if len(matches) == 0 && t.spec.Link == job.LinkDirect {
				t.emitMember(links, c.doc, f.Int(), 1)
			} else {
				t.emit(edges, 0, c.rank().append(t.record).Uint(kindStar).Int(f.Int()))
			}
			in.advance()
		}
		if f, ok := rest(kindCopy); ok {
			emitPair(f.Int(), 1)
			in.advance()
		}
	}
	return c.close()
}
