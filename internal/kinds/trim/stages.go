// Package trim is the kind of job that cuts repeated passages. docs/trim.md gives its rule, and
// says what each stage does. Each is in the file of its name.
//
// A window is a run of --min-tokens tokens. Its anchor is the least of its shingles, which is
// the same wherever the window is. A stretch is the consecutive windows that have one
// anchor. Only stretches whose anchor is repeated are compared, and they meet by its key. With
// --unit line, each line is a stretch that is compared whole.
//
// The source of a repeated window is the place where it first appears. A cut names a source in a
// document that stays: see try.go and follow.go.
package trim

import (
	"github.com/minwise/minwise/internal/anchorindex"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/keyindex"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/job"
)

// The stages whose commits other stages read.
const (
	readStage   = "read"
	surveyStage = "survey"
	anchorStage = "anchor"
	recallStage = "recall"
	hashStage   = "hash"
	labelStage  = "label"
)

type task struct {
	*documents.Task
	// index is that of the earlier results.
	index *keyindex.Index
}

func stages(step *documents.Step) ([]engine.Stage, error) {
	index := anchorindex.NewIndex(step.Plan)
	bind := func(run func(task) error) func(*documents.Task) error {
		return func(t *documents.Task) error { return run(task{t, index}) }
	}
	type ports = []engine.Port
	type outputs = []engine.Output
	shards, partitions := step.Plan.Shards, step.Plan.Partitions

	all := []engine.Stage{step.ScanStage(engine.Stage{
		Name: readStage, OutputShare: engine.HalfOfMemory, Writes: outputs{stretches.Stored(1), anchors.To(partitions)},
	}, bind(task.read))}
	anchor := engine.Stage{
		Name: anchorStage, Tasks: partitions, Run: step.Bind(bind(task.anchor)),
		Reads: ports{anchors, surveyedAnchors}, Writes: outputs{repeatedAnchors.To(shards)},
	}
	if len(step.Plan.Earlier) == 0 {
		all = append(all, anchor)
	} else {
		anchor.Writes = append(anchor.Writes, recalledAnchors.To(partitions))
		all = append(all, engine.Stage{
			Name: surveyStage, Tasks: partitions, Run: step.Bind(bind(task.survey)), Writes: outputs{surveyedAnchors.To(partitions)},
		}, anchor, engine.Stage{
			Name: recallStage, Tasks: partitions, Run: step.Bind(bind(task.recall)),
			Reads: ports{recalledAnchors}, Writes: outputs{earlierPassages.To(partitions).Large(), earlierWindows.To(step.SieveSections().Most())},
		})
	}
	all = append(all, []engine.Stage{{
		Name: hashStage, Tasks: shards, Run: step.Bind(bind(task.hash)),
		Reads: ports{repeatedAnchors}, ReadsOwn: step.Reads(stretches),
		Writes: outputs{occurrences.Stored(1), textSums.Stored(1), passages.To(partitions).Large(), scatteredWindows.To(step.SieveSections().Most())},
	}, {
		Name: "compare", Tasks: partitions, Run: step.Bind(bind(task.compare)),
		Reads: ports{passages, earlierPassages, scatteredWindows, earlierWindows}, Writes: outputs{matches.To(shards), windowRepeats.To(shards)},
	}}...)

	// Each stage that chooses cuts reads what the one before it has left.
	reads, readsOwn := ports{matches, windowRepeats}, ports{occurrences, textSums}
	for _, r := range roundsOf(step.Spec) {
		writes := outputs{r.removals.Stored(1), r.removedDocs.To(partitions), r.claims.To(partitions)}
		if r.previous == nil {
			writes = append(writes, heldRepeats.Stored(1))
		}
		all = append(all, engine.Stage{
			Name: "try" + r.name, Tasks: shards, Run: step.Bind(bind(r.try)),
			Reads: reads, ReadsOwn: step.Reads(readsOwn...), Writes: writes,
		}, engine.Stage{
			Name: "reassign" + r.name, Tasks: partitions, Run: step.Bind(bind(r.reassign)),
			Reads: ports{r.removedDocs, r.claims}, Writes: outputs{r.newSources.To(shards)},
		})
		reads, readsOwn = ports{r.newSources}, ports{heldRepeats, r.removals, textSums}
	}

	return step.End(append(all, engine.Stage{
		Name: "cut", Tasks: shards, Run: step.Bind(bind(task.cut)),
		Reads: reads, ReadsOwn: step.Reads(readsOwn...),
		Writes: outputs{cutsBySource.Stored(1), removals.Stored(1), redirects.Stored(1), idRequests.To(partitions)},
	}, engine.Stage{
		Name: "follow", Tasks: partitions, Run: step.Bind(bind(task.follow)),
		Reads: ports{idRequests, redirects}, Writes: outputs{followedRequests.To(partitions)},
	}, engine.Stage{
		Name: labelStage, Tasks: partitions, Run: step.Bind(bind(task.label)),
		Reads: step.Reads(followedRequests, redirects), Writes: outputs{firstCopies.To(shards)},
	}), documents.Ending{
		NewRow: func() table.Row { return new(Document) },
		Decide: func(t *documents.Task, row table.Row) (documents.Decider, error) {
			return task{t, index}.write(row.(*Document))
		},
		Reads: ports{firstCopies}, ReadsOwn: ports{cutsBySource, removals}, Conclude: conclude,
	}), nil
}

func (t task) byLines() bool { return t.Spec.Unit == job.UnitLine }

// window returns the tokens in a window. A line counts as a stretch with a window for each token.
func (t task) window() int {
	if t.byLines() {
		return 1
	}
	return t.Spec.MinTokens
}
