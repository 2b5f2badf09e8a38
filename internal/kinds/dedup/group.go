package dedup

import (
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/sieve"
)

// maxBucket is the largest bucket whose members are screened pair by pair. Those of a larger
// one are a dense group, which the stages from crowd to join search without meeting every pair. Only
// tests change it.
var maxBucket = 128

// maxLongBucket is the same for the long bands. It is larger, since decide compares each member of
// a larger bucket with all of its dense group. Only tests change it.
var maxLongBucket = 1024

// sortedKeys sorts band keys within a task.
var sortedKeys = engine.NewChannel("sorted-keys",
	func(e bandEntry, r shuffle.Record) shuffle.Record { return e.Append(r.Fixed(e.bucket, keySize)) },
	func(f shuffle.Fields) bandEntry { return bandEntry{f.Fixed(keySize), documents.TakeRank(&f)} })

// group finds the buckets with more than one member, and tells each member.
func (b *banding) group(t task) error {
	keys, err := t.SumOf(b.keyStage, countKeys)
	if keys == 0 || err != nil {
		return err
	}
	sections := t.keySections(b)
	for i := range sections {
		in, err := b.sharedKeys(t, t.Index*sections+i, keys/int64(t.Plan.Partitions*sections))
		if err != nil {
			return err
		}
		b.sendMemberships(t, in)
		in.Close()
	}
	return nil
}

func (b *banding) sendMemberships(t task, in *engine.Stream[bandEntry]) {
	out := b.memberships.Sender(t.Attempt)
	limit := maxBucket
	if b == longBands {
		limit = maxLongBucket
	}
	var docs []int64
	var buckets, denseBuckets int64
	for in.More {
		bucket := in.Head.bucket
		inBucket := func() bool { return in.More && in.Head.bucket == bucket }
		for docs = docs[:0]; inBucket() && len(docs) <= limit; in.Advance() {
			docs = append(docs, in.Head.Doc)
		}
		// Earlier results come first, and are not compared with each other. Their number is
		// bounded by the documents that they kept under one template.
		for ; inBucket() && t.Map.IsEarlier(docs[len(docs)-1]); in.Advance() {
			docs = append(docs, in.Head.Doc)
		}
		wanted := len(docs) > 1 && t.meets(docs[0], docs[len(docs)-1])
		m := membership{group: docs[0], band: int(bucket & t.bandMask(b))}
		if wanted && len(docs) > limit {
			m = membership{group: inDenseGroup}
			denseBuckets++
		}
		tell := func(doc int64) {
			if wanted {
				m.doc = doc
				out.Send(t.Map.RangeOf(doc), m)
			}
		}
		for _, doc := range docs {
			tell(doc)
		}
		for ; inBucket(); in.Advance() {
			tell(in.Head.Doc)
		}
		if wanted {
			buckets++
		}
	}
	t.Count("buckets", buckets)
	t.Count("crowded_buckets", denseBuckets)
}

// sharedKeys returns a section's band keys in order, except most that make no pair. There are about so many keys.
func (b *banding) sharedKeys(t task, section int, keys int64) (*engine.Stream[bandEntry], error) {
	s := sieve.New(keys, t.Space.Memory/4)
	defer s.Close()
	keyed, firstOwn := t.HasKeepKeys(), t.Map.FirstOwn
	var entries []bandEntry
	err := b.keys.Receive(t.Attempt, section, func(batch []byte) {
		entries = appendEntries(entries[:0], batch, keyed)
		for _, e := range entries {
			s.Add(e.bucket, uint64(firstOwn-1-e.Doc)>>63)
		}
	})
	if err != nil {
		return nil, err
	}
	in := sortedKeys.NewStream(t.Attempt, engine.HalfOfMemory)
	err = b.keys.Receive(t.Attempt, section, func(batch []byte) {
		entries = appendEntries(entries[:0], batch, keyed)
		// Moving the shared ones forward takes no branch, so the sieve's cache misses overlap.
		var n uint64
		for _, e := range entries {
			entries[n] = e
			n += s.Shared(e.bucket)
		}
		for _, e := range entries[:n] {
			in.Add(e)
		}
	})
	if err != nil {
		return nil, err
	}
	return in, in.Start()
}
