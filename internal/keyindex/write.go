package keyindex

import (
	"encoding/json"
	"fmt"
	"path"
	"slices"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
)

// An entry is a key of a document, which is numbered as in the job.
type entry struct {
	key Key
	doc int64
}

// New returns an index, whose name tells its channel from those of others.
func New(name, folder, meaning string) *Index {
	return &Index{Folder: folder, Meaning: meaning, entries: engine.NewChannel(name,
		func(e entry, r shuffle.Record) shuffle.Record { return r.Fixed(uint64(e.key), keyBits/8).Int(e.doc) },
		func(f shuffle.Fields) entry { return entry{Key(f.Fixed(keyBits / 8)), f.Int()} })}
}

// Output is what the stage writes that has a Sender.
func (x *Index) Output(partitions int) engine.Output { return x.entries.To(partitions).Large() }

// A Sender gives keys to the job's segment.
type Sender struct {
	out        *engine.Sender[entry]
	partitions int64
	sent       int64
}

const countEntries = "stored_keys"

// Sender returns that of a task.
func (x *Index) Sender(t *documents.Task) *Sender {
	s := &Sender{out: x.entries.Sender(t.Attempt), partitions: int64(t.Plan.Partitions)}
	t.Defer(func() error {
		t.Count(countEntries, s.sent)
		return nil
	})
	return s
}

// Send adds a key of a document. In a job's first stage, where documents have no numbers yet, it
// takes what Unnumbered returns.
func (s *Sender) Send(key Key, doc int64) {
	s.out.Send(int(key.Share(s.partitions)), entry{key, doc})
	s.sent++
}

// A document without a number has its shard above placeBits, after a bit that says so.
const (
	placeBits  = 32
	unnumbered = 1 << 56
)

// Unnumbered names a document by one of the job's own shards, and its place in that.
func Unnumbered(shard int, place int64) int64 { return unnumbered | int64(shard)<<placeBits | place }

// mergeEvery is how many segments of one size a series merges.
const mergeEvery = 8

// A composition says what the job's segment holds.
type composition struct {
	runs []Run
	// shifts holds, for each earlier result and then the job, what turns its documents' numbers
	// into stored ones. It is meaningless for a result that is not in runs.
	shifts []int64
	merged []*usedSegment
}

func (x *Index) compose(t *documents.Task, h *History) (c composition) {
	series, number := t.Plan.Series()
	span := 1
	for number > 0 && number%(span*mergeEvery) == 0 {
		span *= mergeEvery
	}
	earlier := t.Plan.Earlier
	held := make([]bool, len(earlier))
	for i := range h.segments {
		s := &h.segments[i]
		if s.holder <= len(earlier)-span || location.Parent(earlier[s.holder].Out) != series {
			continue
		}
		c.merged = append(c.merged, s)
		for _, result := range s.results {
			if result >= 0 {
				held[result] = true
			}
		}
	}
	ends := append(slices.Clone(h.starts[1:]), t.Map.Total())
	var stored int64
	for i, e := range append(slices.Clone(earlier), plan.Earlier{Out: t.Plan.Spec.Out, ID: t.Plan.ID}) {
		c.shifts = append(c.shifts, stored-h.starts[i])
		if i == len(earlier) || held[i] || x.Adopts && !h.covered[i] {
			c.runs = append(c.runs, Run{e.ID, path.Base(e.Out), ends[i] - h.starts[i]})
			stored += ends[i] - h.starts[i]
		}
	}
	return c
}

// Stage returns the stage that writes the job's segment, from the keys that another stage has sent.
func (x *Index) Stage(step *documents.Step, name, sendingStage string) engine.Stage {
	write := func(t *documents.Task) error { return x.writeFile(t, sendingStage) }
	return engine.Stage{Name: name, Tasks: step.Plan.Partitions, Run: step.Bind(write), Reads: []engine.Port{x.entries}}
}

// entriesPerBlock makes a block about a kilobyte.
const entriesPerBlock = 128

// blocksPerFile must be the same in every task, so it goes by the sizes of whole segments.
func blocksPerFile(t *documents.Task, sendingStage string, merged []*usedSegment) (int64, error) {
	commits, err := t.Commits(sendingStage)
	var entries int64
	for _, c := range commits {
		entries += c.Counts[countEntries]
	}
	for _, s := range merged {
		entries += s.layout().blocks * entriesPerBlock
	}
	return max(entries/entriesPerBlock/int64(t.Plan.Partitions), 1), err
}

func (x *Index) writeFile(t *documents.Task, sendingStage string) error {
	h, err := x.History(t)
	if err != nil {
		return err
	}
	c := x.compose(t, h)
	blocks, err := blocksPerFile(t, sendingStage, c.merged)
	if err != nil {
		return err
	}
	in, err := x.sortEntries(t, h, c.merged)
	if err != nil {
		return err
	}
	part, err := t.NewPart(keyFile(location.Join(t.Plan.Spec.Out, x.Folder), t.Index))
	if err != nil {
		return err
	}
	w, l := NewBlockWriter(part, fmt.Sprint(t.Plan.ID, x.Folder, t.Index)), newLayout(blocks*int64(t.Plan.Partitions), c.runs)
	starts := append(slices.Clone(h.starts), t.Map.Total())
	var block shuffle.Record
	last := entry{doc: -1}
	for number := int64(t.Index) * blocks; number < int64(t.Index+1)*blocks; number++ {
		first, end := firstKey(number, l.blocks), firstKey(number+1, l.blocks)
		for block = block[:0]; in.More && in.Head.key < end; in.Advance() {
			if e := in.Head; e != last {
				block = block.Fixed(uint64(e.key-first), l.keySize).Fixed(uint64(e.doc+c.shifts[RunOf(starts, e.doc)]), l.docSize)
				last = e
			}
		}
		w.Add(block)
	}
	file, err := w.Finish()
	if err != nil {
		return err
	}
	return t.Attach(file)
}

func (x *Index) sortEntries(t *documents.Task, h *History, merged []*usedSegment) (*engine.Stream[entry], error) {
	in := x.entries.NewStream(t.Attempt, engine.HalfOfMemory)
	err := x.entries.Receive(t.Attempt, t.Index, func(e entry) {
		if e.doc&unnumbered != 0 {
			e.doc = t.Map.Starts[t.Map.FirstOwnShard+int(e.doc&^unnumbered>>placeBits)] + e.doc&(1<<placeBits-1)
		}
		in.Add(e)
	})
	for i := 0; err == nil && i < len(merged); i++ {
		err = merged[i].each(t.Ctx, int64(t.Index), int64(t.Plan.Partitions), func(key Key, stored int64) {
			if doc, wanted := h.docOf(merged[i], stored); wanted {
				in.Add(entry{key, doc})
			}
		})
	}
	if err != nil {
		return nil, err
	}
	return in, in.Start()
}

// Conclude adds the segment's description to the last files of the result. It returns the bytes of its keys.
func (x *Index) Conclude(t *documents.Task, y *documents.Tally, stage string, detail any) (size int64, err error) {
	h, err := x.History(t)
	if err != nil {
		return 0, err
	}
	commits, err := t.Commits(stage)
	if err != nil {
		return 0, err
	}
	s := &Segment{Meaning: x.Meaning, Runs: x.compose(t, h).runs, Files: make([]BlockFile, len(commits))}
	for i, c := range commits {
		if err := json.Unmarshal(c.Detail, &s.Files[i]); err != nil {
			return 0, err
		}
		size += s.Files[i].Size
	}
	s.Detail, err = json.Marshal(detail)
	if err != nil {
		return 0, err
	}
	y.Files[location.Join(t.Plan.Spec.Out, x.Folder, segmentFile)], err = s.encode()
	return size, err
}
