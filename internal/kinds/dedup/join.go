package dedup

import (
	"encoding/binary"
	"math"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/sieve"
)

// The postings of one shingle are a list. In a list with up to maxLeaders that lead, every pair
// that fits becomes a candidate. Only near-copies and form letters can make a longer list, because
// other documents have rarer shingles. So there a document meets only representatives of the first leaders. The list stays open, and
// decide searches it for the few documents that this does not remove. Only tests change these.
var (
	maxLeaders      = 256
	representatives = 4
)

// routeDocuments is how many documents by number share a route within one list.
const routeDocuments = 1 << 14

// sortedPostings sorts postings within a task.
var sortedPostings = engine.NewChannel("sorted-postings", posting.encode, decodePosting)

type joiner struct {
	task
	candidates *engine.Sender[candidates]
	wanted     *engine.Sender[request]
	open       *engine.Sender[openPosting]
	limit      int

	leaders []leader
	isOpen  bool
	// widest has the least size and the greatest largestMatch of all the list's leaders.
	widest sizeBounds

	steps                     []byte
	compared, found, leftOpen int64
}

type leader struct {
	posting
	// asked is the last request for its set.
	asked    request
	hasAsked bool
}

// join turns the lists of one partition into candidate pairs.
func (t task) join() error {
	in, err := t.sharedPostings()
	if err != nil {
		return err
	}
	j := &joiner{
		task: t, candidates: joinCandidates.Sender(t.Attempt), wanted: joinWanted.Sender(t.Attempt), open: openPostings.Sender(t.Attempt),
		limit: max(*t.Spec.MaxPairs, maxLeaders),
	}
	if *t.Spec.MaxPairs == 0 {
		j.limit = math.MaxInt
	}
	for in.More {
		j.joinList(in)
	}
	t.Count("compared", j.compared)
	t.Count("candidates", j.found)
	t.Count(countOpenPostings, j.leftOpen)
	return nil
}

// sharedPostings returns a partition's postings in order, except most that make no pair.
func (t task) sharedPostings() (*engine.Stream[posting], error) {
	total, err := t.SumOf(prefixStage, countPostings)
	if err != nil {
		return nil, err
	}
	s := sieve.New(total/int64(t.Plan.Partitions), t.Space.Memory/4)
	defer s.Close()
	err = postings.Receive(t.Attempt, t.Index, func(batch postingBatch) {
		for i := range batch.count() {
			h := batch.head(i)
			key := s.Paired(h.shingle())
			s.Add(key, uint64(h&headIsOwn)/headIsOwn)
			s.Mark(key, uint64(h&headLeads)/headLeads)
		}
	})
	if err != nil {
		return nil, err
	}
	in := sortedPostings.NewStream(t.Attempt, engine.HalfOfMemory)
	var passes []byte
	err = postings.Receive(t.Attempt, t.Index, func(batch postingBatch) {
		// This first loop has no branch on the sieve, so its cache misses overlap.
		passes = passes[:0]
		for i := range batch.count() {
			key := s.Paired(batch.head(i).shingle())
			passes = append(passes, byte(s.Shared(key)&s.Marked(key)))
		}
		tails := shuffle.Fields(batch.tails)
		for i, passed := range passes {
			h := batch.head(i)
			tail := tails.Take(h.tailSize())
			if passed != 0 {
				in.Add(h.posting(tail))
			}
		}
	})
	if err != nil {
		return nil, err
	}
	return in, in.Start()
}

func (j *joiner) joinList(in *engine.Stream[posting]) {
	shingle := in.Head.shingle
	inList := func() bool { return in.More && in.Head.shingle == shingle }
	j.leaders = j.leaders[:0]
	j.widest = sizeBounds{size: math.MaxInt32}
	hasOwn := false
	for ; inList() && in.Head.leads() && len(j.leaders) < j.limit; in.Advance() {
		j.leaders = append(j.leaders, leader{posting: in.Head})
		j.widest.widen(in.Head.sizeBounds)
		hasOwn = hasOwn || !j.Map.IsEarlier(in.Head.rank.Doc)
	}
	j.isOpen = inList() && in.Head.leads()
	for i := range j.leaders {
		if hasOwn {
			j.meet(&j.leaders[i], j.leaders[:i])
		}
		if j.isOpen {
			j.leaveOpen(j.leaders[i].posting)
		}
	}
	for ; inList(); in.Advance() {
		p := leader{posting: in.Head}
		if p.leads() {
			j.widest.widen(p.sizeBounds)
		} else if !p.fits(j.widest) {
			continue
		}
		j.meet(&p, j.leaders)
		if j.isOpen {
			j.leaveOpen(p.posting)
		}
	}
}

func (e *sizeBounds) widen(other sizeBounds) {
	e.size = min(e.size, other.size)
	e.largestMatch = max(e.largestMatch, other.largestMatch)
}

func (j *joiner) leaveOpen(p posting) {
	j.leftOpen++
	j.open.Send(j.Map.RangeOf(p.rank.Doc), openPosting{p.rank.Doc, p.shingle, p.sizeBounds, j.leaders[0].rank.Doc})
}

// meet sends the candidate pairs of one posting with some leaders.
func (j *joiner) meet(p *leader, leaders []leader) {
	if len(leaders) == 0 {
		return
	}
	// The lists of one group of documents mostly have the same leastShingle, so a set travels few times.
	route := mixRoute(mixRoute(0, uint64(j.leaders[0].leastShingle)), uint64(p.rank.Doc/routeDocuments))
	j.steps = j.steps[:0]
	var last int64
	fitting := 0
	for i := range leaders {
		if j.isOpen && fitting == representatives {
			break
		}
		other := &leaders[i]
		j.compared++
		if !p.fits(other.sizeBounds) || other.rank == p.rank {
			continue
		}
		isBefore := other.rank.Before(p.rank)
		if isBefore && !j.meets(other.rank.Doc, p.rank.Doc) || !isBefore && (j.isOpen || !j.meets(p.rank.Doc, other.rank.Doc)) {
			continue
		}
		fitting++
		if p.previous != 0 && p.previous == other.previous {
			continue // they share a rarer shingle, and meet in its list
		}
		j.found++
		j.ask(other, route, isBefore)
		j.ask(p, route, !isBefore)
		if isBefore {
			j.steps = binary.AppendVarint(j.steps, other.rank.Doc-last)
			last = other.rank.Doc
		} else {
			var step [binary.MaxVarintLen64]byte
			j.candidates.Send(j.Partition(route), candidates{route, other.rank, binary.AppendVarint(step[:0], p.rank.Doc)})
		}
	}
	if len(j.steps) > 0 {
		j.candidates.Send(j.Partition(route), candidates{route, p.rank, j.steps})
	}
}

// ask requests a document's set for a route, unless its last request covers that.
func (j *joiner) ask(of *leader, route uint64, caches bool) {
	if of.hasAsked && of.asked.route == route && (of.asked.caches || !caches) {
		return
	}
	of.hasAsked = true
	of.asked = request{doc: of.rank.Doc, route: route, caches: caches}
	j.wanted.Send(j.shipperOf(of.rank.Doc), of.asked)
}
