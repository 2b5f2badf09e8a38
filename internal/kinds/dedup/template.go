package dedup

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/storage"
	"github.com/zeebo/xxh3"
)

// A site's template is the lines that it has under minTitles or more titles. The sketch stage tells
// each line's partition under which titles its shard has the line. The collapse stage counts them,
// and tells the shards which of their lines are template.

const minTitles = 3

const (
	countLines         = "site_lines"
	countTemplateLines = "template_lines"
)

// eachLine visits the lines of a page that are not blank, with the key that they have in its site.
func eachLine(site, text []byte, visit func(key uint64, line documents.Span)) {
	seed := xxh3.Hash(site)
	for start := 0; start < len(text); {
		end := len(text)
		if i := bytes.IndexByte(text[start:], '\n'); i >= 0 {
			end = start + i + 1
		}
		if line := bytes.TrimSpace(text[start:end]); len(line) > 0 {
			// The key 0 marks an empty slot.
			visit((xxh3.Hash(line)^seed)|1, documents.Span{Start: start, End: end})
		}
		start = end
	}
}

// A siteLine says under which titles a shard has a line. An earlier result's has none, and says that
// the line is template.
type siteLine struct {
	key    uint64
	shard  int
	titles titleSet
}

// A titleSet holds some bits of up to minTitles different titles. Its unused places are 0.
type titleSet [minTitles]uint32

func (s *titleSet) add(title uint32) {
	for i := range s {
		if s[i] == 0 || s[i] == title {
			s[i] = title
			return
		}
	}
}

func (s *titleSet) isFull() bool { return s[minTitles-1] != 0 }

func (l siteLine) encode(r shuffle.Record) shuffle.Record {
	r = r.Fixed(l.key, 8).Uint(uint64(l.shard))
	for i := 0; i < minTitles && l.titles[i] != 0; i++ {
		r = r.Fixed(uint64(l.titles[i]), 4)
	}
	return r
}

func decodeSiteLine(f shuffle.Fields) siteLine {
	l := siteLine{key: f.Fixed(8), shard: int(f.Uint())}
	for i := 0; len(f) > 0; i++ {
		l.titles[i] = uint32(f.Fixed(4))
	}
	return l
}

// A lineCounter joins the lines of a shard in a table of a fixed size, and sends them when it is full.
type lineCounter struct {
	t     task
	out   *engine.Sender[siteLine]
	slots *lineTable
	used  int
	// keys are those of the current page.
	keys []uint64
}

type lineTable [1 << 17]struct {
	key    uint64
	titles titleSet
}

var lineTables memory.Pool[lineTable]

// subjectOf returns what counts as a page's title towards a template. Manuals publish one item in
// several folders, as "Zip in core::iter" and "Zip in std::iter" at .../struct.Zip.html. Such pages
// count once, or the item's own description would become template. The title must start with the
// file's name in the same case, which "Reviews of X" at .../reviews does not.
func subjectOf(d *documents.Scanned) uint64 {
	address := d.Record.URL
	name := bytes.TrimSuffix(address[bytes.LastIndexByte(address, '/')+1:], []byte(".html"))
	name = name[bytes.LastIndexByte(name, '.')+1:]
	if first, _, _ := bytes.Cut(d.Record.Title, []byte(" ")); len(name) > 0 && bytes.Equal(first, name) && bytes.HasSuffix(address, []byte(".html")) {
		return xxh3.Hash(name)
	}
	return d.Title
}

func (c *lineCounter) add(d *documents.Scanned) {
	if c.slots == nil {
		c.slots = lineTables.Get()
	}
	title := uint32(subjectOf(d)) | 1
	c.keys = c.keys[:0]
	eachLine(d.Site, d.Text, func(key uint64, _ documents.Span) {
		memory.Prefetch(memory.Bytes(c.slots[c.slots.firstSlot(key)].titles[:1]))
		c.keys = append(c.keys, key)
	})
	for _, key := range c.keys {
		c.addLine(key, title)
	}
}

func (l *lineTable) firstSlot(key uint64) uint64 { return key >> 32 % uint64(len(l)) }

func (c *lineCounter) addLine(key uint64, title uint32) {
	i := c.slots.firstSlot(key)
	for c.slots[i].key != key && c.slots[i].key != 0 {
		i = (i + 1) % uint64(len(c.slots))
	}
	if c.slots[i].key == 0 {
		c.slots[i].key = key
		c.used++
	}
	c.slots[i].titles.add(title)
	if 2*c.used == len(c.slots) {
		c.flush()
	}
}

func (c *lineCounter) flush() {
	for i := range c.slots {
		if slot := &c.slots[i]; slot.key != 0 {
			c.out.Send(c.t.Partition(slot.key), siteLine{slot.key, c.t.Index, slot.titles})
			slot.key, slot.titles = 0, titleSet{}
		}
	}
	c.t.Count(countLines, int64(c.used))
	c.used = 0
}

func (c *lineCounter) close() {
	if c.slots != nil {
		c.flush()
		lineTables.Put(c.slots)
	}
}

// findTemplates tells each shard which of its lines in the task's partition are template.
func (t task) findTemplates() error {
	if lines, err := t.SumOf(sketchStage, countLines); lines == 0 || err != nil {
		return err
	}
	in, err := siteLines.Sorted(t.Attempt, t.Index, engine.QuarterOfMemory, earlierLines)
	if err != nil {
		return err
	}
	out := templateLines.Sender(t.Attempt)
	var shards []int
	var sent int64
	for in.More {
		key, titles, isKnown := in.Head.key, titleSet{}, false
		for shards = shards[:0]; in.More && in.Head.key == key; in.Advance() {
			if in.Head.titles[0] == 0 {
				isKnown = true
				continue
			}
			for _, title := range in.Head.titles {
				titles.add(title)
			}
			shards = append(shards, in.Head.shard)
		}
		if !isKnown && !titles.isFull() {
			continue
		}
		for _, shard := range slices.Compact(shards) {
			out.Send(shard, key)
			sent++
		}
	}
	t.Count(countTemplateLines, sent)
	return nil
}

// A template holds the sorted keys of the template lines in one shard.
type template []uint64

// has starts its search where the key should be, since keys are spread evenly.
func (t template) has(key uint64) bool {
	guess, _ := bits.Mul64(key, uint64(len(t)))
	i := int(guess)
	for i > 0 && t[i-1] >= key {
		i = max(i-16, 0)
	}
	for i+16 < len(t) && t[i+16] < key {
		i += 16
	}
	for i < len(t) && t[i] < key {
		i++
	}
	return i < len(t) && t[i] == key
}

func (t task) templateOf(shard int) (keys template, err error) {
	if _, index := t.Map.Origin(shard); shard < t.Map.FirstOwnShard {
		return readTemplate(t.Ctx, t.Store, t.Map.Earlier(shard), index)
	}
	if lines, err := t.SumOf(collapseStage, countTemplateLines); lines == 0 || err != nil {
		return nil, err
	}
	err = templateLines.Receive(t.Attempt, shard-t.Map.FirstOwnShard, func(key uint64) { keys = append(keys, key) })
	slices.Sort(keys)
	return keys, err
}

// A result stores the template of each shard that has one: this line, the keys, and their checksum.
const templateHeader = "minwise template 1\n"

func templateFile(shard int) string { return fmt.Sprintf("template-%05d", shard) }

// storeTemplate writes the template of one of the job's own shards into its result.
func (t task) storeTemplate(shard int, keys template) error {
	if len(keys) == 0 {
		return nil
	}
	part, err := t.NewPart(t.Plan.OwnFile(templateFile(shard)))
	if err != nil {
		return err
	}
	data := append([]byte(templateHeader), memory.Bytes(keys)...)
	_, err = part.Write(binary.LittleEndian.AppendUint64(data, xxh3.Hash(data)))
	return err
}

func readTemplate(ctx context.Context, store storage.Store, r *plan.Result, shard int) (template, error) {
	if !r.HasOwnPart(templateFile(shard)) {
		return nil, nil
	}
	name := r.OwnFile(templateFile(shard))
	data, err := objects.Read(ctx, store, name)
	if err != nil {
		return nil, err
	}
	end := len(data) - 8
	if end < len(templateHeader) || !bytes.HasPrefix(data, []byte(templateHeader)) || binary.LittleEndian.Uint64(data[end:]) != xxh3.Hash(data[:end]) {
		return nil, fmt.Errorf("%s is damaged: restore it, or run its job again in a new folder", name)
	}
	return memory.Words(nil, data[len(templateHeader):end]), nil
}
