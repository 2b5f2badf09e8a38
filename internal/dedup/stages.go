// Package dedup is the kind of job that finds near-duplicate documents. docs/architecture.md
// says what each of its stages does, and each is in the file of its name.
package dedup

import (
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/job"
)

// The stages whose commits other stages read.
const (
	sketchStage   = "sketch"
	collapseStage = "collapse"
	crowdStage    = "crowd"
	countStage    = "count"
	prefixStage   = "prefix"
	shingleStage  = "shingle"
	pairStage     = "pair"
	labelStage    = "label"
)

// A dedupJob is what the tasks of one job share within a process.
type dedupJob struct {
	*documents.Job
	frequencies engine.Shared[*frequencyTable]
}

type task struct {
	*documents.Task
	job *dedupJob
}

// A rank is a document's place in keep order.
type rank = documents.Rank

// Stages returns the table of a planned job.
func Stages(p *plan.Plan) ([]engine.Stage, error) {
	base, err := documents.NewJob(p, sketchStage)
	if err != nil {
		return nil, err
	}
	j := &dedupJob{Job: base}
	bind := func(run func(task) error) func(*documents.Task) error {
		return func(t *documents.Task) error { return run(task{t, j}) }
	}
	later := func(run func(task) error) func(*engine.Attempt) error { return base.Later(bind(run)) }
	type ports = []engine.Port
	type outputs = []engine.Output
	shards, partitions := p.AllShards(), p.Partitions

	stages := []engine.Stage{{
		Name: sketchStage, Tasks: p.Shards, Run: base.First(bind(task.sketch)), OutputShare: 1,
		Writes: documents.ScanWrites(sketches.Stored(1), shingleSamples.Stored(1), digests.To(partitions)),
	}}
	if len(p.Earlier) > 0 {
		stages = append(stages, engine.Stage{
			Name: "recall", Tasks: partitions, Run: later(task.recall),
			Writes: outputs{earlierDigests.To(partitions)},
		})
	}
	stages = append(stages, []engine.Stage{{
		Name: collapseStage, Tasks: partitions, Run: later(task.collapse),
		Reads:  ports{digests, earlierDigests, shingleSamples},
		Writes: outputs{mergedSamples.Stored(1), copies.To(partitions), stars.To(partitions)},
	}, {
		Name: "band", Tasks: partitions, Run: later(task.band), OutputShare: 2,
		Reads: documents.Reads(sketches, copies), Writes: outputs{bandKeys.To(partitions).Large()},
	}, {
		Name: "group", Tasks: partitions, Run: later(task.group),
		Reads: ports{bandKeys}, Writes: outputs{memberships.To(partitions)},
	}, {
		Name: "gather", Tasks: partitions, Run: later(task.gather), OutputShare: 2,
		Reads: documents.Reads(sketches, memberships), Writes: outputs{members.To(partitions).Large(), crowded.Stored(1)},
	}, {
		Name: "screen", Tasks: partitions, Run: later(task.screen),
		Reads: ports{members}, Writes: outputs{screenCandidates.To(partitions), screenWanted.To(shards)},
	}, {
		Name: crowdStage, Tasks: partitions, Run: later(task.crowd), OutputShare: 2, Implied: true,
		Reads: documents.Reads(sketches), ReadsOwn: ports{crowded},
		Writes: outputs{sets.Stored(j.setSections()).Large(), sampledShingles.To(partitions)},
	}, {
		Name: countStage, Tasks: partitions, Run: later(task.count), Implied: true,
		Reads: ports{sampledShingles}, Writes: outputs{frequentShingles.Stored(1)},
	}, {
		Name: prefixStage, Tasks: partitions, Run: later(task.prefix), OutputShare: 2, Implied: true,
		Reads: ports{frequentShingles}, ReadsOwn: ports{sets}, Writes: outputs{postings.To(partitions).Large()},
	}, {
		Name: "join", Tasks: partitions, Run: later(task.join), Implied: true,
		Reads: ports{postings}, Writes: outputs{joinCandidates.To(partitions), joinWanted.To(shards), openPostings.To(partitions)},
	}, {
		Name: shingleStage, Tasks: shards, Run: later(task.shingle), OutputShare: 2, Implied: !j.exact(),
		Reads: documents.Reads(sketches, sets, screenWanted, joinWanted), Writes: outputs{contents.To(partitions).Large()},
	}, {
		Name: "verify", Tasks: partitions, Run: later(task.verify), Implied: !j.exact(),
		Reads: documents.Reads(screenCandidates, joinCandidates, contents), Writes: outputs{verified.To(partitions)},
	}, {
		Name: pairStage, Tasks: partitions, Run: later(task.pair),
		Reads: documents.Reads(verified, openPostings, stars, copies), Writes: outputs{edges.Stored(1), links.To(partitions)},
	}, {
		Name: "decide", Tasks: 1, Run: later(task.decide),
		Reads: ports{edges, sets}, Writes: outputs{decisions.To(partitions)},
	}, {
		Name: labelStage, Tasks: partitions, Run: later(task.label),
		Reads: documents.Reads(links, decisions), Writes: outputs{verdicts.To(shards)},
	}}...)
	return append(stages, base.EndingStages(documents.Ending{
		Write: bind(task.write), Reads: ports{verdicts}, Conclude: conclude, ConcludeReads: ports{mergedSamples},
	})...), nil
}

// exact reports whether pairs are decided on their shingles, and not on their sketches.
func (j *dedupJob) exact() bool { return j.Spec.Verify == job.VerifyExact }

// meets reports whether a document is compared with one that comes before it in keep order.
func (t task) meets(first, second int64) bool {
	return !t.Map.IsEarlier(second) && (!t.Spec.OnlyAgainst || t.Map.IsEarlier(first))
}
