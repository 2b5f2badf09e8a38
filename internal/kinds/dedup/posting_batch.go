package dedup

import (
	"encoding/binary"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine/shuffle"
)

// A postingBatch is one record of postings. Most of them are sifted out by their heads, which
// stand together, and their tails are never decoded.
type postingBatch struct{ heads, tails shuffle.Record }

// A head is a word: the posting's shingle, the size of its tail, and these flags.
const (
	headLeads = 1 << iota
	headIsOwn
)

type head uint64

func (h head) shingle() uint64 { return uint64(h) >> (64 - 8*keySize) }

func (h head) tailSize() int { return int(byte(h >> 8)) }

func (b *postingBatch) add(p posting, isOwn bool) {
	start := len(b.tails)
	b.tails = p.rank.Append(b.tails).Int(int64(p.size)).Int(int64(p.largestMatch)).Fixed(uint64(p.previous), 4).Fixed(uint64(p.leastShingle), 2)
	word := p.shingle<<(64-8*keySize) | uint64(len(b.tails)-start)<<8
	if p.leads() {
		word |= headLeads
	}
	if isOwn {
		word |= headIsOwn
	}
	b.heads = binary.LittleEndian.AppendUint64(b.heads, word)
}

func (b *postingBatch) head(i int) head { return head(binary.LittleEndian.Uint64(b.heads[8*i:])) }

func (b *postingBatch) count() int { return len(b.heads) / 8 }

func (h head) posting(tail shuffle.Fields) posting {
	return posting{h.shingle(), documents.TakeRank(&tail), sizeBounds{int32(tail.Int()), int32(tail.Int())}, uint32(tail.Fixed(4)), uint16(tail.Fixed(2))}
}

func (b postingBatch) encode(r shuffle.Record) shuffle.Record {
	return append(r.Bytes(b.heads), b.tails...)
}

func decodePostingBatch(f shuffle.Fields) postingBatch { return postingBatch{f.Bytes(), f.Rest()} }
