package decontaminate

import (
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/job"
)

// items adds up the findings of all shards, and writes items/.
func (t task) items() error {
	found, err := findings.Sorted(t.Attempt, 0, engine.HalfOfMemory)
	if err != nil {
		return err
	}
	short := shortItems.NewStream(t.Attempt, engine.QuarterOfMemory)
	if err := shortItems.ReceiveFrom(t.Attempt, 0, 1, 0, short.Add); err != nil {
		return err
	}
	if err := short.Start(); err != nil {
		return err
	}
	var row ItemRow
	rows, err := t.NewTable(ItemsTable, &row)
	if err != nil {
		return err
	}
	summaries := make([]job.BenchmarkSummary, len(t.Spec.Benchmarks))
	number := 0
	err = EachItem(t.Ctx, t.Store, t.Plan, func(pinned Item) error {
		sum := &summaries[pinned.Benchmark]
		sum.Name = t.Spec.Benchmarks[pinned.Benchmark].Name
		row = ItemRow{Benchmark: append(row.Benchmark[:0], sum.Name...), Item: pinned.ID, State: row.State[:0]}
		for ; found.More && found.Head.item == number; found.Advance() {
			row.Documents += found.Head.documents
			row.BestCoverage = max(row.BestCoverage, found.Head.bestCoverage)
		}
		state, count := ItemClean, &sum.Clean
		if short.More && short.Head == number {
			state, count = ItemTooShort, &sum.TooShort
			short.Advance()
		} else if row.Documents > 0 {
			state, count = ItemFound, &sum.Found
		}
		row.State = append(row.State, state...)
		*count++
		sum.Items++
		number++
		return rows.Write()
	})
	if err != nil {
		return err
	}
	return t.Attach(summaries)
}
