package stage

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/objects"
)

// A corpusMap numbers the documents of all shards, once the sketch stage has counted
// them. The shards of earlier results come first.
type corpusMap struct {
	shards []shard
	// starts holds the first document of each shard, and then their total.
	starts []int64
	// firstOwn is the first of the job's own documents.
	firstOwn   int64
	partitions int
	// guides holds the shard of every 2^guideShift-th document, which spares a search.
	guides     []int32
	guideShift int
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
}

func (t *task) mapCorpus() (*corpusMap, error) {
	m := &corpusMap{starts: []int64{0}, partitions: t.plan.Partitions}
	add := func(o *origin, index int, documents, rowsBefore int64) {
		if index == 0 {
			o.first = m.total()
		}
		m.shards, m.starts = append(m.shards, shard{o, index, rowsBefore}), append(m.starts, m.total()+documents)
	}

	results := make([]*plan.Result, len(t.plan.Earlier))
	if err := objects.ForEach(t.spec.Out, len(results), func(i int) (err error) {
		e := t.plan.Earlier[i]
		if results[i], _, err = plan.Open(t.ctx, t.store, e.Out); err == nil && results[i].ID != e.ID {
			err = &hopelessError{fmt.Errorf("the earlier result %s was replaced during this job: run it again", e.Out)}
		}
		return err
	}); err != nil {
		return nil, err
	}
	for i, r := range results {
		o := &origin{plan: r.Plan, manifest: &r.Manifest, fromKept: t.plan.Earlier[i].FromKept}
		for index, s := range r.Manifest.Shards {
			add(o, index, s.Documents, s.RowsBefore)
		}
	}

	commits, err := t.stageCommits(t.ctx, plan.Sketch)
	if err != nil {
		return nil, err
	}
	own, rows := &origin{plan: t.plan}, int64(0)
	for index, c := range commits {
		if c.Counts[countContinues] == 0 {
			rows = 0
		}
		add(own, index, c.Counts[countDocuments], rows)
		rows += c.Counts[countDocuments] + c.Counts[countRejected]
	}
	m.firstOwn = own.first
	m.makeGuides()
	return m, t.checkFields(commits)
}

// checkFields fails if a field that the user asked for is in no record at all.
func (t *task) checkFields(commits []*commit) error {
	counts := map[string]int64{}
	var present []string
	for _, c := range commits {
		addCounts(counts, c.Counts)
		if present == nil {
			present = c.Fields
		}
	}
	_, keepField, _ := strings.Cut(t.spec.Keep, ":")
	for _, field := range []struct {
		flag, name, lacking string
		needed              bool
	}{
		{"text-field", t.spec.TextField, countNoText, true},
		{"id-field", t.spec.IDField, countNoID, t.spec.IDField != "id"},
		{"keep", keepField, countNoKey, keepField != ""},
	} {
		if n := counts[countDocuments]; field.needed && n > 0 && counts[field.lacking] == n && !slices.Contains(present, field.name) {
			return &hopelessError{corpus.NoField(field.flag, field.name, present)}
		}
	}
	return nil
}

func addCounts(sum, more map[string]int64) {
	for name, n := range more {
		sum[name] += n
	}
}

func (m *corpusMap) total() int64 { return m.starts[len(m.starts)-1] }

func (m *corpusMap) isEarlier(doc int64) bool { return doc < m.firstOwn }

func (m *corpusMap) makeGuides() {
	m.guideShift = bits.Len64(uint64(m.total()) / uint64(16*len(m.shards)))
	for doc := int64(0); doc < m.total(); doc += 1 << m.guideShift {
		next, _ := slices.BinarySearch(m.starts, doc+1)
		m.guides = append(m.guides, int32(next-1))
	}
}

func (m *corpusMap) shardOf(doc int64) int {
	i := int(m.guides[doc>>m.guideShift])
	for m.starts[i+1] <= doc {
		i++
	}
	return i
}

// Stages that walk documents in order divide the shards into one range for each
// partition.
func (m *corpusMap) shardRange(partition int) (from, to int) {
	return partition * len(m.shards) / m.partitions, (partition + 1) * len(m.shards) / m.partitions
}

func (m *corpusMap) rangeOf(doc int64) int {
	return ((m.shardOf(doc)+1)*m.partitions - 1) / len(m.shards)
}

// place returns a document's number in its own result, and that result's folder if it
// is an earlier one.
func (m *corpusMap) place(doc int64) (number int64, earlier string) {
	if !m.isEarlier(doc) {
		return doc - m.firstOwn, ""
	}
	o := m.shards[m.shardOf(doc)].origin
	return doc - o.first, o.plan.Spec.Out
}
