package dedup

import (
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
)

// gather sends each bucket member's signature to the bucket groups that it is in, and lists the
// documents that are in a dense group.
func (b *banding) gather(t task) error {
	in, err := b.memberships.Sorted(t.Attempt, t.Index, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	c, toGroup, toDense := t.newSketchCursor(), b.members.Sender(t.Attempt), b.dense.Sender(t.Attempt)
	signer := newSigner(t.job.BandBits)
	var bands shuffle.Record
	for in.More {
		doc := in.Head.doc
		inGroup := func(group int64) bool { return in.More && in.Head.doc == doc && in.Head.group == group }
		isDense := inGroup(inDenseGroup)
		if isDense {
			toDense.Send(0, doc)
		}
		for inGroup(inDenseGroup) {
			in.Advance()
		}
		if !in.More || in.Head.doc != doc {
			continue
		}
		rank, ok := c.moveAndLoad(doc)
		if !ok {
			break
		}
		payload := signer.sign(c.values())
		for in.More && in.Head.doc == doc {
			group := in.Head.group
			for bands = bands[:0]; inGroup(group); in.Advance() {
				bands = bands.Uint(uint64(in.Head.band))
			}
			toGroup.Send(t.Partition(uint64(group)), member{group, rank, isDense, shuffle.Fields(bands), payload})
		}
	}
	return nil
}
