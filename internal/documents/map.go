package documents

import (
	"context"
	"fmt"
	"io"
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/storage"
)

// A Map numbers the documents of all shards, once the first stage has counted them. The shards
// of earlier results come first.
type Map struct {
	// Starts holds the first document of each shard, and then their total.
	Starts []int64
	// FirstOwn is the first of the job's own documents, and FirstOwnShard holds it.
	FirstOwn      int64
	FirstOwnShard int

	earlierStarts []int64
	shards        []shard
	// hasTruncated says that some of the job's own documents are truncated captures.
	hasTruncated bool
	// guides holds the shard of every 2^guideShift-th document, which spares a search.
	guides     []int32
	guideShift int
	// ranges holds the partition of each shard, in rising order.
	ranges []int32
}

type shard struct {
	origin *origin
	// index counts within the origin.
	index      int
	rowsBefore int64
}

// An origin is this job or an earlier result.
type origin struct {
	plan     *plan.Plan
	manifest *plan.Manifest // nil for this job
	fromKept bool
	first    int64 // its document 0
	listing  engine.Shared[[]byte]
}

// smallListing is up to what size a listing is read once, and not a shard at a time.
const smallListing = 1 << 20

func (o *origin) pieces(ctx context.Context, store storage.Store, shard int) ([]plan.Piece, error) {
	if o.plan.Listing.Size > smallListing {
		return o.plan.Pieces(ctx, store, shard)
	}
	listing, err := o.listing.Get(func() ([]byte, error) {
		data, err := objects.Read(ctx, store, o.plan.ListingName())
		if err == nil {
			err = shuffle.Verify(ctx, shuffle.InMemory(data), o.plan.ListingName(), o.plan.Listing)
		}
		return data, err
	})
	if err != nil {
		return o.plan.Pieces(ctx, store, shard) // which names the cause
	}
	return o.plan.Pieces(ctx, listingStore{store, listing}, shard)
}

// A listingStore opens one file from memory.
type listingStore struct {
	storage.Store
	data shuffle.InMemory
}

func (s listingStore) Open(ctx context.Context, o storage.Object, offset, length int64) (io.ReadCloser, error) {
	return s.data.Open(ctx, o, offset, length)
}

func (t *Task) makeMap() (*Map, error) {
	m := &Map{Starts: []int64{0}}
	results, err := t.openEarlier()
	if err != nil {
		return nil, err
	}
	for i, r := range results {
		o := &origin{plan: r.Plan, manifest: &r.Manifest, fromKept: t.Plan.Earlier[i].FromKept, first: m.Total()}
		m.earlierStarts = append(m.earlierStarts, o.first)
		for index, s := range r.Manifest.Shards {
			m.add(shard{o, index, s.RowsBefore}, s.Documents)
		}
	}
	m.FirstOwn, m.FirstOwnShard = m.Total(), len(m.shards)
	m.earlierStarts = append(m.earlierStarts, m.FirstOwn)

	commits, err := t.Attempt.Commits(t.steps[0].scanStage)
	if err != nil {
		return nil, err
	}
	var rows int64
	for index, c := range commits {
		if c.Counts[countContinues] == 0 {
			rows = 0
		}
		m.add(shard{t.own, index, rows}, c.Counts[countDocuments])
		rows += c.Counts[countDocuments] + c.Counts[countRejected]
		m.hasTruncated = m.hasTruncated || c.Counts[countTruncated] > 0
	}
	m.makeGuides()
	m.ranges = divideShards(m.FirstOwnShard, len(commits), t.Plan.Partitions)
	return m, t.checkRead(commits)
}

func (t *Task) openEarlier() ([]*plan.Result, error) {
	results := make([]*plan.Result, len(t.Plan.Earlier))
	return results, objects.ForEach(t.Spec.Out, len(results), func(i int) (err error) {
		e := t.Plan.Earlier[i]
		results[i], _, err = plan.Open(t.Ctx, t.Store, e.Out)
		if err == nil && results[i].ID != e.ID {
			return &HopelessError{fmt.Errorf("the earlier result %s was replaced during this job: run it again", e.Out)}
		}
		return err
	})
}

func (m *Map) add(s shard, documents int64) {
	m.shards = append(m.shards, s)
	m.Starts = append(m.Starts, m.Total()+documents)
}

// Total counts the documents of the earlier results and of the job.
func (m *Map) Total() int64 { return m.Starts[len(m.Starts)-1] }

// IsEarlier reports whether a document is in an earlier result.
func (m *Map) IsEarlier(doc int64) bool { return doc < m.FirstOwn }

// divideShards returns the partition of each shard. A job's own shards mostly need far more work than
// those of a long history, so they get about half of the partitions at least.
func divideShards(earlier, own, partitions int) []int32 {
	ownWeight := max(earlier/max(own, 1), 1)
	ranges, total, end := make([]int32, earlier+own), earlier+own*ownWeight, 0
	for shard := range ranges {
		if shard < earlier {
			end++
		} else {
			end += ownWeight
		}
		ranges[shard] = int32((end*partitions - 1) / total)
	}
	return ranges
}

func (m *Map) makeGuides() {
	m.guideShift = bits.Len64(uint64(m.Total()) / uint64(16*len(m.shards)))
	for doc := int64(0); doc < m.Total(); doc += 1 << m.guideShift {
		next, _ := slices.BinarySearch(m.Starts, doc+1)
		m.guides = append(m.guides, int32(next-1))
	}
}

// ShardOf returns the shard that holds a document.
func (m *Map) ShardOf(doc int64) int {
	i := int(m.guides[doc>>m.guideShift])
	for m.Starts[i+1] <= doc {
		i++
	}
	return i
}

// ShardRange returns the documents of a shard.
func (m *Map) ShardRange(shard int) (from, to int64) { return m.Starts[shard], m.Starts[shard+1] }

// Shards returns one partition's range of shards, for stages that walk documents in order.
func (m *Map) Shards(partition int) (from, to int) {
	from, _ = slices.BinarySearch(m.ranges, int32(partition))
	to, _ = slices.BinarySearch(m.ranges, int32(partition+1))
	return from, to
}

// Range returns the documents in one partition's range of shards.
func (m *Map) Range(partition int) (from, to int64) {
	first, end := m.Shards(partition)
	return m.Starts[first], m.Starts[end]
}

// RangeOf returns the partition whose range holds a document.
func (m *Map) RangeOf(doc int64) int {
	return int(m.ranges[m.ShardOf(doc)])
}

// Origin returns the plan of the job that read a shard, and the shard's index there.
func (m *Map) Origin(shard int) (p *plan.Plan, index int) {
	return m.shards[shard].origin.plan, m.shards[shard].index
}

// Earlier returns the result that holds one of the shards before the job's own.
func (m *Map) Earlier(shard int) *plan.Result {
	o := m.shards[shard].origin
	return &plan.Result{Plan: o.plan, Manifest: *o.manifest}
}

// EarlierStarts returns the first document of each of the plan's earlier results, and then that of the job.
func (m *Map) EarlierStarts() []int64 { return m.earlierStarts }

// Place returns a document's number in its own result, and that result's folder if it is an
// earlier one.
func (m *Map) Place(doc int64) (number int64, earlier string) {
	if !m.IsEarlier(doc) {
		return doc - m.FirstOwn, ""
	}
	o := m.shards[m.ShardOf(doc)].origin
	return doc - o.first, o.plan.Spec.Out
}
