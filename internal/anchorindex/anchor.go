// Package anchorindex finds runs of tokens again, in the text that a result has kept. A window is a run
// of --min-tokens tokens. Its anchor is the least of its shingles, which is the same wherever the
// window is. A result's index gives the documents of each anchor, and its catalog where their text is.
package anchorindex

import (
	"cmp"
	"fmt"
	"math"

	"github.com/minwise/minwise/internal/keyindex"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/text"
)

// Folder is where a result has its index.
const Folder = "index"

// NewIndex returns the index of a plan's anchors.
func NewIndex(p *plan.Plan) *keyindex.Index {
	return keyindex.New("anchor-keys", Folder, fmt.Sprintf("anchors of %d tokens, model %s, tokens %q", Window(p), p.TextModel, p.Spec.Tokens))
}

// Window returns the tokens in a window of a plan's index. A job that trims by lines has no --min-tokens.
func Window(p *plan.Plan) int { return cmp.Or(p.Spec.MinTokens, 50) }

const (
	// maxShingle is the most tokens in the shingles from which anchors are chosen. Longer ones make
	// more anchors, and shorter ones are repeated by chance.
	maxShingle = 12
	// placeBits holds a token's place in the largest record.
	placeBits = 30
)

// A Stretch is the consecutive windows, from First to before End, that have one anchor.
type Stretch struct {
	Key        keyindex.Key
	First, End int
	// Anchor is the token at which the anchor starts.
	Anchor int
	// Shingles are those of its tokens.
	Shingles []uint64
}

// A Finder cuts texts into stretches.
type Finder struct {
	Window int
	least  []uint64
}

// Each visits the stretches of some tokens, which it overwrites. Of equal shingles the leftmost is
// the anchor, so a window's own tokens decide where in it the anchor is.
func (f *Finder) Each(tokens []uint64, visit func(Stretch)) {
	windows := len(tokens) - f.Window + 1
	if windows < 1 {
		return
	}
	shingles := text.Shingles(tokens, min(maxShingle, (f.Window+1)/2))
	width := len(shingles) - windows + 1 // the shingles in a window
	placed := func(i int) uint64 { return shingles[i]>>placeBits<<placeBits | uint64(i) }
	add := func(first, end int, anchor uint64) {
		at := int(anchor & (1<<placeBits - 1))
		visit(Stretch{keyindex.KeyOf(shingles[at]), first, end, at, shingles[first : end+width-1]})
	}
	// A window is the end of one block of shingles and the start of the next, so its least takes
	// two comparisons, whatever the text.
	f.least = memory.Grow(f.least[:0], width)[:width]
	first, anchor := 0, uint64(0)
	for block := 0; block < windows; block += width {
		toEnd := uint64(math.MaxUint64)
		for i := width - 1; i >= 0; i-- {
			toEnd = min(toEnd, placed(block+i))
			f.least[i] = toEnd
		}
		fromStart := uint64(math.MaxUint64)
		for i, toEnd := range f.least[:min(width, windows-block)] {
			at := block + i
			fromStart = min(fromStart, placed(at+width-1))
			least := min(toEnd, fromStart)
			if least != anchor && at > 0 {
				add(first, at, anchor)
				first = at
			}
			anchor = least
		}
	}
	add(first, windows, anchor)
}
