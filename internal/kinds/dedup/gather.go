package dedup

import (
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/memory"
)

// A gatherer is the state of one gather task. It takes a block of documents at a time.
type gatherer struct {
	task
	layout   membershipLayout
	sketches *sketchCursor
	signer   *signer
	toGroup  *engine.Sender[member]
	toDense  *engine.Sender[int64]

	// received has the block's memberships, and sorted has them in order of document. Those of a
	// document end at its element of ends.
	received, sorted []membership
	ends             []int32
	bands            []uint64
}

// gather sends each bucket member's signature to the bucket groups that it is in, and lists the
// documents that are in a dense group.
func (b *banding) gather(t task) error {
	in, err := b.memberships.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil || !in.More {
		return err
	}
	g := &gatherer{
		task: t, layout: t.membershipLayout(b), sketches: t.newSketchCursor(), signer: newSigner(t.job.BandBits),
		toGroup: b.members.Sender(t.Attempt), toDense: b.dense.Sender(t.Attempt), bands: make([]uint64, bitsetWords(b.bands(t.job))),
	}
	g.ends = make([]int32, g.layout.blockSize())
	for in.More && g.sketches.Err() == nil {
		base := in.Head.base
		for g.received = g.received[:0]; in.More && in.Head.base == base; in.Advance() {
			g.received = g.layout.unpack(g.received, in.Head)
		}
		g.sortByDocument()
		var start int32
		for offset, end := range g.ends {
			if end > start {
				g.sendMember(base+int64(offset), g.sorted[start:end])
			}
			start = end
		}
	}
	return nil
}

// sortByDocument is a counting sort.
func (g *gatherer) sortByDocument() {
	g.sorted = memory.Grow(g.sorted[:0], len(g.received))[:len(g.received)]
	ends, sorted, mask := g.ends, g.sorted, membership(len(g.ends)-1)
	clear(ends)
	for _, m := range g.received {
		ends[m&mask]++
	}
	var sum int32
	for offset, count := range ends {
		ends[offset] = sum
		sum += count
	}
	for _, m := range g.received {
		sorted[ends[m&mask]] = m
		ends[m&mask]++
	}
}

// sendMember takes all the memberships of a document, and overwrites them.
func (g *gatherer) sendMember(doc int64, memberships []membership) {
	others, isDense := memberships, g.layout.group(slices.Min(memberships)) == inDenseGroup
	if isDense {
		g.toDense.Send(0, doc)
		others = g.takeGroup(memberships, inDenseGroup)
	}
	if len(others) == 0 {
		return
	}
	rank, ok := g.sketches.loadAt(doc)
	if !ok {
		return
	}
	payload := g.signer.sign(g.sketches.values())
	for len(others) > 0 {
		group := g.layout.group(others[0])
		others = g.takeGroup(others, group)
		g.toGroup.Send(g.Partition(uint64(group)), member{group, rank, isDense, memory.Bytes(g.bands), payload})
	}
}

// takeGroup sets g.bands to the bands of the memberships in one bucket group. It returns the other
// memberships, in the memory of all.
func (g *gatherer) takeGroup(all []membership, group int64) []membership {
	first, width := g.layout.membership(group, 0), min(uint64(1)<<g.layout.bandBits, 64)
	for word := range g.bands {
		g.bands[word], all = takeBands(all, first, width, g.layout.offsetBits)
		first += 64 << g.layout.offsetBits
	}
	return all
}

// takeBands is takeGroup for up to 64 bands from that of a membership on. It does not branch, since a
// document's groups come in no order.
func takeBands(all []membership, first membership, width uint64, offsetBits uint) (bands uint64, others []membership) {
	var n uint64
	for _, m := range all {
		band := uint64(m-first) >> (offsetBits & 63)
		_, taken := bits.Sub64(band, width, 0)
		bands |= taken << (band % 64)
		all[n] = m
		n += 1 - taken
	}
	return bands, all[:n]
}
