package dedup

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/zeebo/xxh3"
)

// How much a report shows, whatever the size of its result.
const (
	shownClusters = 8
	shownPairs    = 5
	shownMembers  = 3
)

// A chapter is deduplication's part of a report.
type chapter struct {
	report.Context `json:"-"`
	// Similarities counts pairs. Each bin includes its From; the last holds exactly 1.
	Similarities []report.Bin `json:"similarities"`
	// ClusterSizes counts clusters. Each bin includes both its ends.
	ClusterSizes []report.Bin `json:"cluster_sizes"`
	Clusters     []cluster    `json:"largest_clusters"`
	ClosestCalls []closeCall  `json:"closest_calls"`
	// Levels is for choosing a threshold, and LevelsRemark says how far to trust it.
	Levels       []level `json:"thresholds,omitempty"`
	LevelsRemark string  `json:"thresholds_remark,omitempty"`
	// Losses says which input lost documents to which, if the job has several.
	Losses []loss `json:"lost_to,omitempty"`
}

// A cluster is a kept document and those removed for it.
type cluster struct {
	Kept    report.Ref `json:"kept"`
	Size    int64      `json:"size"`
	Members []string   `json:"some_removed"`
	Excerpt string     `json:"excerpt,omitempty"`
}

// A closeCall is a match with its differences.
type closeCall struct {
	A          report.Ref    `json:"a"`
	B          report.Ref    `json:"b"`
	Similarity float64       `json:"similarity"`
	Diff       []report.Span `json:"diff,omitempty"`
	order      uint64
}

// A loss counts the documents of one input that were removed for those of an input or earlier result.
type loss struct {
	Input     string `json:"input"`
	To        string `json:"to"`
	Documents int64  `json:"documents"`
}

type chapterBuilder struct {
	*chapter
	*report.Result
}

func buildChapter(r *report.Result, c report.Context) (report.Chapter, error) {
	b := &chapterBuilder{&chapter{Context: c}, r}
	if err := b.readDocuments(); err != nil {
		return nil, err
	}
	if err := b.readPairs(); err != nil {
		return nil, err
	}
	if err := b.replay(); err != nil {
		return nil, err
	}
	for i := range b.Clusters {
		text, _ := b.Text(&b.Clusters[i].Kept)
		b.Clusters[i].Excerpt = report.Excerpt(text)
	}
	for i := range b.ClosestCalls {
		b.addDiff(&b.ClosestCalls[i])
	}
	for _, l := range b.Levels {
		if l.Example != nil {
			b.addDiff(l.Example)
		}
	}
	return b.chapter, nil
}

func closeCallOf(p *Pair) closeCall {
	return closeCall{
		A: report.Ref{ID: report.ShortID(p.IDA), Doc: p.DocA, In: string(p.AIn)}, B: report.Ref{ID: report.ShortID(p.IDB), Doc: p.DocB}, Similarity: p.Similarity,
	}
}

func (b *chapterBuilder) addDiff(p *closeCall) {
	first, hasFirst := b.Text(&p.A)
	if second, ok := b.Text(&p.B); ok && hasFirst {
		p.Diff = report.DiffWords(first, second, 1000)
	}
}

func (b *chapterBuilder) readDocuments() error {
	var head table.DocumentHead
	var d Document
	var sizes [64]float64
	losses := map[[2]string]int64{}
	err := b.Each(table.Documents, table.Join(&head, &d), func() {
		if !d.HasDuplicate {
			return
		}
		// A cluster's kept document may be in an earlier result, so each removed one
		// counts as its share of a cluster.
		sizes[bits.Len64(uint64(d.ClusterSize-1))] += 1 / float64(d.ClusterSize-1)
		b.noteMember(head.ID, &d)
		losses[[2]string{b.InputOf(head.Doc), cmp.Or(string(d.DuplicateIn), b.InputOf(d.DuplicateOfDoc))}]++
	})
	for i := 1; slices.ContainsFunc(sizes[i:], func(n float64) bool { return n > 0 }); i++ {
		b.ClusterSizes = append(b.ClusterSizes, report.Bin{From: math.Exp2(float64(i-1)) + 1, To: math.Exp2(float64(i)), Count: int64(math.Round(sizes[i]))})
	}
	if b.HasSeveralInputs() {
		b.listLosses(losses)
	}
	return err
}

func (b *chapterBuilder) listLosses(losses map[[2]string]int64) {
	for inputs, n := range losses {
		b.Losses, _ = report.Insert(b.Losses, loss{inputs[0], inputs[1], n}, report.ShownRows, func(x, y loss) int {
			return cmp.Or(cmp.Compare(y.Documents, x.Documents), cmp.Compare(x.Input, y.Input), cmp.Compare(x.To, y.To))
		})
	}
}

func (b *chapterBuilder) noteMember(id []byte, d *Document) {
	if len(b.Clusters) == shownClusters && d.ClusterSize < b.Clusters[shownClusters-1].Size {
		return
	}
	i := slices.IndexFunc(b.Clusters, func(c cluster) bool { return c.Kept.Doc == d.DuplicateOfDoc && c.Kept.In == string(d.DuplicateIn) })
	if i < 0 {
		kept := report.Ref{ID: report.ShortID(d.DuplicateOf), Doc: d.DuplicateOfDoc, In: string(d.DuplicateIn)}
		b.Clusters, _ = report.Insert(b.Clusters, cluster{Kept: kept, Size: d.ClusterSize, Members: []string{report.ShortID(id)}}, shownClusters,
			func(x, y cluster) int { return cmp.Compare(y.Size, x.Size) })
	} else if c := &b.Clusters[i]; len(c.Members) < shownMembers {
		c.Members = append(c.Members, report.ShortID(id))
	}
}

func (b *chapterBuilder) readPairs() error {
	// Bins are whole hundredths, about twenty of them.
	threshold := b.Spec.Threshold
	low := int(threshold*100 + 1e-9)
	step := max((100-low+19)/20, 1)
	for from := low; from < 100; from += step {
		b.Similarities = append(b.Similarities, report.Bin{From: float64(from) / 100, To: float64(min(from+step, 100)) / 100})
	}
	b.Similarities = append(b.Similarities, report.Bin{From: 1, To: 1})

	var p Pair
	var key shuffle.Record
	return b.Each(PairsTable, &p, func() {
		bin, _ := slices.BinarySearchFunc(b.Similarities, p.Similarity, func(bin report.Bin, s float64) int { return cmp.Or(cmp.Compare(bin.From, s), -1) })
		bin = max(bin-1, 0)
		b.Similarities[bin].Count++

		// Within the lowest bins, a hash picks the sample, so that it is not all from one site.
		key = key[:0].Int(p.DocA).Int(p.DocB)
		order := uint64(bin)<<56 | xxh3.Hash(key)>>8
		if n := len(b.ClosestCalls); p.Similarity == 1 || n == shownPairs && order > b.ClosestCalls[n-1].order {
			return
		}
		pair := closeCallOf(&p)
		pair.order = order
		b.ClosestCalls, _ = report.Insert(b.ClosestCalls, pair, shownPairs, func(x, y closeCall) int { return cmp.Compare(x.order, y.order) })
	})
}
