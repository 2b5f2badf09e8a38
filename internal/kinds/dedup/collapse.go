package dedup

import (
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/sieve"
	"github.com/zeebo/xxh3"
)

const countIdentical = "identical"

func (t task) sendDigest(to *engine.Sender[digest], d digest) {
	to.Send(t.Partition(d.sum.Lo), d)
}

// collapse finds the documents with identical tokens. The first in keep order stands for the
// rest from here on. It also finds the templates of sites.
func (t task) collapse() error {
	if err := t.findTemplates(); err != nil {
		return err
	}
	in, err := t.repeatedDigests()
	if err != nil {
		return err
	}
	toCopy, toFirst := copies.Sender(t.Attempt), copiesByFirst.Sender(t.Attempt)
	var sum xxh3.Uint128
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

// repeatedDigests returns the partition's digests in order, except most of those that occur once.
func (t task) repeatedDigests() (*engine.Stream[digest], error) {
	const cacheSize = 1 << 20 // a larger sieve costs more in cache misses than it saves
	s := sieve.New(t.documentsInPlay()/int64(t.Plan.Partitions), min(t.Space.Memory/4, cacheSize))
	defer s.Close()
	keyOf := func(encoded shuffle.Fields) uint64 { return encoded.Fixed(keySize) }
	held := shuffle.NewWriter(1, t.Space.Share(8))
	defer held.Close()
	for _, channel := range []*engine.Channel[digest]{digests, earlierDigests} {
		err := channel.ReceiveEncoded(t.Attempt, t.Index, func(encoded shuffle.Fields) {
			s.Add(keyOf(encoded), 1)
			held.Add(0, encoded)
		})
		if err != nil {
			return nil, err
		}
	}
	all, repeated := held.Open(0), digests.NewStream(t.Attempt, engine.HalfOfMemory)
	defer all.Close()
	for all.Next() {
		if s.Shared(keyOf(all.Record())) != 0 {
			repeated.AddEncoded(all.Record())
		}
	}
	if err := all.Err(); err != nil {
		return nil, err
	}
	return repeated, repeated.Start()
}
