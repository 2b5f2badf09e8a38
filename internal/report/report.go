package report

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// How much a report shows, whatever the size of its result.
const (
	shownSources  = 15
	shownClusters = 8
	shownPairs    = 5
	shownRejects  = 10
	shownMembers  = 3
	maxIDLength   = 300
)

// A Report is the story of a result.
type Report struct {
	Summary *job.Summary `json:"summary"`
	// Similarities counts pairs. Each bin includes its From; the last holds exactly 1.
	Similarities []Bin `json:"similarities"`
	// ClusterSizes counts clusters. Each bin includes both its ends.
	ClusterSizes []Bin `json:"cluster_sizes"`
	// Sources lists those with the most removed, and Others adds up the rest.
	Sources      []Source  `json:"sources"`
	Others       Source    `json:"other_sources"`
	OtherCount   int64     `json:"other_source_count"`
	Clusters     []Cluster `json:"largest_clusters"`
	ClosestCalls []Pair    `json:"closest_calls"`
	// Passages is for a job of job.KindTrim, and Hits for one of job.KindDecontaminate.
	Passages []Passage `json:"most_repeated,omitempty"`
	Hits     []Hit     `json:"closest_hits,omitempty"`
	Rejects  []Reject  `json:"rejects"`
	Notes    []string  `json:"notes"`
}

// A Bin is one bar of a histogram.
type Bin struct {
	From  float64 `json:"from"`
	To    float64 `json:"to"`
	Count int64   `json:"count"`
}

// A Source is an input file, or a folder of files that are one document each.
type Source struct {
	Name      string `json:"name"`
	Documents int64  `json:"documents"`
	Removed   int64  `json:"removed"`
	Tokens    int64  `json:"tokens"`
	TokensCut int64  `json:"tokens_cut,omitempty"`
}

// A Cluster is a kept document and those removed for it.
type Cluster struct {
	Kept    Ref      `json:"kept"`
	Size    int64    `json:"size"`
	Members []string `json:"some_removed"`
	Excerpt string   `json:"excerpt,omitempty"`
}

// A Pair is a match with its differences.
type Pair struct {
	A          Ref     `json:"a"`
	B          Ref     `json:"b"`
	Similarity float64 `json:"similarity"`
	Diff       []Span  `json:"diff,omitempty"`
	order      uint64
}

// A Reject is a bad record.
type Reject struct {
	Source string `json:"source"`
	Row    int64  `json:"row"`
	Reason string `json:"reason"`
}

type builder struct {
	*Report
	*library
	result *plan.Result
}

func open(ctx context.Context, store storage.Store, out string) (*builder, error) {
	result, summary, err := plan.Open(ctx, store, out)
	if err != nil {
		return nil, err
	}
	summary.Options.Out = out
	return &builder{&Report{Summary: summary}, &library{ctx: ctx, store: store, results: map[string]*plan.Result{"": result}}, result}, nil
}

func (b *builder) each(name string, row table.Row, visit func()) error {
	return table.ReadAll(b.ctx, b.store, b.result.Spec.Format, b.result.Parts(name), row, func() error { visit(); return b.ctx.Err() })
}

// Build streams the tables of a result, and then fetches a few texts.
func Build(ctx context.Context, store storage.Store, out string) (*Report, error) {
	b, err := open(ctx, store, out)
	if err != nil {
		return nil, err
	}
	switch b.result.Spec.Kind {
	case job.KindTrim:
		err = b.buildTrim()
	case job.KindDecontaminate:
		err = b.buildHits()
	default:
		err = b.buildDuplicates()
	}
	err = cmp.Or(err, b.readRejects(), ctx.Err())
	if err != nil {
		return nil, err
	}
	b.Notes = b.notes
	return b.Report, nil
}

func (b *builder) buildDuplicates() error {
	if err := cmp.Or(b.readDocuments(), b.readPairs()); err != nil {
		return err
	}
	for i := range b.Clusters {
		text, _ := b.text(&b.Clusters[i].Kept)
		b.Clusters[i].Excerpt = excerpt(text)
	}
	for i := range b.ClosestCalls {
		p := &b.ClosestCalls[i]
		first, hasFirst := b.text(&p.A)
		if second, ok := b.text(&p.B); ok && hasFirst {
			p.Diff = diffWords(first, second, 1000)
		}
	}
	return nil
}

func shortID(id []byte) string { return display.Clip(string(id), maxIDLength) }

// insert keeps the first n of a list in order, and returns what fell off.
func insert[T any](list []T, item T, n int, compare func(a, b T) int) (kept, dropped []T) {
	i, _ := slices.BinarySearchFunc(list, item, func(a, b T) int { return cmp.Or(compare(a, b), -1) })
	list = slices.Insert(list, i, item)
	return list[:min(len(list), n)], list[min(len(list), n):]
}

func (b *builder) readDocuments() error {
	var d table.Document
	var sizes [64]float64
	sources := newSourceCounter(b.Report)
	err := b.each(plan.DocumentsTable, &d, func() {
		// A cluster's kept document may be in an earlier result, so each removed one
		// counts as its share of a cluster.
		sources.add(&d.DocumentHead, 0)
		if !d.Keep {
			sizes[bits.Len64(uint64(d.ClusterSize-1))] += 1 / float64(d.ClusterSize-1)
			b.noteMember(&d)
		}
	})
	sources.finish()
	for i := 1; slices.ContainsFunc(sizes[i:], func(n float64) bool { return n > 0 }); i++ {
		b.ClusterSizes = append(b.ClusterSizes, Bin{math.Exp2(float64(i-1)) + 1, math.Exp2(float64(i)), int64(math.Round(sizes[i]))})
	}
	return err
}

func (b *builder) noteMember(d *table.Document) {
	if len(b.Clusters) == shownClusters && d.ClusterSize < b.Clusters[shownClusters-1].Size {
		return
	}
	i := slices.IndexFunc(b.Clusters, func(c Cluster) bool { return c.Kept.Doc == d.DuplicateOfDoc && c.Kept.In == string(d.DuplicateIn) })
	if i < 0 {
		kept := Ref{ID: shortID(d.DuplicateOf), Doc: d.DuplicateOfDoc, In: string(d.DuplicateIn)}
		b.Clusters, _ = insert(b.Clusters, Cluster{Kept: kept, Size: d.ClusterSize, Members: []string{shortID(d.ID)}}, shownClusters,
			func(x, y Cluster) int { return cmp.Compare(y.Size, x.Size) })
	} else if c := &b.Clusters[i]; len(c.Members) < shownMembers {
		c.Members = append(c.Members, shortID(d.ID))
	}
}

func (b *builder) readPairs() error {
	// Bins are whole hundredths, about twenty of them.
	threshold := b.Summary.Options.Threshold
	low := int(threshold*100 + 1e-9)
	step := max((100-low+19)/20, 1)
	for from := low; from < 100; from += step {
		b.Similarities = append(b.Similarities, Bin{From: float64(from) / 100, To: float64(min(from+step, 100)) / 100})
	}
	b.Similarities = append(b.Similarities, Bin{From: 1, To: 1})

	var p table.Pair
	var key shuffle.Record
	return b.each(plan.PairsTable, &p, func() {
		bin, _ := slices.BinarySearchFunc(b.Similarities, p.Similarity, func(bin Bin, s float64) int { return cmp.Or(cmp.Compare(bin.From, s), -1) })
		bin = max(bin-1, 0)
		b.Similarities[bin].Count++

		// Within the lowest bins, a hash picks the sample, so that it is not all from one site.
		key = key[:0].Int(p.DocA).Int(p.DocB)
		order := uint64(bin)<<56 | xxh3.Hash(key)>>8
		if n := len(b.ClosestCalls); p.Similarity == 1 || n == shownPairs && order > b.ClosestCalls[n-1].order {
			return
		}
		pair := Pair{A: Ref{ID: shortID(p.IDA), Doc: p.DocA, In: string(p.AIn)}, B: Ref{ID: shortID(p.IDB), Doc: p.DocB}, Similarity: p.Similarity, order: order}
		b.ClosestCalls, _ = insert(b.ClosestCalls, pair, shownPairs, func(x, y Pair) int { return cmp.Compare(x.order, y.order) })
	})
}

func (b *builder) readRejects() error {
	var r table.Reject
	return b.each(plan.RejectsTable, &r, func() {
		if len(b.Rejects) < shownRejects {
			b.Rejects = append(b.Rejects, Reject{string(r.Source), r.Row, string(r.Reason)})
		}
	})
}
