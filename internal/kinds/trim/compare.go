package trim

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
)

// A comparer holds the passages of one key, which arrive in keep order.
type comparer struct {
	task
	out      *engine.Sender[match]
	passages []passage
	// hashes holds those of all the passages, and firstOf the place in windows of each.
	hashes  []byte
	firstOf []int32
	windows []window
	slots   []int32 // a hash table of places in windows, plus 1
	record  shuffle.Record
}

// A window is one different hash among a key's passages.
type window struct {
	hash  [hashSize]byte
	first position
	count int64
}

// compare tells each passage which of its windows occur often enough, and where they first appear.
func (t task) compare() error {
	c := &comparer{task: t, out: matches.Sender(t.Attempt)}
	if err := t.compareScattered(c.out); err != nil {
		return err
	}
	in, err := passages.Sorted(t.Attempt, t.Index, engine.HalfOfMemory, earlierPassages)
	if err != nil {
		return err
	}
	for in.More {
		c.passages, c.hashes = c.passages[:0], c.hashes[:0]
		for key := in.Head.key; in.More && in.Head.key == key; in.Advance() {
			c.hashes = append(c.hashes, in.Head.hashes...)
			c.passages = append(c.passages, in.Head) // of whose hashes only the length lasts
		}
		c.countWindows()
		c.sendMatches()
	}
	return nil
}

func (c *comparer) countWindows() {
	size := 2 << bits.Len(uint(len(c.hashes)/hashSize))
	c.slots = slices.Grow(c.slots[:0], size)[:size]
	clear(c.slots)
	c.windows, c.firstOf = c.windows[:0], c.firstOf[:0]
	hashes := c.hashes
	for _, p := range c.passages {
		for offset := range int64(len(p.hashes) / hashSize) {
			place := c.find([hashSize]byte(hashes), position{p.rank.Doc, p.token + offset})
			c.windows[place].count += p.copies
			c.firstOf = append(c.firstOf, place)
			hashes = hashes[hashSize:]
		}
	}
}

// find returns the place of a hash in c.windows, and adds it if this is where it first appears.
func (c *comparer) find(hash [hashSize]byte, at position) int32 {
	for i := binary.LittleEndian.Uint64(hash[8:]); ; i++ {
		slot := &c.slots[i&uint64(len(c.slots)-1)]
		if *slot == 0 {
			c.windows = append(c.windows, window{hash: hash, first: at})
			*slot = int32(len(c.windows))
		}
		if c.windows[*slot-1].hash == hash {
			return *slot - 1
		}
	}
}

func (c *comparer) sendMatches() {
	firstOf := c.firstOf
	for _, p := range c.passages {
		n := len(p.hashes) / hashSize
		c.listSegments(p, firstOf[:n])
		firstOf = firstOf[n:]
		if len(c.record) > 0 && !c.Map.IsEarlier(p.rank.Doc) {
			c.out.Send(p.shard, match{p.serial, shuffle.Fields(c.record)})
		}
	}
}

// listSegments fills c.record.
func (c *comparer) listSegments(p passage, firstOf []int32) {
	c.record = c.record[:0]
	var open segment
	end := func() {
		if open.windows == 0 {
			return
		}
		if p.isWhole {
			open.windows = allWindows
		}
		c.record = open.append(c.record)
	}
	for i, place := range firstOf {
		offset, w := int64(i), &c.windows[place]
		isOnlyFirst := p.copies == 1 && w.first == position{p.rank.Doc, p.token + offset}
		switch {
		case w.count < int64(c.Spec.MinCount) || isOnlyFirst:
		case open.windows > 0 && offset == open.offset+open.windows && w.first == position{open.source.doc, open.source.token + open.windows}:
			open.windows++
		default:
			end()
			open = segment{offset, 1, w.first}
		}
	}
	end()
}
