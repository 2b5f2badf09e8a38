package dedup

import (
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/memory"
)

// A membership tells a document of a bucket that it shares. From the highest bits down, it has the
// bucket group, the band, and the document's offset in its batch. A bucket group is the buckets that
// start with the same document, and is named by it.
type membership uint64

const (
	noMembership membership = 0
	// inDenseGroup stands for the bucket group of a bucket that is too large to screen.
	inDenseGroup = -1
)

// A membershipLayout gives the widths of a membership's fields. A block is the 2^offsetBits documents
// from a multiple of that number on, and a batch holds memberships of one block.
type membershipLayout struct{ bandBits, offsetBits uint }

// A document has at most one membership in each band, so those of a block take 2 MiB at most.
const blockMembershipBits = 18

func (t task) membershipLayout(b *banding) membershipLayout {
	bandBits := t.bandBits(b)
	return membershipLayout{uint(bandBits), uint(max(blockMembershipBits-bandBits, 0))}
}

// membership leaves the offset 0.
func (l membershipLayout) membership(group int64, band uint64) membership {
	return membership((uint64(group-inDenseGroup+1)<<(l.bandBits&63) | band) << (l.offsetBits & 63))
}

func (l membershipLayout) group(m membership) int64 {
	return int64(m>>((l.bandBits+l.offsetBits)&63)) + inDenseGroup - 1
}

func (l membershipLayout) blockSize() int64 { return 1 << (l.offsetBits & 63) }

// A membershipSender sends memberships in batches. Documents come in order, until a flush.
type membershipSender struct {
	out    *engine.Sender[batch]
	docs   *documents.Map
	layout membershipLayout

	// The open batch is for one partition, and for the documents in [base, end).
	partition int
	base, end int64
	words     []uint64
}

func (t task) newMembershipSender(b *banding) *membershipSender {
	return &membershipSender{out: b.memberships.Sender(t.Attempt), docs: t.Map, layout: t.membershipLayout(b)}
}

func (s *membershipSender) send(doc int64, m membership) {
	if doc >= s.end || len(s.words) == cap(s.words) {
		s.startBatch(doc)
	}
	s.words = append(s.words, uint64(m)|uint64(doc-s.base))
}

func (s *membershipSender) startBatch(doc int64) {
	const mostWords = 1024
	s.flush()
	s.words = memory.Grow(s.words, mostWords)[:0:mostWords]
	s.partition = s.docs.RangeOf(doc)
	s.base = doc &^ (s.layout.blockSize() - 1)
	_, rangeEnd := s.docs.ShardRange(s.docs.ShardOf(doc))
	s.end = min(s.base+s.layout.blockSize(), rangeEnd)
}

func (s *membershipSender) flush() {
	if len(s.words) > 0 {
		s.out.SendWith(s.partition, batch{base: s.base}, memory.Bytes(s.words))
	}
	s.words, s.end = s.words[:0], 0
}
