package trim

import (
	"slices"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
)

// A tokenRange is the tokens in [first, end) of a text.
type tokenRange struct{ first, end int }

// A piece is some tokens to cut, with their bytes.
type piece struct {
	tokenRange
	documents.Span
}

// A chooser narrows the repeated tokens of a document to those that are cut.
type chooser struct {
	spec *job.Spec
	// startsUnit is nil for --boundary paragraph.
	startsUnit func(layout, int) bool
	outline    outline
	pieces     []piece
	// These are the tokens of one turn of a chat.
	turnSpans    []text.Span
	turnRepeated []tokenRange
}

// choosers keeps the buffers that a large document has grown for the next task.
var choosers memory.Pool[chooser]

// newChooser returns one to put back in choosers.
func newChooser(spec *job.Spec) *chooser {
	c := choosers.Get()
	c.spec, c.startsUnit = spec, nil
	switch {
	case spec.Unit == job.UnitLine || spec.Boundary == job.BoundaryLine:
		c.startsUnit = layout.startsLine
	case spec.Boundary == job.BoundarySentence:
		c.startsUnit = layout.startsSentence
	case spec.Boundary == job.BoundaryToken:
		c.startsUnit = layout.standsApart
	}
	return c
}

// choose takes the longest ranges of repeated tokens, in order. Its result lasts until the next call.
func (c *chooser) choose(l layout, turns []corpus.Turn, repeated []tokenRange) []piece {
	c.pieces = c.pieces[:0]
	all := tokenRange{0, len(l.spans)}
	switch {
	case repeated[0] == all:
		c.pieces = append(c.pieces, piece{all, documents.Span{End: len(l.text)}})
	case len(turns) > 0:
		c.addTurns(l, turns, repeated)
	default:
		c.add(l, repeated)
	}
	if c.spec.Edges {
		c.pieces = slices.DeleteFunc(c.pieces, func(p piece) bool { return p.first > 0 && p.end < all.end })
	}
	return c.pieces
}

func (c *chooser) add(l layout, repeated []tokenRange) {
	if c.startsUnit == nil {
		c.pieces = c.outline.appendPieces(c.pieces, l, repeated, c.spec.MinTokens)
		return
	}
	for _, r := range repeated {
		for r.first < r.end && !c.startsUnit(l, r.first) {
			r.first++
		}
		for r.end > r.first && !c.startsUnit(l, r.end) {
			r.end--
		}
		if r.first < r.end {
			c.pieces = append(c.pieces, piece{r, l.bytesOf(r.first, r.end)})
		}
	}
}

// addTurns takes each turn of a chat as a text of its own. It spares the system's turns, and
// those of which nothing would be left.
func (c *chooser) addTurns(l layout, turns []corpus.Turn, repeated []tokenRange) {
	end := 0
	for _, turn := range turns {
		first := end
		for c.turnSpans = c.turnSpans[:0]; end < len(l.spans) && int(l.spans[end].Start) < turn.End; end++ {
			c.turnSpans = append(c.turnSpans, text.Span{Start: l.spans[end].Start - int32(turn.Start), End: l.spans[end].End - int32(turn.Start)})
		}
		for len(repeated) > 0 && repeated[0].end <= first {
			repeated = repeated[1:]
		}
		c.turnRepeated = c.turnRepeated[:0]
		for _, r := range repeated {
			if r.first >= end {
				break
			}
			c.turnRepeated = append(c.turnRepeated, tokenRange{max(r.first, first) - first, min(r.end, end) - first})
		}
		if turn.System || len(c.turnRepeated) == 0 || c.turnRepeated[0] == (tokenRange{0, end - first}) {
			continue
		}
		added := len(c.pieces)
		c.add(layout{l.text[turn.Start:turn.End], c.turnSpans}, c.turnRepeated)
		for i, p := range c.pieces[added:] {
			c.pieces[added+i] = piece{tokenRange{first + p.first, first + p.end}, documents.Span{Start: turn.Start + p.Start, End: turn.Start + p.End}}
		}
	}
}
