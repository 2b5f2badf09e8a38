package documents

import (
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/result/table"
)

// A Step is one pass of decisions over the documents. Its first stage calls Scan.
type Step struct {
	*Job
	// name is that of the step's kind. It is empty for a step that only prepares the next one.
	name string
	// prefix keeps the names of its stages apart from those of the other steps.
	prefix    string
	previous  *Step
	scanStage string
	ending    Ending
	// listed holds a shard's documents in order, as this step sees them.
	listed *engine.Channel[*Document]
	// settled holds the step's outcomes, unless the job's write stage asks the step itself.
	settled *engine.Channel[settlement]
}

// AddStep appends a step to the job.
func (j *Job) AddStep(name string) *Step {
	s := &Step{Job: j, name: name, listed: engine.NewChannel("documents", (*Document).encode, decodeDocument)}
	isOneOfSeveral := j.Plan.HasSteps() || len(j.Plan.AddedSteps) > 0
	if name != "" && isOneOfSeveral {
		s.prefix = name + "-"
	}
	if name == "" || isOneOfSeveral {
		s.settled = engine.NewChannel("settled", settlement.encode, decodeSettlement)
	}
	if len(j.steps) > 0 {
		s.previous = j.steps[len(j.steps)-1]
	}
	j.steps = append(j.steps, s)
	return s
}

// StageName returns the name that one of the step's stages has in the job.
func (s *Step) StageName(stage string) string { return s.prefix + stage }

// Bind adapts the function of a stage for the engine.
func (s *Step) Bind(run func(*Task) error) func(*engine.Attempt) error {
	return func(attempt *engine.Attempt) (err error) {
		t := &Task{Attempt: attempt, Step: s}
		t.Map, err = s.numbering.Get(t.makeMap)
		if err != nil {
			return err
		}
		return run(t)
	}
}

// ScanStage completes the step's first stage, whose function must call Scan. The stage needs only
// its name and its own outputs.
func (s *Step) ScanStage(stage engine.Stage, run func(*Task) error) engine.Stage {
	s.scanStage = s.StageName(stage.Name)
	stage.Tasks = s.Plan.Shards
	stage.Writes = append(stage.Writes, s.listed.Stored(1).Large())
	if s.previous != nil {
		stage.Run = s.Bind(run)
		stage.ReadsOwn = s.previous.Reads(s.previous.settled)
		return stage
	}
	stage.Run = func(attempt *engine.Attempt) error { return run(&Task{Attempt: attempt, Step: s}) }
	stage.Writes = append(stage.Writes, cachedRecords.Stored(1), rejects.Stored(1))
	return stage
}

// Reads returns the given channels, and those that a Cursor and Reread read.
func (s *Step) Reads(ports ...engine.Port) []engine.Port {
	return append(ports, s.listed, cachedRecords)
}

// An Outcome is what a step has decided about a document.
type Outcome struct {
	Keep bool
	// ClusterSize is 0 if the step does not group documents.
	ClusterSize int64
	// Cuts are taken out of the kept text. They are in order, and do not touch. Only one step of a
	// job may cut.
	Cuts      []Span
	TokensCut int64
	// Key, unless it is 0, replaces the document's key in keep order for the later steps.
	Key uint64
}

// A Decider fills in the outcome of the cursor's document, which starts as the zero value, and the step's
// columns of documents/. It is called in order, for each document of a shard that no earlier step has removed.
type Decider func(*Cursor, *Outcome) error

// An Ending is how a step gives its decisions.
type Ending struct {
	// NewRow returns the step's columns of documents/.
	NewRow func() table.Row
	// Decide prepares the decisions about the task's shard, which fill in a row from NewRow. It runs
	// in the step's WriteStage, and reads these channels.
	Decide          func(*Task, table.Row) (Decider, error)
	Reads, ReadsOwn []engine.Port
	// Conclude adds the step's own figures and warnings to the summary. It reads ConcludeReads.
	Conclude      func(*Task, *Tally) error
	ConcludeReads []engine.Port
	// Groups says that outcomes have a ClusterSize.
	Groups bool
	// IncomparableFate tells, in a warning, what became of the Incomparable documents. By default
	// they "were not compared as near-duplicates".
	IncomparableFate string
}

// The stages that follow those of a kind. Each step has a WriteStage, and so has the job.
const (
	WriteStage   = "write"
	KeptStage    = "kept"
	SummaryStage = "summary"
)

// End returns the step's stages under their names in the job, with the one that stores its outcomes.
func (s *Step) End(stages []engine.Stage, e Ending) []engine.Stage {
	s.ending = e
	if s.settled != nil {
		stages = append(stages, engine.Stage{
			Name: s.settleStage(), Tasks: s.Plan.Shards, Run: s.Bind((*Task).settle),
			Reads: e.Reads, ReadsOwn: s.Reads(e.ReadsOwn...), Writes: []engine.Output{s.settled.Stored(1)},
		})
	}
	for i := range stages {
		stages[i].Name = s.StageName(stages[i].Name)
	}
	return stages
}

func (s *Step) settleStage() string {
	if s.name == "" {
		return "prepare"
	}
	return WriteStage
}

// FinalStages returns the stages that follow all the steps, and write the result.
func (j *Job) FinalStages() []engine.Stage {
	first, last := j.steps[0], j.steps[len(j.steps)-1]
	write := engine.Stage{Name: WriteStage, Tasks: j.Plan.Shards, Writes: []engine.Output{edits.Stored(1)}}
	if last.settled == nil {
		write.Run = last.Bind((*Task).write)
		write.Reads, write.ReadsOwn = last.ending.Reads, last.Reads(last.ending.ReadsOwn...)
	} else {
		write.Run = first.Bind((*Task).write)
		write.ReadsOwn = first.Reads()
	}
	write.ReadsOwn = append(write.ReadsOwn, rejects)
	summary := engine.Stage{Name: SummaryStage, Tasks: 1, Run: first.Bind((*Task).summarise)}
	for _, s := range j.steps {
		if s.settled != nil {
			write.ReadsOwn = append(write.ReadsOwn, s.settled)
		}
		summary.Reads = append(summary.Reads, s.ending.ConcludeReads...)
	}
	if !j.writesCopies() {
		return []engine.Stage{write, summary}
	}
	kept := engine.Stage{Name: KeptStage, Tasks: j.Plan.Shards, Run: first.Bind((*Task).writeCopies), Reads: []engine.Port{edits}}
	if j.writesTables() {
		kept.Reads = first.Reads(edits)
	}
	return []engine.Stage{write, kept, summary}
}

func (j *Job) writesCopies() bool { return j.Spec.WriteKept || j.Spec.WriteRemoved }

// writesTables reports whether crawls and plain files become tables in the copies.
func (j *Job) writesTables() bool { return j.writesCopies() && j.Spec.KeptFormat != "" }
