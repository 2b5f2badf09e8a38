package documents

import (
	"cmp"
	"encoding/json"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
)

// The counts in the commits of the job's write stage.
const (
	countRemoved      = "removed"
	countRemovedBytes = "removed_bytes"
)

// A writtenShard is what a task of the write stage attaches to its commit.
type writtenShard struct {
	Index shuffle.File `json:"index"`
	// Blocks is set if the copies are divided into parts.
	Blocks []block `json:"blocks,omitempty"`
}

func (t *Task) writtenShard(index int) (written writtenShard, err error) {
	commits, err := t.Attempt.Commits(WriteStage)
	if err != nil {
		return written, err
	}
	err = json.Unmarshal(commits[index].Detail, &written)
	return written, err
}

// A shardWriter is the state of one task of the job's write stage.
type shardWriter struct {
	*Task
	head table.DocumentHead
	tail table.DocumentTail
	// deciders has one for each step, and names their kinds.
	deciders []Decider
	names    []string
	ofStep   Outcome
	rows     table.Writer
	index    *shuffle.Writer
	edits    *engine.Sender[edit]
	splits   splitCounter
	blocks   *blockCounter
	record   shuffle.Record
	piece    int // of the last document

	removed, removedBytes int64
}

// write makes a shard's parts of documents/ and rejects/, and its index.
func (t *Task) write() error {
	// This is the last look at the input, and covers what no stage read again.
	pieces, err := t.own.pieces(t.Ctx, t.Store, t.Index)
	if err != nil {
		return err
	}
	if err := plan.CheckPieces(t.Ctx, t.Store, pieces); err != nil {
		return ExplainChange(err)
	}
	w := &shardWriter{Task: t, index: shuffle.NewWriter(1, t.Space.Share(4)), edits: edits.Sender(t.Attempt), splits: splitCounter{task: t}, piece: -1}
	defer w.index.Close()
	w.blocks, err = t.newBlockCounter(pieces)
	if err != nil {
		return err
	}
	if err := w.writeDocuments(); err != nil {
		return err
	}
	if err := t.writeRejects(pieces); err != nil {
		return err
	}
	part, err := t.NewPart(t.Plan.IndexName(t.Index))
	if err != nil {
		return err
	}
	file, err := w.index.Finish(part)
	if err != nil {
		return err
	}
	return t.Attach(writtenShard{file, w.blocks.finish()})
}

// openSteps prepares the steps' decisions, and returns their columns.
func (w *shardWriter) openSteps() (columns table.Columns, err error) {
	if w.settled == nil {
		row := w.ending.NewRow()
		decide, err := w.newDecider(row)
		w.deciders, w.names = []Decider{decide}, []string{w.name}
		return row.Columns(), err
	}
	for _, step := range w.steps {
		next, err := w.as(step).openSettled()
		if err != nil {
			return nil, err
		}
		own := table.Nullable(step.ending.NewRow())
		columns = append(columns, own...)
		w.names = append(w.names, step.name)
		w.deciders = append(w.deciders, func(_ *Cursor, outcome *Outcome) error {
			settled, err := next()
			own.SetValues(settled.values)
			*outcome = settled.Outcome
			return err
		})
	}
	return columns, nil
}

func (w *shardWriter) writeDocuments() error {
	ofSteps, err := w.openSteps()
	if err != nil {
		return err
	}
	w.rows, err = w.NewTable(table.Documents, table.Join(&w.head, ofSteps, w.tail.Written(w.Plan.HasSteps())))
	if err != nil {
		return err
	}
	c := w.NewCursor()
	from, to := w.Map.ShardRange(w.OwnShard())
	for doc := from; doc < to && c.MoveTo(doc); doc++ {
		if w.settled != nil {
			ofSteps.SetValues(nil) // for the steps that the document does not reach
		}
		var outcome Outcome
		err := w.decide(c, &outcome)
		if err == nil {
			err = w.writeDocument(c, &outcome)
		}
		if err != nil {
			return err
		}
	}
	w.Count(countRemoved, w.removed)
	w.Count(countRemovedBytes, w.removedBytes)
	return nil
}

// decide joins the outcomes of the steps, up to the one that removes the document.
func (w *shardWriter) decide(c *Cursor, all *Outcome) error {
	for i, decide := range w.deciders {
		outcome := &w.ofStep
		if err := decide(c, outcome); err != nil {
			return err
		}
		all.Keep = outcome.Keep
		all.ClusterSize = cmp.Or(outcome.ClusterSize, all.ClusterSize)
		if len(outcome.Cuts) > 0 {
			all.Cuts, all.TokensCut = outcome.Cuts, outcome.TokensCut
		}
		if !outcome.Keep {
			w.tail.RemovedBy = append(w.tail.RemovedBy[:0], w.names[i]...)
			break
		}
	}
	return nil
}

func (w *shardWriter) writeDocument(c *Cursor, outcome *Outcome) error {
	if c.Piece != w.piece {
		w.piece, w.head.Source = c.Piece, []byte(c.Source().Name)
		w.splits.start(c.Source().Name)
	}
	w.head.Doc, w.head.ID, w.head.Row, w.head.Tokens, w.head.Keep = c.Number(), c.ID(), c.SourceRow(), c.Tokens, outcome.Keep
	w.tail.Compared, w.tail.HasRemovedBy = !c.Incomparable, !outcome.Keep
	w.tail.Site, w.tail.HasSite = c.Site, len(c.Site) > 0
	if err := w.rows.Write(); err != nil {
		return err
	}
	w.splits.add(outcome.Keep)
	w.blocks.add(c, outcome.Keep, outcome.Cuts)
	if !outcome.Keep {
		w.removed++
		w.removedBytes += c.Bytes
	}
	showsSize := outcome.ClusterSize > 1 && (w.Spec.Annotate || w.writesTables())
	if w.writesCopies() && (len(outcome.Cuts) > 0 || showsSize) {
		w.edits.Send(0, edit{c.Doc, max(outcome.ClusterSize, 1), outcome.TokensCut, outcome.Cuts})
	}
	w.record = appendForIndex(w.record[:0], c.records.Record(), !outcome.Keep)
	w.index.Add(0, w.record)
	return nil
}

func (t *Task) writeRejects(pieces []plan.Piece) error {
	var row table.Reject
	rows, err := t.NewLazyTable(table.Rejects, &row)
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
