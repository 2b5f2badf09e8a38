package stage

import (
	"cmp"
	"context"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/job"
)

// A channel is one kind of record that a stage writes, in one section of each task's
// file for each reader. A document is named by its place among all shards, earlier
// results first; its rank is its keep key and then that number.
type channel int

const (
	// From sketch, for the shard's own later tasks:
	documents     channel = iota // see document
	sketches                     // the values, for each document that has tokens
	rejects                      // piece, row, reason
	shingleSample                // a sketch.BottomK
	mergedSample                 // those of a range of shards, from collapse

	digests        // digest, keep key, shard, place in it; by digest
	earlierDigests // the same for earlier results
	copies         // a document, and the first in rank with the same tokens; by range of the former
	stars          // the same two, swapped; by range of the first
	bandKeys       // a keyBatch; by key
	memberships    // document, cohort, band; by range
	members        // cohort, rank, bands, route, signature or sketch; by cohort
	candidates     // route, rank, kindCandidates, earlier documents; by route
	wanted         // document, route, whether it is ever the earlier one; by shard
	estimated      // as verified, for --verify sketch
	texts          // route, rank, kindText, offset, size, whether it is ever the earlier one, digest, text; by route
	verified       // document, kindMatches, then rank and similarity of each earlier match; by range
	edges          // rank, then kindMatches as above, or kindStar and a copy; for decide
	links          // document a, then kindMember, b, similarity, or kindPair and those and b's id; by range of a
	decisions      // links of kindMember
	verdicts       // document, its kept document, similarity, cluster size, the kept id; by shard
)

// Records of several kinds are sorted together, in this order.
const (
	kindCandidates, kindText        = 0, 1
	kindMatches, kindStar, kindCopy = 0, 1, 2
	kindMember, kindPair            = 0, 1
)

type fan int

const (
	single fan = iota
	perPartition
	perShard
)

var channels = [...]struct {
	stage string
	fan   fan
}{
	documents: {plan.Sketch, single}, sketches: {plan.Sketch, single}, rejects: {plan.Sketch, single},
	shingleSample: {plan.Sketch, single}, digests: {plan.Sketch, perPartition},
	mergedSample:   {plan.Collapse, single},
	earlierDigests: {plan.Recall, perPartition},
	copies:         {plan.Collapse, perPartition}, stars: {plan.Collapse, perPartition},
	bandKeys:    {plan.Band, perPartition},
	memberships: {plan.Group, perPartition},
	members:     {plan.Gather, perPartition},
	candidates:  {plan.Screen, perPartition}, wanted: {plan.Screen, perShard}, estimated: {plan.Screen, perPartition},
	texts:    {plan.Shingle, perPartition},
	verified: {plan.Verify, perPartition},
	edges:    {plan.Pair, single}, links: {plan.Pair, perPartition},
	decisions: {plan.Decide, perPartition},
	verdicts:  {plan.Label, perShard},
}

// A layout places the channels in their stages' files.
type layout struct {
	first, end [len(channels)]int
	sections   map[string]int
}

func newLayout(p *plan.Plan) *layout {
	l := &layout{sections: map[string]int{}}
	for i, c := range channels {
		l.first[i] = l.sections[c.stage]
		l.sections[c.stage] += [...]int{single: 1, perPartition: p.Partitions, perShard: p.AllShards()}[c.fan]
		l.end[i] = l.sections[c.stage]
	}
	return l
}

// emit sends a record to one reader of a channel.
func (t *task) emit(c channel, reader int, record shuffle.Record) {
	t.out.Add(t.layout.first[c]+reader, record)
	t.record = record[:0]
}

// emitJoined is emit for a record with a long tail.
func (t *task) emitJoined(c channel, reader int, head shuffle.Record, tail []byte) {
	t.out.Join(t.layout.first[c]+reader, head, tail)
	t.record = head[:0]
}

// partition spreads keys over the partitions.
func (t *task) partition(key uint64) int {
	return int((key * 0x9e3779b97f4a7c15 >> 32) * uint64(t.plan.Partitions) >> 32)
}

// An input is one task's records in a channel.
type input struct {
	*shuffle.Reader
	writer job.Task
	commit *commit
}

func (in input) Err() error { return blame(in.Reader.Err(), in.writer, in.commit) }

func (t *task) open(ctx context.Context, c channel, writer, reader int) (input, error) {
	commits, err := t.stageCommits(ctx, channels[c].stage)
	if err != nil {
		return input{}, err
	}
	in := input{writer: job.Task{Stage: channels[c].stage, Index: writer}, commit: commits[writer]}
	section := t.layout.first[c] + reader
	in.Reader, err = shuffle.Open(ctx, t.store, t.fileName(in.writer, in.commit.Attempt), in.commit.File, section, section+1)
	return in, blame(err, in.writer, in.commit)
}

// receive visits what every task sent to one reader of a channel.
func (t *task) receive(c channel, reader int, visit func(shuffle.Fields)) error {
	return t.receiveFrom(c, 0, t.plan.Tasks(channels[c].stage), reader, visit)
}

// receiveFrom is receive for the writers in [from, to).
func (t *task) receiveFrom(c channel, from, to, reader int, visit func(shuffle.Fields)) error {
	return objects.Ahead(t.ctx, t.plan.WorkFolder(), to-from,
		func(ctx context.Context, i int) (input, error) { return t.open(ctx, c, from+i, reader) },
		func(_ int, in input) error {
			for in.Next() {
				visit(in.Record())
			}
			return in.Err()
		})
}

// A stream is sorted records, with a look at the next one.
type stream struct {
	*shuffle.Sorter
	// more is false once the records have ended, or failed.
	more bool
}

func (s *stream) advance() { s.more = s.Next() }

// startsWith reports whether the next record's first field is doc.
func (s *stream) startsWith(doc int64) bool { return s.more && s.first() == doc }

func (s *stream) first() int64 {
	f := s.Record()
	return f.Int()
}

// newStream returns a stream to add records to, and then start. The task closes it, and
// fails if it did.
func (t *task) newStream() *stream {
	s := &stream{Sorter: shuffle.NewSorter(t.ctx, t.space.Share(2))}
	t.streams = append(t.streams, s)
	return s
}

func (s *stream) start() error {
	err := s.Sort()
	s.more = err == nil && s.Next()
	return err
}

// sorted returns the records sent to one reader of some channels, in order.
func (t *task) sorted(reader int, from ...channel) (*stream, error) {
	s := t.newStream()
	for _, c := range from {
		if err := t.receive(c, reader, func(f shuffle.Fields) { s.Add(f) }); err != nil {
			return s, err
		}
	}
	return s, s.start()
}

// A rank is a document's place in keep order.
type rank struct {
	key uint64
	doc int64
}

func (r rank) append(to shuffle.Record) shuffle.Record { return to.Uint(r.key).Int(r.doc) }

func takeRank(f *shuffle.Fields) rank { return rank{f.Uint(), f.Int()} }

func (r rank) compare(other rank) int {
	return cmp.Or(cmp.Compare(r.key, other.key), cmp.Compare(r.doc, other.doc))
}
