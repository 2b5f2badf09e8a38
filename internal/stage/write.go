package stage

import (
	"cmp"
	"math"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// ownShard returns the place among all shards of one of the job's own.
func (t *task) ownShard(index int) int { return len(t.corpus.shards) - t.plan.Shards + index }

// write makes a shard's parts of documents/ and rejects/, and its index.
func (t *task) write() error {
	// This is the last look at the input, and covers what no candidate was in.
	if err := t.plan.CheckInput(t.ctx, t.store, t.index, t.index+1); err != nil {
		return explainChange(err)
	}
	if t.plan.Tasks(plan.Shingle) == 0 {
		if err := t.writeSketches(t.index); err != nil {
			return err
		}
	}
	index := shuffle.NewWriter(1, t.space.Share(4))
	defer index.Close()
	if err := t.writeDocuments(index); err != nil {
		return err
	}
	if err := t.writeRejects(); err != nil {
		return err
	}
	if err := t.startPublishing(); err != nil {
		return err
	}
	name := t.plan.IndexName(t.index)
	file, err := index.Store(t.ctx, t.store, name, storage.Durable)
	relative, _ := location.Relative(t.spec.Out, name)
	t.commit.Index, t.commit.Parts[relative] = &file, file.Size
	return err
}

func (t *task) writeDocuments(index *shuffle.Writer) error {
	shard := t.ownShard(t.index)
	in, err := t.sorted(shard, verdicts)
	if err != nil {
		return err
	}
	var row table.Document
	rows, err := t.newTable(plan.DocumentsTable, &row)
	if err != nil {
		return err
	}
	c := t.newCursor()
	var removed, removedBytes, byEarlier int64
	for doc := t.corpus.starts[shard]; err == nil && doc < t.corpus.starts[shard+1] && c.seek(doc); doc++ {
		row.Doc, row.ID, row.Source = doc-t.corpus.firstOwn, c.fullID(), append(row.Source[:0], c.source().Name...)
		row.Row, row.Tokens = c.sourceRow(), c.tokens
		if t.applyVerdict(&row, doc, in); !row.Keep {
			removed, removedBytes, c.removed = removed+1, removedBytes+c.bytes, true
		}
		if row.InEarlier {
			byEarlier++
		}
		err = rows.Write()
		t.record = c.append(t.record[:0])
		index.Add(0, t.record)
	}
	addCounts(t.commit.Counts, map[string]int64{countRemoved: removed, countRemovedBytes: removedBytes, countByEarlier: byEarlier})
	return cmp.Or(c.close(), err, rows.Close())
}

// writeSketches makes the part of sketches/ for one of the job's own shards.
func (t *task) writeSketches(index int) error {
	part, err := t.newPart(t.plan.PartName(plan.SketchesTable, index))
	if err != nil {
		return err
	}
	sketches, err := table.NewSketchWriter(part, *t.spec)
	if err != nil {
		return err
	}
	c, shard := t.newSketchCursor(), t.ownShard(index)
	for doc := t.corpus.starts[shard]; err == nil && doc < t.corpus.starts[shard+1] && c.seek(doc); doc++ {
		minhash := c.minhash
		if c.tokens == 0 {
			minhash = nil
		}
		err = sketches.Write(doc-t.corpus.firstOwn, c.fullID(), minhash)
	}
	return cmp.Or(c.close(), err, sketches.Close())
}

// applyVerdict fills in the decision. A document without a verdict stands alone.
func (t *task) applyVerdict(row *table.Document, doc int64, in *stream) {
	row.Keep, row.HasDuplicate, row.InEarlier, row.HasSimilarity, row.ClusterSize = true, false, false, false, 1
	if !in.startsWith(doc) {
		return
	}
	defer in.advance()
	f := in.Record()
	_, kept := f.Int(), f.Int()
	if row.Similarity, row.ClusterSize = f.Float(), f.Int(); kept == doc {
		return
	}
	number, earlier := t.corpus.place(kept)
	row.Keep, row.HasDuplicate, row.InEarlier, row.HasSimilarity = false, true, earlier != "", !math.IsNaN(row.Similarity)
	row.DuplicateOf, row.DuplicateOfDoc, row.DuplicateIn = append(row.DuplicateOf[:0], f...), number, append(row.DuplicateIn[:0], earlier...)
}

func (t *task) writeRejects() error {
	in, err := t.open(t.ctx, rejects, t.index, 0)
	if err != nil {
		return err
	}
	defer in.Close()
	// The first part is there even if empty, so that readers find the schema.
	more := in.Next()
	if !more && t.index > 0 {
		return in.Err()
	}
	pieces, err := t.plan.Pieces(t.ctx, t.store, t.index)
	if err != nil {
		return err
	}
	var row table.Reject
	rows, err := t.newTable(plan.RejectsTable, &row)
	if err != nil {
		return err
	}
	for ; more && err == nil; more = in.Next() {
		f := in.Record()
		row.Source, row.Row, row.Reason = []byte(pieces[f.Uint()].Name), t.corpus.shards[t.ownShard(t.index)].rowsBefore+f.Int(), f.Bytes()
		err = rows.Write()
	}
	return cmp.Or(err, in.Err(), rows.Close())
}

// openIndex reads the index that this job's write stage made for a shard.
func (t *task) openIndex(shard int) (input, error) {
	commits, err := t.stageCommits(t.ctx, plan.Write)
	if err != nil {
		return input{}, err
	}
	in := input{writer: job.Task{Stage: plan.Write, Index: shard}, commit: commits[shard]}
	in.Reader, err = shuffle.Open(t.ctx, t.store, t.plan.IndexName(shard), *in.commit.Index, 0, 1)
	return in, blame(err, in.writer, in.commit)
}
