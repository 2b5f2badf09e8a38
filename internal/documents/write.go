package documents

import (
	"cmp"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
)

// The counts in the commits of the write stage.
const (
	countRemoved      = "removed"
	countRemovedBytes = "removed_bytes"
)

// An Outcome is what a kind has decided about a document.
type Outcome struct {
	Keep bool
	// ClusterSize is for --annotate.
	ClusterSize int64
	// Cuts are taken out of the kept text. They are in order, and apart.
	Cuts []Span
}

// An Ending is what a kind brings to the stages that end every job.
type Ending struct {
	// Write runs for each of the job's own shards, and must call WriteShard. It reads these channels.
	Write           func(*Task) error
	Reads, ReadsOwn []engine.Port
	// Conclude adds the kind's own figures and warnings to the summary. It reads ConcludeReads.
	Conclude      func(*Task, *Tally) error
	ConcludeReads []engine.Port
	// IncomparableFate tells, in a warning, what became of the Incomparable documents. By default
	// they "were kept without being compared".
	IncomparableFate string
}

// EndingStages returns the last stages of a kind's table.
func (j *Job) EndingStages(e Ending) []engine.Stage {
	stages := []engine.Stage{{
		Name: WriteStage, Tasks: j.Plan.Shards, Run: j.Later(e.Write),
		Reads: e.Reads, ReadsOwn: Reads(e.ReadsOwn...), Writes: []engine.Output{edits.Stored(1)},
	}}
	if j.writesCopies() {
		stages = append(stages, engine.Stage{Name: keptStage, Tasks: j.Plan.Shards, Run: j.Later((*Task).writeCopies), Reads: []engine.Port{edits}})
	}
	summarise := func(t *Task) error { return t.summarise(e) }
	return append(stages, engine.Stage{Name: SummaryStage, Tasks: 1, Run: j.Later(summarise), Reads: e.ConcludeReads})
}

func (j *Job) writesCopies() bool { return j.Spec.WriteKept || j.Spec.WriteRemoved }

// OwnShard returns the place among all shards of the one whose index the task has.
func (t *Task) OwnShard() int { return t.Map.FirstOwnShard + t.Index }

// WriteShard makes the task's parts of documents/ and rejects/, and its index. For each document
// it fills in row's first columns, and decide fills in the rest.
func (t *Task) WriteShard(row table.DocumentRow, decide func(*Cursor) (Outcome, error)) error {
	// This is the last look at the input, and covers what no stage read again.
	pieces, err := t.own.pieces(t.Ctx, t.Store, t.Index)
	if err != nil {
		return err
	}
	if err := plan.CheckPieces(t.Ctx, t.Store, pieces); err != nil {
		return ExplainChange(err)
	}
	index := shuffle.NewWriter(1, t.Space.Share(4))
	defer index.Close()
	if err := t.writeDocuments(row, decide, index); err != nil {
		return err
	}
	if err := t.writeRejects(pieces); err != nil {
		return err
	}
	part, err := t.NewPart(t.Plan.IndexName(t.Index))
	if err != nil {
		return err
	}
	file, err := index.Finish(part)
	return cmp.Or(err, t.Attach(file))
}

func (t *Task) writeDocuments(row table.DocumentRow, decide func(*Cursor) (Outcome, error), index *shuffle.Writer) error {
	rows, err := t.NewTable(plan.DocumentsTable, row)
	if err != nil {
		return err
	}
	c, head, edited := t.NewCursor(), row.Head(), edits.Sender(t.Attempt)
	splits := splitCounter{task: t}
	var record shuffle.Record
	var removed, removedBytes int64
	shard := t.OwnShard()
	for doc := t.Map.Starts[shard]; doc < t.Map.Starts[shard+1] && c.MoveTo(doc); doc++ {
		outcome, err := decide(c)
		if err != nil {
			return err
		}
		source := c.Source().Name
		*head = table.DocumentHead{
			Doc: doc - t.Map.FirstOwn, ID: c.ID(), Source: append(head.Source[:0], source...), Row: c.SourceRow(), Tokens: c.Tokens, Keep: outcome.Keep,
		}
		if err := rows.Write(); err != nil {
			return err
		}
		splits.add(source, outcome.Keep)
		if !outcome.Keep {
			removed++
			removedBytes += c.Bytes
		}
		if t.writesCopies() && (len(outcome.Cuts) > 0 || t.Spec.Annotate && outcome.ClusterSize > 1) {
			edited.Send(0, edit{doc, outcome.ClusterSize, outcome.Cuts})
		}
		stored := c.Document
		stored.Removed, stored.extracted = !outcome.Keep, false
		record = stored.encode(record[:0])
		index.Add(0, record)
	}
	t.Count(countRemoved, removed)
	t.Count(countRemovedBytes, removedBytes)
	return nil
}

func (t *Task) writeRejects(pieces []plan.Piece) error {
	var row table.Reject
	rows, err := t.NewLazyTable(plan.RejectsTable, &row)
	if err != nil {
		return err
	}
	in, err := rejects.Open(t.Attempt, t.Index, 0)
	if err != nil {
		return err
	}
	defer in.Close()
	rowsBefore := t.Map.shards[t.OwnShard()].rowsBefore
	for in.Next() {
		bad := in.Value()
		row = table.Reject{Source: []byte(pieces[bad.piece].Name), Row: rowsBefore + bad.row, Reason: bad.reason}
		if err := rows.Write(); err != nil {
			return err
		}
	}
	return in.Err()
}
