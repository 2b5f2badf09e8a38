// Package decontaminate is the kind of job that finds the items of benchmarks inside documents.
// docs/decontaminate.md gives its rule. Planning pins the items, every process builds an index
// of them once, and one pass over the corpus searches it.
package decontaminate

import (
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/result/plan"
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

// Stages returns the table of a planned job.
func Stages(p *plan.Plan) ([]engine.Stage, error) {
	j, err := documents.NewJob(p, searchStage)
	if err != nil {
		return nil, err
	}
	shared := new(engine.Shared[*index])
	bind := func(run func(task) error) func(*documents.Task) error {
		return func(t *documents.Task) error { return run(task{t, shared}) }
	}
	return append([]engine.Stage{{
		Name: searchStage, Tasks: p.Shards, Run: j.First(bind(task.search)),
		Writes: documents.ScanWrites(hits.Stored(1), findings.To(1), shortItems.Stored(1)),
	}, {
		Name: itemsStage, Tasks: 1, Run: j.Later(bind(task.items)),
		Reads: []engine.Port{findings, shortItems},
	}}, j.EndingStages(documents.Ending{
		Write: bind(task.write), ReadsOwn: []engine.Port{hits}, Conclude: conclude,
		IncomparableFate: "were searched only in the text that they show",
	})...), nil
}
