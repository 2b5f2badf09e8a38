// Package decontaminate is the kind of job that finds the items of benchmarks inside documents.
// docs/decontaminate.md gives its rule. Planning pins the items, every process builds an index
// of them once, and one pass over the corpus searches it.
package decontaminate

import (
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/result/table"
)

// The stages whose commits other stages read.
const (
	searchStage = "search"
	itemsStage  = "items"
)

type task struct {
	*documents.Task
	sharedIndex *engine.Shared[*index]
}

func stages(step *documents.Step) ([]engine.Stage, error) {
	shared := new(engine.Shared[*index])
	bind := func(run func(task) error) func(*documents.Task) error {
		return func(t *documents.Task) error { return run(task{t, shared}) }
	}
	return step.End([]engine.Stage{
		step.ScanStage(engine.Stage{Name: searchStage, Writes: []engine.Output{hits.Stored(1), findings.To(1), shortItems.Stored(1)}}, bind(task.search)),
		{Name: itemsStage, Tasks: 1, Run: step.Bind(bind(task.items)), Reads: []engine.Port{findings, shortItems}},
	}, documents.Ending{
		NewRow: func() table.Row { return new(Document) },
		Decide: func(t *documents.Task, row table.Row) (documents.Decider, error) {
			return task{t, shared}.write(row.(*Document))
		},
		ReadsOwn: []engine.Port{hits}, Conclude: conclude,
		IncomparableFate: "were searched only in the text that they show",
	}), nil
}
