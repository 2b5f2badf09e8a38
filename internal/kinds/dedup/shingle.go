package dedup

import (
	"cmp"
	"slices"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/result/plan"
)

// maxContent is the most of a text or set in one record, so that the shuffle's pooled buffers serve it.
const maxContent = 48 << 10

// A shippingLayout gives each of the job's own shards a shingle task. Those come after the tasks of
// the earlier shards, of which one takes several if there are many, since few of their documents match.
type shippingLayout struct{ earlierShards, perTask, earlierTasks, tasks int }

func newShippingLayout(p *plan.Plan) shippingLayout {
	const mostPerTask = 16
	l := shippingLayout{earlierShards: p.AllShards() - p.Shards}
	l.perTask = min(max(l.earlierShards/max(p.Shards, p.Partitions), 1), mostPerTask)
	l.earlierTasks = (l.earlierShards + l.perTask - 1) / l.perTask
	l.tasks = l.earlierTasks + p.Shards
	return l
}

// lastShard returns the last shard of a task, among all shards.
func (l shippingLayout) lastShard(task int) int {
	if task < l.earlierTasks {
		return min((task+1)*l.perTask, l.earlierShards) - 1
	}
	return l.earlierShards + task - l.earlierTasks
}

// shipperOf returns the shingle task that sends a document.
func (t task) shipperOf(doc int64) int {
	l, shard := &t.job.shipping, t.Map.ShardOf(doc)
	if shard < l.earlierShards {
		return shard / l.perTask
	}
	return l.earlierTasks + shard - l.earlierShards
}

// A shipper is the state of one shingle task.
type shipper struct {
	task
	in       *engine.Stream[request]
	out      *engine.Sender[content]
	sets     *setFinder
	sketches *sketchCursor
	marker   *marker
	spans    shuffle.Record
	routes   []request
	sent     int64
	err      error
}

// shingle sends verify the content of a shard's candidates. It also writes the shard's template.
func (t task) shingle() error {
	marker := t.newMarker()
	shard := t.job.shipping.lastShard(t.Index)
	if shard >= t.Map.FirstOwnShard {
		if err := marker.useShard(shard); err != nil {
			return err
		}
		if err := t.storeTemplate(shard-t.Map.FirstOwnShard, marker.lines); err != nil {
			return err
		}
	}
	in, err := shortBands.wanted.Sorted(t.Attempt, t.Index, engine.HalfOfMemory, joinWanted, longBands.wanted)
	if err != nil {
		return err
	}
	s := &shipper{task: t, in: in, marker: marker, out: contents.Sender(t.Attempt), sets: t.newSetFinder(t.Map.Starts[shard+1]), sketches: t.newSketchCursor()}
	if t.job.exact() {
		err = t.Reread(documents.Rereading{Next: s.next, Use: s.sendText, Skip: func(c *documents.Cursor) { s.takeRoutes(c.Doc) }})
	} else {
		s.sendSketches()
	}
	t.Count("documents", s.sent)
	return cmp.Or(s.err, err)
}

// next sends what is asked for, up to a document that has to be read again.
func (s *shipper) next() (doc int64, ok bool) {
	for s.in.More && s.err == nil {
		doc = s.in.Head.doc
		if !s.in.Head.needsText {
			s.sendStoredSet(doc)
		} else if !s.job.exact() || !s.sendStandIn(doc) {
			return doc, true
		}
	}
	return 0, false
}

func (s *shipper) sendStoredSet(doc int64) {
	var set storedSet
	set, s.err = s.sets.find(doc)
	if s.err == nil {
		s.send(&content{rank: set.rank, form: asSet, marks: set.marks}, set.shingles)
	}
}

func (s *shipper) sendStandIn(doc int64) bool {
	switch rank, shingles, reference := s.sketches.standIn(doc); {
	case shingles != nil:
		s.send(&content{rank: rank, form: asSet}, memory.Bytes(shingles))
	case reference != nil:
		s.send(&content{rank: rank, form: asReference, digest: s.sketches.Digest}, reference)
	default:
		return false
	}
	return true
}

func (s *shipper) sendText(c *documents.Cursor, record *corpus.Record) error {
	if err := s.marker.markAt(c, record); err != nil {
		return err
	}
	head := content{rank: c.Rank(), form: asText, hasSpans: len(s.marker.spans) > 0, marks: s.marker.Marks, digest: c.Digest}
	if head.hasSpans {
		s.spans = documents.AppendSpans(s.spans[:0], s.marker.spans)
		head.data = s.spans
	}
	s.send(&head, record.Text)
	return nil
}

func (s *shipper) sendSketches() {
	c := s.sketches
	for doc, ok := s.next(); ok && c.MoveTo(doc) && c.load(); doc, ok = s.next() {
		s.send(&content{rank: c.Rank(), form: asSet}, memory.Bytes(c.asSet()))
	}
}

// takeRoutes gathers a document's requests, one for each route.
func (s *shipper) takeRoutes(doc int64) []request {
	s.routes = s.routes[:0]
	for ; s.in.More && s.in.Head.doc == doc; s.in.Advance() {
		s.routes = append(s.routes, s.in.Head)
	}
	if len(s.routes) == 1 {
		return s.routes
	}
	// Requests for the set and for the text are sorted apart, and may name the same route.
	slices.SortFunc(s.routes, func(a, b request) int { return cmp.Compare(a.route, b.route) })
	distinct := s.routes[:0]
	for _, q := range s.routes {
		if n := len(distinct); n > 0 && distinct[n-1].route == q.route {
			distinct[n-1].caches = distinct[n-1].caches || q.caches
		} else {
			distinct = append(distinct, q)
		}
	}
	return distinct
}

// send sends the head's data and then the rest on each of the document's routes.
func (s *shipper) send(head *content, rest []byte) {
	s.sent++
	head.size = len(head.data) + len(rest)
	for _, q := range s.takeRoutes(head.rank.Doc) {
		c := *head
		c.route, c.caches = q.route, q.caches
		for part := range slices.Chunk(rest, maxContent) {
			s.out.SendWith(s.Partition(c.route), c, part)
			c.offset += len(c.data) + len(part)
			c.data = nil
		}
	}
}
