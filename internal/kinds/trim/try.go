package trim

import (
	"fmt"
	"strings"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/job"
)

// A round is two stages of a job with --min-kept or --max-cut. Those remove documents that may hold
// a passage's first copy, and then the next copy must stay, which can save its document in turn.
//
// The try stage finds which documents the limits would remove. The reassign stage gives each window
// that first appears in one of those a new source: its first copy in a document that stays.
//
// The first round removes too much, since every document counts as a source. So the second removes
// too little, and the third too much again, but by far less. The cut stage takes its sources from
// the documents that stayed in the third, and all of those stay for good.
type round struct {
	name        string
	previous    *round
	removals    *engine.Channel[removal]
	removedDocs *engine.Channel[removal]   // by range
	claims      *engine.Channel[claim]     // by range of the source
	newSources  *engine.Channel[newSource] // by shard
}

var (
	rounds = newRounds(3)
	// heldRepeats has all of a shard's repeats as the compare stage found them, in order of source.
	heldRepeats = engine.NewChannel("held", claim.encode, decodeClaim)
)

func newRounds(n int) (all []*round) {
	var r *round
	for i := range n {
		r = &round{
			name: fmt.Sprint(i + 1), previous: r,
			removals:    engine.NewChannel("removals", removal.encode, decodeRemoval),
			removedDocs: engine.NewChannel("removed", removal.encode, decodeRemoval),
			claims:      engine.NewChannel("claims", claim.encode, decodeClaim),
			newSources:  engine.NewChannel("sources", newSource.encode, decodeNewSource),
		}
		all = append(all, r)
	}
	return all
}

func roundsOf(spec *job.Spec) []*round {
	if limitsOf(spec) == "" {
		return nil
	}
	return rounds
}

// limitsOf spells the flags that remove documents of which something is left.
func limitsOf(spec *job.Spec) string {
	var flags []string
	if spec.MinKept > 1 {
		flags = append(flags, fmt.Sprint("--min-kept ", spec.MinKept))
	}
	if spec.MaxCut > 0 {
		flags = append(flags, fmt.Sprint("--max-cut ", spec.MaxCut))
	}
	return strings.Join(flags, " and ")
}

// A windowRange is consecutive windows of a document.
type windowRange struct {
	position
	windows int64
}

func (w windowRange) append(r shuffle.Record) shuffle.Record {
	return w.position.append(r).Int(w.windows)
}

func takeWindowRange(f *shuffle.Fields) windowRange { return windowRange{takePosition(f), f.Int()} }

func (w windowRange) before(other windowRange) bool {
	return w.compare(other.position) < 0 || w.position == other.position && w.windows < other.windows
}

// A claim says that a document has a copy of some windows, from a token on. It sorts by those.
type claim struct {
	source windowRange
	// isRemoved says that the document does not stay, so its copy cannot be the new source.
	isRemoved bool
	rank      documents.Rank
	token     int64
	shard     int
}

func (c claim) encode(r shuffle.Record) shuffle.Record {
	return c.rank.Append(c.source.append(r).Bool(c.isRemoved)).Int(c.token).Uint(uint64(c.shard))
}

func decodeClaim(f shuffle.Fields) claim {
	return claim{takeWindowRange(&f), f.Bool(), documents.TakeRank(&f), f.Int(), int(f.Uint())}
}

// A newSource tells a shard where the windows of a claim first appear in documents that stay.
type newSource struct {
	old windowRange
	// segments has a segment for each range that does so, followed by its document's key in keep order.
	segments shuffle.Fields
}

func (n newSource) encode(r shuffle.Record) shuffle.Record {
	return append(n.old.append(r), n.segments...)
}

func decodeNewSource(f shuffle.Fields) newSource { return newSource{takeWindowRange(&f), f.Rest()} }

// try finds the shard's documents that the limits would remove, and claims each source once for the
// best of the others.
func (r *round) try(t task) error {
	var held *engine.Stream[claim]
	var hold func(repeat, documents.Rank)
	if r.previous == nil {
		held = heldRepeats.NewStream(t.Attempt, engine.QuarterOfMemory)
		hold = func(p repeat, rank documents.Rank) {
			held.Add(claim{source: windowRange{p.source, p.windows}, rank: rank, token: p.token, shard: t.Index})
		}
	}
	from, to := t.Map.ShardRange(t.OwnShard())
	isRemoved := make([]bool, to-from)
	stored, sent := r.removals.Sender(t.Attempt), r.removedDocs.Sender(t.Attempt)
	err := t.eachTrimmed(r.previous, hold, func(d *trimmed) {
		if d.reason != stays {
			isRemoved[d.doc-from] = true
			stored.Send(0, d.removal)
			sent.Send(t.Map.RangeOf(d.doc), d.removal)
		}
	})
	if err != nil {
		return err
	}

	out := r.claims.Sender(t.Attempt)
	var best claim
	flush := func() {
		if best.source.windows > 0 {
			out.Send(t.Map.RangeOf(best.source.doc), best)
		}
	}
	err = t.eachHeld(held, func(c claim) {
		c.isRemoved = isRemoved[c.rank.Doc-from]
		if c.source != best.source {
			flush()
			best = c
		} else if best.isRemoved {
			best = c
		}
	})
	flush()
	return err
}

// eachHeld visits the shard's heldRepeats. In the first round those are in a stream, and it stores them.
func (t task) eachHeld(unstored *engine.Stream[claim], visit func(claim)) error {
	if unstored == nil {
		return heldRepeats.ReceiveFrom(t.Attempt, t.Index, t.Index+1, 0, visit)
	}
	if err := unstored.Start(); err != nil {
		return err
	}
	for out := heldRepeats.Sender(t.Attempt); unstored.More; unstored.Advance() {
		out.Send(0, unstored.Head)
		visit(unstored.Head)
	}
	return nil
}

// findRepeats finds the shard's repeats with the sources that the round has left.
func (r *round) findRepeats(t task, found *engine.Stream[repeat]) error {
	in, err := r.newSources.Sorted(t.Attempt, t.Index, engine.QuarterOfMemory)
	if err != nil {
		return err
	}
	return t.eachHeld(nil, func(c claim) {
		for in.More && in.Head.old.before(c.source) {
			in.Advance()
		}
		at := position{c.rank.Doc, c.token}
		if !in.More || in.Head.old != c.source || c.source.doc == at.doc {
			found.Add(repeat{at, c.source.windows, c.source.position})
			return
		}
		for segments := in.Head.segments; len(segments) > 0; {
			s := takeSegment(&segments)
			rank := documents.Rank{Key: segments.Uint(), Doc: s.source.doc}
			if p := (repeat{at.plus(s.offset), s.windows, s.source}); !c.rank.Before(rank) && !t.overlapsSource(p) {
				found.Add(p)
			}
		}
	})
}
