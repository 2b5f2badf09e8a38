package dedup

import (
	"encoding/binary"

	"github.com/minwise/minwise/internal/engine"
)

const countIdentical = "identical"

func (t task) sendDigest(to *engine.Sender[digest], d digest) {
	to.Send(t.Partition(binary.LittleEndian.Uint64(d.sum[8:])), d)
}

// collapse finds the documents with identical tokens. The first in keep order stands for the
// rest from here on. It also finds the templates of sites.
func (t task) collapse() error {
	if err := t.passSamples(); err != nil {
		return err
	}
	if err := t.findTemplates(); err != nil {
		return err
	}
	in, err := digests.Sorted(t.Attempt, t.Index, engine.HalfOfMemory, earlierDigests)
	if err != nil {
		return err
	}
	toCopy, toFirst := copies.Sender(t.Attempt), copiesByFirst.Sender(t.Attempt)
	var sum [16]byte
	var identical int64
	for first := int64(-1); in.More; in.Advance() {
		doc := t.Map.Starts[in.Head.shard] + in.Head.place
		switch {
		case first < 0 || in.Head.sum != sum:
			first, sum = doc, in.Head.sum
		case t.meets(first, doc):
			toCopy.Send(t.Map.RangeOf(doc), identicalPair{doc, first})
			toFirst.Send(t.Map.RangeOf(first), identicalPair{first, doc})
			identical++
		}
	}
	t.Count(countIdentical, identical)
	return nil
}
