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
	out   *membershipSender
	table *bucketTable
	limit int64

	words, shared []uint64
	record        shuffle.Record

	buckets, denseBuckets int64
}

// group finds the buckets with more than one member, and tells each member.
func (b *banding) group(t task) error {
	keys, err := t.SumOf(b.keyStage, countKeys)
	if keys == 0 || err != nil {
		return err
	}
	g := &grouper{task: t, out: t.newMembershipSender(b), table: bucketTables.Get(), limit: int64(maxBucket)}
	defer bucketTables.Put(g.table)
	if b == longBands {
		g.limit = int64(maxLongBucket)
	}
	layout := t.keyLayout(b)
	sections := layout.sections / t.Plan.Partitions
	for i := 0; i < sections && err == nil; i++ {
		source := func(visit func(batch)) error { return b.keys.Receive(t.Attempt, t.Index*sections+i, visit) }
		err = g.groupKeys(source, layout, keys/int64(layout.sections), t.Space.Share(4))
	}
	t.Count("buckets", g.buckets)
	t.Count("crowded_buckets", g.denseBuckets)
	return err
}

// groupKeys takes about so many keys. If those are too many, it divides them first, in the given space.
func (g *grouper) groupKeys(source keySource, layout *keyLayout, keys int64, space shuffle.Space) error {
	if keys <= maxGrouped {
		return g.groupAtOnce(source, layout, keys)
	}
	n := min(2*keys/maxGrouped, maxSplit)
	parts := shuffle.NewWriter(int(n), space)
	defer parts.Close()
	finer := layout.divide(int(n), int(g.Map.Total()*n/keys))
	out := g.newKeyWriter(finer, func(part int, b batch) { g.store(parts, part, b) })
	err := source(func(b batch) { out.addList(layout, g.unpack(layout, b)) })
	out.flushAll()
	for part := 0; part < int(n) && err == nil; part++ {
		err = g.groupKeys(g.stored(parts, part), finer, keys/n, space.Share(2))
	}
	return err
}

// unpack returns a list that lasts until the next call.
func (g *grouper) unpack(layout *keyLayout, b batch) keyList {
	list := layout.unpack(g.words, b)
	g.words = list.words
	return list
}

func (g *grouper) store(w *shuffle.Writer, section int, b batch) {
	g.record = batch{base: b.base}.encode(g.record[:0])
	w.AddJoined(section, g.record, b.data)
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

// hold keeps a list for a later pass, as a batch of whole words.
func (g *grouper) hold(w *shuffle.Writer, list keyList) {
	g.store(w, 0, batch{list.base, memory.Bytes(list.words)})
}

func (g *grouper) eachHeld(w *shuffle.Writer, visit func(keyList)) error {
	return g.stored(w, 0)(func(b batch) { visit(keyList{b.base, memory.View[uint64](b.data)}) })
}

// groupAtOnce holds an entry for each bucket that passes a sieve. Their members may be any number.
func (g *grouper) groupAtOnce(source keySource, layout *keyLayout, keys int64) error {
	s := sieve.New(keys, 4*maxGrouped*8)
	defer s.Close()
	held := shuffle.NewWriter(1, g.Space.Share(4))
	defer held.Close()
	err := source(func(b batch) {
		list := g.unpack(layout, b)
		s.AddAll(list.words, layout.stride(), !g.Map.IsEarlier(list.base))
		g.hold(held, list)
	})
	if err != nil {
		return err
	}
	// members has lists like those of keys, with each bucket's place in the table for its key.
	members := shuffle.NewWriter(1, g.Space.Share(8))
	defer members.Close()
	g.table.reset()
	err = g.eachHeld(held, func(list keyList) {
		g.shared = s.ListShared(g.shared, list.words, layout.stride())
		g.addToTable(layout, list, g.shared)
		g.hold(members, keyList{list.base, g.shared})
	})
	if err != nil {
		return err
	}
	g.judgeBuckets(layout)
	defer g.out.flush()
	return g.eachHeld(members, g.tellMembers)
}

// addToTable counts the keys at some places of a list, and turns each place into a word for the members.
func (g *grouper) addToTable(layout *keyLayout, list keyList, places []uint64) {
	for j, i := range places {
		word := list.words[i]
		place := g.table.add(layout.key(word), layout.rankAt(list, int(i)))
		places[j] = uint64(place)<<offsetBits | word&maxOffset
	}
}

// judgeBuckets sets the membership of each bucket in which a document meets another.
func (g *grouper) judgeBuckets(layout *keyLayout) {
	memberships := g.table.memberships[:0]
	for i := range g.table.buckets {
		b, m := &g.table.buckets[i], noMembership
		if b.size > 1 && g.meets(b.first.Doc, b.last) {
			group := b.first.Doc
			if b.size > g.limit {
				group = inDenseGroup
				g.denseBuckets++
			}
			m = g.out.layout.membership(group, layout.band(b.key))
			g.buckets++
		}
		memberships = append(memberships, m)
	}
	g.table.memberships = memberships
}

func (g *grouper) tellMembers(list keyList) {
	memberships := g.table.memberships
	for _, word := range list.words {
		if m := memberships[word>>offsetBits]; m != noMembership {
			g.out.send(list.base+int64(word&maxOffset), m)
		}
	}
}
