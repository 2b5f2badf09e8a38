package trim

import (
	"math"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text"
)

// maxShingle is the most tokens in the shingles from which anchors are chosen. Longer ones make
// more anchors, and shorter ones are repeated by chance.
const maxShingle = 12

// A stretchFinder cuts documents into stretches.
type stretchFinder struct {
	window int
	found  *engine.Stream[stretch]
	least  []uint64
	spans  []text.Span
}

// read lists a shard's stretches by anchor, and tells each anchor's partition of them.
func (t task) read() error {
	f := &stretchFinder{window: t.window(), found: stretches.NewStream(t.Attempt, engine.HalfOfMemory)}
	err := t.Scan(documents.ScanOptions{Rereads: true}, func(d *documents.Scanned) error {
		switch {
		case !d.Compared():
		case t.byLines():
			f.addLines(d)
		case len(d.Hashed) >= f.window:
			f.addRuns(d.Place, d.Hashed)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := f.found.Start(); err != nil {
		return err
	}
	stored, counted := stretches.Sender(t.Attempt), anchors.Sender(t.Attempt)
	for in := f.found; in.More; {
		count := anchorCount{key: in.Head.key, fingerprint: in.Head.fingerprint, shard: t.Index, distinct: 1}
		for last := count.fingerprint; in.More && in.Head.key == count.key; in.Advance() {
			stored.Send(0, in.Head)
			count.stretches++
			if in.Head.fingerprint != last {
				last = in.Head.fingerprint
				count.distinct++
			}
		}
		counted.Send(t.Partition(count.key), count)
	}
	return nil
}

// placeBits holds a token's place in the largest record.
const placeBits = 30

// addRuns overwrites tokens. Of equal shingles the leftmost is the anchor, so a window's own
// tokens decide where in it the anchor is.
func (f *stretchFinder) addRuns(doc int64, tokens []uint64) {
	windows := len(tokens) - f.window + 1
	shingles := text.Shingles(tokens, min(maxShingle, (f.window+1)/2))
	width := len(shingles) - windows + 1 // the shingles in a window
	placed := func(i int) uint64 { return shingles[i]>>placeBits<<placeBits | uint64(i) }
	add := func(first, end int, anchor uint64) {
		fingerprint := xxh3.Hash(memory.Bytes(shingles[first : end+width-1]))
		// The least of some hashes has leading zeros, which multiplying spreads.
		key := shingles[anchor&(1<<placeBits-1)] * 0x9e3779b97f4a7c15 >> (64 - 8*keySize)
		f.found.Add(stretch{key, fingerprint & keyMask, position{doc, int64(first)}, int64(end - first)})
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

func (f *stretchFinder) addLines(d *documents.Scanned) {
	f.spans = d.Spans(f.spans[:0], d.Text)
	page := layout{text: d.Text, spans: f.spans}
	for first, end := 0, 1; end <= len(f.spans); end++ {
		if page.startsLine(end) {
			key := xxh3.Hash(memory.Bytes(d.Hashed[first:end])) & keyMask
			f.found.Add(stretch{key: key, position: position{d.Place, int64(first)}, windows: int64(end - first)})
			first = end
		}
	}
}
