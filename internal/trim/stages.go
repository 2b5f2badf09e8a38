// Package trim is the kind of job that cuts repeated passages. docs/trim.md gives its rule, and
// says what each stage does. Each is in the file of its name.
//
// A window is a run of --min-tokens tokens. Its anchor is the least of its shingles, which is
// the same wherever the window stands. A stretch is the consecutive windows that have one
// anchor. Only stretches whose anchor is repeated are compared, and they meet by its key. With
// --unit line, each line is a stretch that is compared whole.
package trim

import (
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
)

// The stages whose commits other stages read.
const (
	readStage  = "read"
	labelStage = "label"
)

type task struct{ *documents.Task }

// Stages returns the table of a planned job.
func Stages(p *plan.Plan) ([]engine.Stage, error) {
	j, err := documents.NewJob(p, readStage)
	if err != nil {
		return nil, err
	}
	bind := func(run func(task) error) func(*documents.Task) error {
		return func(t *documents.Task) error { return run(task{t}) }
	}
	type ports = []engine.Port
	type outputs = []engine.Output
	shards, partitions := p.Shards, p.Partitions

	return append([]engine.Stage{{
		Name: readStage, Tasks: shards, Run: j.First(bind(task.read)), OutputShare: 2,
		Writes: documents.ScanWrites(stretches.Stored(1), anchors.To(partitions)),
	}, {
		Name: "anchor", Tasks: partitions, Run: j.Later(bind(task.anchor)),
		Reads: ports{anchors}, Writes: outputs{repeatedAnchors.To(shards)},
	}, {
		Name: "hash", Tasks: shards, Run: j.Later(bind(task.hash)),
		Reads: ports{repeatedAnchors}, ReadsOwn: documents.Reads(stretches),
		Writes: outputs{occurrences.Stored(1), passages.To(partitions).Large()},
	}, {
		Name: "compare", Tasks: partitions, Run: j.Later(bind(task.compare)),
		Reads: ports{passages}, Writes: outputs{answers.To(shards)},
	}, {
		Name: "cut", Tasks: shards, Run: j.Later(bind(task.cut)),
		Reads: ports{answers}, ReadsOwn: documents.Reads(occurrences), Writes: outputs{cutsBySource.Stored(1), questions.To(partitions)},
	}, {
		Name: labelStage, Tasks: partitions, Run: j.Later(bind(task.label)),
		Reads: documents.Reads(questions), Writes: outputs{sourceIDs.To(shards)},
	}}, j.EndingStages(documents.Ending{
		Write: bind(task.write), Reads: ports{sourceIDs}, ReadsOwn: ports{cutsBySource}, Conclude: conclude,
	})...), nil
}

func (t task) byLines() bool { return t.Spec.Unit == job.UnitLine }

// window returns the tokens in a window. A line counts as a stretch with a window for each token.
func (t task) window() int {
	if t.byLines() {
		return 1
	}
	return t.Spec.MinTokens
}
