package dedup

import (
	"encoding/binary"
	"math/bits"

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
type membershipLayout struct {
	bandBits, offsetBits uint
	// size is the bytes of a membership in a batch.
	size int
}

// A document has at most one membership in each band, so those of a block take 2 MiB at most.
const blockMembershipBits = 18

func (t task) membershipLayout(b *banding) membershipLayout {
	width := bandBits(b.bands(t.job))
	l := membershipLayout{bandBits: uint(width), offsetBits: uint(max(blockMembershipBits-width, 0))}
	l.size = (bits.Len64(uint64(l.membership(t.Map.Total(), 0))) + 7) / 8
	return l
}

// membership leaves the offset 0.
func (l membershipLayout) membership(group int64, band uint64) membership {
	return membership((uint64(group-inDenseGroup+1)<<(l.bandBits&63) | band) << (l.offsetBits & 63))
}

func (l membershipLayout) group(m membership) int64 {
	return int64(m>>((l.bandBits+l.offsetBits)&63)) + inDenseGroup - 1
}

func (l membershipLayout) blockSize() int64 { return 1 << (l.offsetBits & 63) }

// unpack appends the memberships of a batch.
func (l membershipLayout) unpack(to []membership, b batch) []membership {
	start, count := len(to), b.count(l.size)
	to = memory.Grow(to, count)[:start+count]
	added, mask, at := to[start:], lowBits(8*l.size), 0
	for i := range added {
		added[i] = membership(binary.LittleEndian.Uint64(b.data[at:at+8]) & mask)
		at += l.size
	}
	return to
}

// A membershipSender sends memberships in batches. Documents come in order, until a flush.
type membershipSender struct {
	out    *engine.Sender[batch]
	docs   *documents.Map
	layout membershipLayout

	// The open batch is for one partition, and for the documents in [base, end).
	partition int
	base, end int64
	data      [8 << 10]byte
	used      int
}

func (t task) newMembershipSender(b *banding) *membershipSender {
	return &membershipSender{out: b.memberships.Sender(t.Attempt), docs: t.Map, layout: t.membershipLayout(b)}
}

func (s *membershipSender) send(doc int64, m membership) {
	if doc >= s.end || s.used > len(s.data)-8 {
		s.startBatch(doc)
	}
	binary.LittleEndian.PutUint64(s.data[s.used:], uint64(m)|uint64(doc-s.base))
	s.used += s.layout.size
}

func (s *membershipSender) startBatch(doc int64) {
	s.flush()
	s.partition = s.docs.RangeOf(doc)
	s.base = doc &^ (s.layout.blockSize() - 1)
	_, rangeEnd := s.docs.ShardRange(s.docs.ShardOf(doc))
	s.end = min(s.base+s.layout.blockSize(), rangeEnd)
}

func (s *membershipSender) flush() {
	if s.used > 0 {
		s.out.SendWith(s.partition, batch{base: s.base}, s.data[:s.used+8-s.layout.size])
	}
	s.used, s.end = 0, 0
}
