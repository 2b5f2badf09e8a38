// Package dedup is the kind of job that finds near-duplicate documents. docs/architecture.md
// says what each of its stages does, and each is in the file of its name.
//
// Its terms:
//   - A bucket is the documents that have the same key in one band.
//   - A bucket group is the buckets that start with the same document.
//   - A dense group is the members of buckets that are too large to compare pair by pair.
//   - A route names the candidates that meet in one verify task.
//   - A posting is one of the rarest shingles of a document in a dense group. It leads if a set of
//     the document's own size could still match at that shingle.
package dedup

import (
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/keyindex"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
)

// The stages whose commits other stages read.
const (
	sketchStage   = "sketch"
	collapseStage = "collapse"
	bandStage     = "band"
	keysStage     = "keys"
	storeStage    = "store"
	crowdStage    = "crowd"
	countStage    = "count"
	prefixStage   = "prefix"
	joinStage     = "join"
	rebandStage   = "reband"
	decideStage   = "decide"
	shingleStage  = "shingle"
	pairStage     = "pair"
	labelStage    = "label"
)

// A dedupJob is what the tasks of one job share within a process.
type dedupJob struct {
	*documents.Step
	settings
	long        sketch.Banding
	keys        *keyindex.Index
	shipping    shippingLayout
	frequencies engine.Shared[*frequencyTable]
}

type task struct {
	*documents.Task
	job *dedupJob
}

// A rank is a document's place in keep order.
type rank = documents.Rank

func stages(step *documents.Step) ([]engine.Stage, error) {
	j, p := &dedupJob{Step: step}, step.Plan
	if err := p.LoadSettings(job.KindDedup, &j.settings); err != nil {
		return nil, err
	}
	j.long = longBanding(j.setThreshold(), j.Recall)
	j.keys = j.newKeyIndex()
	j.shipping = newShippingLayout(p)
	bind := func(run func(task) error) func(*documents.Task) error {
		return func(t *documents.Task) error { return run(task{t, j}) }
	}
	later := func(run func(task) error) func(*engine.Attempt) error { return step.Bind(bind(run)) }
	type ports = []engine.Port
	type outputs = []engine.Output
	shards, partitions, shippers := p.AllShards(), p.Partitions, j.shipping.tasks

	screening := func(b *banding, prefix string) []engine.Stage {
		implied := b == longBands
		return []engine.Stage{{
			Name: prefix + "group", Tasks: partitions, Run: later(b.group), Implied: implied,
			Reads: ports{b.keys}, Writes: outputs{b.memberships.To(partitions)},
		}, {
			Name: prefix + "gather", Tasks: partitions, Run: later(b.gather), OutputShare: engine.HalfOfMemory, Implied: implied,
			Reads: step.Reads(sketches, b.memberships), Writes: outputs{b.members.To(partitions).Large(), b.dense.Stored(1)},
		}, {
			Name: prefix + "screen", Tasks: partitions, Run: later(b.screen), Implied: implied,
			Reads: ports{b.members}, Writes: outputs{b.candidates.To(partitions), b.wanted.To(shippers)},
		}}
	}
	stages := []engine.Stage{step.ScanStage(engine.Stage{
		Name: sketchStage, OutputShare: engine.AllOfMemory, Writes: outputs{sketches.Stored(sketchSections), shingleSamples.Stored(1), digests.To(partitions), siteLines.To(partitions)},
	}, bind(task.sketch))}
	if usesKeys(p) {
		stages = append(stages, engine.Stage{
			Name: "ask", Tasks: p.Shards, Run: later(task.ask), Reads: step.Reads(sketches), Writes: outputs{probes.To(partitions)},
		}, engine.Stage{
			Name: "probe", Tasks: partitions, Run: later(task.probe), Reads: ports{probes}, Writes: outputs{probed.To(partitions)},
		})
	}
	if len(p.Earlier) > 0 {
		stages = append(stages, engine.Stage{
			Name: "recall", Tasks: partitions, Run: later(task.recall),
			Reads: ports{probed}, Writes: outputs{earlierDigests.To(partitions), earlierLines.To(partitions), recalled.To(partitions)},
		})
	}
	stages = append(stages, []engine.Stage{{
		Name: collapseStage, Tasks: partitions, Run: later(task.collapse),
		Reads:  ports{digests, earlierDigests, siteLines, earlierLines},
		Writes: outputs{copies.To(partitions), copiesByFirst.To(partitions), templateLines.To(p.Shards)},
	}, {
		Name: bandStage, Tasks: partitions, Run: later(task.band), OutputShare: engine.HalfOfMemory,
		Reads:  step.Reads(sketches, copies, recalled),
		Writes: outputs{shortSamples.Stored(1), shortBands.keys.To(step.SieveSections().Most()).Large()},
	}}...)
	short := screening(shortBands, "")
	short[0] = passingSamples(short[0], p)
	stages = append(stages, short...)
	stages = append(stages, []engine.Stage{{
		Name: crowdStage, Tasks: partitions, Run: later(task.crowd), OutputShare: engine.HalfOfMemory, Implied: true,
		Reads: step.Reads(sketches, templateLines), ReadsOwn: ports{shortBands.dense},
		Writes: outputs{sets.Stored(j.setSections()).Large(), sampledShingles.To(partitions)},
	}, {
		Name: countStage, Tasks: partitions, Run: later(task.count), Implied: true,
		Reads: ports{sampledShingles}, Writes: outputs{frequentShingles.Stored(1)},
	}, {
		Name: prefixStage, Tasks: partitions, Run: later(task.prefix), OutputShare: engine.HalfOfMemory, Implied: true,
		Reads: ports{frequentShingles}, ReadsOwn: ports{sets}, Writes: outputs{postings.To(partitions).Large()},
	}, {
		Name: joinStage, Tasks: partitions, Run: later(task.join), Implied: true,
		Reads: ports{postings}, Writes: outputs{joinCandidates.To(partitions), joinWanted.To(shippers), openPostings.To(partitions)},
	}, {
		Name: rebandStage, Tasks: partitions, Run: later(task.reband), OutputShare: engine.HalfOfMemory, Implied: true,
		Reads: step.Reads(sketches, sets, openPostings), Writes: outputs{looseDocuments.Stored(1), longBands.keys.To(partitions).Large()},
	}}...)
	stages = append(stages, screening(longBands, "re")...)
	stages = append(stages, []engine.Stage{{
		Name: shingleStage, Tasks: shippers, Run: later(task.shingle), OutputShare: engine.HalfOfMemory, Implied: !j.exact(),
		Reads: step.Reads(sketches, sets, templateLines, shortBands.wanted, joinWanted, longBands.wanted), Writes: outputs{contents.To(partitions).Large()},
	}, {
		Name: "verify", Tasks: partitions, Run: later(task.verify), Implied: !j.exact(),
		Reads: step.Reads(shortBands.candidates, joinCandidates, longBands.candidates, contents), Writes: outputs{verified.To(partitions)},
	}, {
		Name: pairStage, Tasks: partitions, Run: later(task.pair),
		Reads: step.Reads(verified, openPostings, copiesByFirst, copies), ReadsOwn: ports{looseDocuments, longBands.dense},
		Writes: outputs{edges.Stored(1), links.To(partitions)},
	}, {
		Name: decideStage, Tasks: 1, Run: later(task.decide),
		Reads: ports{edges, sets}, Writes: outputs{decisions.To(partitions)},
	}, {
		Name: labelStage, Tasks: partitions, Run: later(task.label),
		Reads: step.Reads(links, decisions), Writes: outputs{verdicts.To(shards)},
	}}...)
	if p.Spec.Incremental {
		stages = append(stages, engine.Stage{
			Name: keysStage, Tasks: partitions, Run: later(task.sendKeys), OutputShare: engine.HalfOfMemory,
			Reads: step.Reads(sketches, verdicts), Writes: outputs{j.keys.Output(partitions)},
		}, j.keys.Stage(step, storeStage, keysStage))
	}
	return step.End(stages, documents.Ending{
		NewRow: func() table.Row { return new(Document) },
		Decide: func(t *documents.Task, row table.Row) (documents.Decider, error) {
			return task{t, j}.write(row.(*Document))
		},
		Reads: ports{verdicts}, Groups: true,
		Conclude: j.conclude, ConcludeReads: ports{mergedSamples},
	}), nil
}

// exact reports whether pairs are decided on their shingles, and not on their sketches.
func (j *dedupJob) exact() bool { return j.Spec.Verify == job.VerifyExact }

// meets reports whether a document is compared with one that comes before it in keep order.
func (t task) meets(first, second int64) bool {
	return !t.Map.IsEarlier(second) && (!t.Spec.OnlyAgainst || t.Map.IsEarlier(first))
}
