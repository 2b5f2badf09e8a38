package jobtest

import (
	"fmt"
	"testing"

	"github.com/minwise/minwise/internal/kinds/decontaminate"
	"github.com/minwise/minwise/internal/kinds/dedup"
	"github.com/minwise/minwise/internal/kinds/trim"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A reader fills a Result.
type reader struct {
	t      testing.TB
	store  storage.Store
	stored *plan.Result
	*Result
}

// Read loads a result of any kind, and checks its summary against its tables.
func Read(t testing.TB, out string) *Result {
	t.Helper()
	store := Store(t)
	stored, summary, err := plan.Open(t.Context(), store, out)
	Must(t, err)
	r := reader{t, store, stored, &Result{Summary: summary}}
	r.readDocuments()
	for _, step := range stored.Steps() {
		map[string]func(){job.KindDedup: r.readDuplicates, job.KindTrim: r.readCuts, job.KindDecontaminate: r.readHits, job.KindIndex: func() {}}[step]()
	}
	var bad table.Reject
	r.each(table.Rejects, &bad, func() { r.Rejects = append(r.Rejects, fmt.Sprintf("%s:%d: %s", bad.Source, bad.Row, bad.Reason)) })
	r.check("documents", len(r.Rows), r.Documents)
	r.check("kept and removed documents", len(r.Rows), r.Kept+r.Removed)
	r.check("removed documents", len(r.RemovedIDs()), r.Removed)
	r.check("pairs", len(r.PairRows), r.Pairs)
	r.check("rejects", len(r.Rejects), r.Rejected)
	return r.Result
}

func (r reader) check(what string, inTables int, inSummary int64) {
	r.t.Helper()
	if int64(inTables) != inSummary {
		r.t.Fatalf("the tables have %d %s, and the summary %d", inTables, what, inSummary)
	}
}

func (r reader) each(name string, row table.Row, visit func()) {
	r.t.Helper()
	Must(r.t, table.ReadAll(r.t.Context(), r.store, r.stored.Spec.Format, r.stored.Parts(name), row, func() error {
		visit()
		return nil
	}))
}

func (r reader) readDocuments() {
	var d table.DocumentHead
	var tail table.DocumentTail
	r.each(table.Documents, table.Join(&d, &tail), func() {
		r.Rows = append(r.Rows, Row{
			Doc: d.Doc, ID: string(d.ID), Source: string(d.Source), Row: d.Row, Tokens: d.Tokens, Keep: d.Keep, DuplicateOfDoc: -1, Similarity: -1,
			InDoubt: tail.HasCompared && !tail.Compared, Site: string(tail.Site), RemovedBy: string(tail.RemovedBy),
		})
	})
}

// eachDocument fills in a step's columns for each row of documents/.
func (r reader) eachDocument(columns table.Row, visit func(*Row)) {
	var head table.DocumentHead
	r.each(table.Documents, table.Join(&head, columns), func() { visit(&r.Rows[head.Doc]) })
}

func (r reader) readDuplicates() {
	var d dedup.Document
	r.eachDocument(&d, func(row *Row) {
		row.ClusterSize = d.ClusterSize
		if d.HasDuplicate {
			row.DuplicateOf, row.DuplicateOfDoc = string(d.DuplicateOf), d.DuplicateOfDoc
		}
		if d.InEarlier {
			row.DuplicateIn = string(d.DuplicateIn)
		}
		if d.HasSimilarity {
			row.Similarity = d.Similarity
		}
	})
	var p dedup.Pair
	r.each(dedup.PairsTable, &p, func() {
		r.PairRows = append(r.PairRows, Pair{p.DocA, p.DocB, string(p.IDA), string(p.IDB), string(p.AIn), p.Similarity})
	})
	for i, part := range r.stored.Parts(dedup.SketchesTable) {
		sketches := table.NewSketchReader(r.t.Context(), r.store, part, r.stored.Spec)
		for row := range r.stored.Manifest.Shards[i].Documents {
			r.Sketches = append(r.Sketches, make([]uint32, r.stored.Spec.Hashes))
			Must(r.t, sketches.Read(row, r.Sketches[len(r.Sketches)-1]))
		}
		Must(r.t, sketches.Close())
	}
	if !r.stored.Spec.NoSketches {
		r.check("sketches", len(r.Sketches), r.Documents)
	}
}

func (r reader) readCuts() {
	var d trim.Document
	r.eachDocument(&d, func(row *Row) { row.TokensCut = d.TokensCut })
	var c trim.Cut
	var tokens int64
	r.each(trim.CutsTable, &c, func() {
		r.Cuts = append(r.Cuts, Cut{c.Doc, c.Start, c.End, c.Tokens, c.EarlierDoc, string(c.ID), string(c.EarlierID)})
		tokens += c.Tokens
	})
	r.check("cuts", len(r.Cuts), r.Trim.Cuts)
	r.check("tokens cut", int(tokens), r.Trim.TokensCut)
}

func (r reader) readHits() {
	var d decontaminate.Document
	r.eachDocument(&d, func(row *Row) { row.Hits = d.Hits })
	var h decontaminate.Hit
	r.each(decontaminate.HitsTable, &h, func() {
		hit := Hit{Doc: h.Doc, Start: h.Start, End: h.End, ID: string(h.ID), Benchmark: string(h.Benchmark), Item: string(h.Item), Coverage: h.Coverage}
		if h.KnowsAnswer {
			hit.HasAnswer = fmt.Sprint(h.HasAnswer)
		}
		r.Hits = append(r.Hits, hit)
	})
	var item decontaminate.ItemRow
	states := map[[2]string]int{}
	r.each(decontaminate.ItemsTable, &item, func() {
		r.Items = append(r.Items, Item{string(item.Benchmark), string(item.Item), string(item.State), item.Documents, item.BestCoverage})
		states[[2]string{string(item.Benchmark), string(item.State)}]++
	})
	for _, b := range r.Benchmarks {
		r.check("found items", states[[2]string{b.Name, decontaminate.ItemFound}], b.Found)
		r.check("clean items", states[[2]string{b.Name, decontaminate.ItemClean}], b.Clean)
		r.check("short items", states[[2]string{b.Name, decontaminate.ItemTooShort}], b.TooShort)
	}
}
