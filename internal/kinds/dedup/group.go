package dedup

import (
	"cmp"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/sieve"
)

// Only tests change these.
var (
	// maxBucket is the largest bucket whose members are screened pair by pair. Those of a larger
	// one are a dense group, which the stages from crowd to join search without meeting every pair.
	maxBucket = 128
	// maxLongBucket is the same for the long bands. It is larger, since decide compares each member of
	// a larger bucket with all of its dense group.
	maxLongBucket = 1024
	// maxGrouped is about how many keys are grouped at once, in a few megabytes.
	maxGrouped int64 = 1 << 18
)

// maxSplit is the most parts into which too many keys are divided in one pass.
const maxSplit = 1024

// A keySource visits some batches of band keys, in order of document.
type keySource func(visit func(batch)) error

// A grouper is the state of one group task.
type grouper struct {
	task
	out      *membershipSender
	table    *bucketTable
	limit    int64
	bandMask uint64
	// stride is the words of a key in a batch.
	stride int
	shared []uint64
	record shuffle.Record

	buckets, denseBuckets int64
}

// group finds the buckets with more than one member, and tells each member.
func (b *banding) group(t task) error {
	keys, err := t.SumOf(b.keyStage, countKeys)
	if keys == 0 || err != nil {
		return err
	}
	g := &grouper{task: t, out: t.newMembershipSender(b), table: bucketTables.Get(), limit: int64(maxBucket), bandMask: 1<<t.bandBits(b) - 1, stride: 1}
	defer bucketTables.Put(g.table)
	if b == longBands {
		g.limit = int64(maxLongBucket)
	}
	if t.HasKeepKeys() {
		g.stride = 2
	}
	sections := t.keySections(b)
	for i := 0; i < sections && err == nil; i++ {
		source := func(visit func(batch)) error { return b.keys.Receive(t.Attempt, t.Index*sections+i, visit) }
		err = g.groupKeys(source, keys/int64(t.Plan.Partitions*sections), firstSpreader.next(), t.Space.Share(4))
	}
	t.Count("buckets", g.buckets)
	t.Count("crowded_buckets", g.denseBuckets)
	return err
}

// groupKeys takes about so many keys. If those are too many, it divides them first, in the given space.
func (g *grouper) groupKeys(source keySource, keys int64, spread spreader, space shuffle.Space) error {
	if keys <= maxGrouped {
		return g.groupAtOnce(source, keys)
	}
	n := min(2*keys/maxGrouped, maxSplit)
	parts := shuffle.NewWriter(int(n), space)
	defer parts.Close()
	out := g.newBatchWriter(int(n), spread, func(part int, b batch) { g.store(parts, part, b) })
	err := source(func(b batch) {
		for i := 0; i < len(b.words); i += g.stride {
			out.add(g.rankAt(b, i), []uint64{b.words[i] &^ maxOffset})
		}
	})
	out.flushAll()
	for part := 0; part < int(n) && err == nil; part++ {
		err = g.groupKeys(g.stored(parts, part), keys/n, spread.next(), space.Share(2))
	}
	return err
}

func (g *grouper) rankAt(b batch, i int) rank {
	r := rank{Doc: b.base + int64(b.words[i]&maxOffset)}
	if g.stride > 1 {
		r.Key = b.words[i+1]
	}
	return r
}

func (g *grouper) store(w *shuffle.Writer, section int, b batch) {
	g.record = batch{base: b.base}.encode(g.record[:0])
	w.AddJoined(section, g.record, memory.Bytes(b.words))
}

func (g *grouper) stored(w *shuffle.Writer, section int) keySource {
	return func(visit func(batch)) error {
		in := w.Open(section)
		defer in.Close()
		for in.Next() {
			visit(decodeBatch(in.Record()))
		}
		return cmp.Or(in.Err(), g.Ctx.Err())
	}
}

// groupAtOnce holds an entry for each bucket that passes a sieve. Their members may be any number.
func (g *grouper) groupAtOnce(source keySource, keys int64) error {
	s := sieve.New(keys, 4*maxGrouped*8)
	defer s.Close()
	held := shuffle.NewWriter(1, g.Space.Share(4))
	defer held.Close()
	err := source(func(b batch) {
		s.AddAll(b.words, g.stride, !g.Map.IsEarlier(b.base))
		g.store(held, 0, b)
	})
	if err != nil {
		return err
	}
	// members has batches like those of keys, with each bucket's place in the table for its key.
	members := shuffle.NewWriter(1, g.Space.Share(8))
	defer members.Close()
	g.table.reset()
	err = g.stored(held, 0)(func(b batch) {
		g.store(members, 0, batch{b.base, g.addToTable(s, b)})
	})
	if err != nil {
		return err
	}
	g.judgeBuckets()
	defer g.out.flush()
	return g.stored(members, 0)(g.tellMembers)
}

// addToTable counts the keys of a batch that pass the sieve, and returns their words for the members.
func (g *grouper) addToTable(s *sieve.Sieve, b batch) []uint64 {
	g.shared = s.ListShared(g.shared, b.words, g.stride)
	shared := g.shared
	for j, i := range shared {
		word := b.words[i]
		place := g.table.add(word>>offsetBits, g.rankAt(b, int(i)))
		shared[j] = uint64(place)<<offsetBits | word&maxOffset
	}
	return shared
}

// judgeBuckets sets the membership of each bucket in which a document meets another.
func (g *grouper) judgeBuckets() {
	memberships := g.table.memberships[:0]
	for i := range g.table.buckets {
		b, m := &g.table.buckets[i], noMembership
		if b.size > 1 && g.meets(b.first.Doc, b.last) {
			group := b.first.Doc
			if b.size > g.limit {
				group = inDenseGroup
				g.denseBuckets++
			}
			m = g.out.layout.membership(group, b.key&g.bandMask)
			g.buckets++
		}
		memberships = append(memberships, m)
	}
	g.table.memberships = memberships
}

func (g *grouper) tellMembers(b batch) {
	memberships := g.table.memberships
	for _, word := range b.words {
		if m := memberships[word>>offsetBits]; m != noMembership {
			g.out.send(b.base+int64(word&maxOffset), m)
		}
	}
}
