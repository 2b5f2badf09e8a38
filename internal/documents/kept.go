package documents

import (
	"cmp"
	"fmt"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/storage"
)

// writeCopies copies the objects that start in a shard to kept/ and removed/.
func (t *Task) writeCopies() error {
	pieces, err := t.own.pieces(t.Ctx, t.Store, t.Index)
	if err != nil || len(pieces) == 0 || pieces[0].From > 0 {
		return err
	}
	if t.Spec.WriteKept {
		err = t.copyObjects(pieces, false)
	}
	if t.Spec.WriteRemoved && err == nil {
		err = t.copyObjects(pieces, true)
	}
	return err
}

// A copier walks the documents of the objects that it copies.
type copier struct {
	*Task
	c *Cursor
	// removed says that the copy is of the removed documents.
	removed  bool
	doc, end int64
	piece    int

	edits      *engine.Reader[edit]
	editsShard int
	edit       edit // the next one
	cuts       []corpus.Span
}

func (t *Task) copyObjects(pieces []plan.Piece, removed bool) error {
	shard := t.OwnShard()
	k := &copier{Task: t, c: t.NewCursor(), removed: removed, doc: t.Map.Starts[shard], end: t.Map.Starts[shard+pieces[0].Shards]}
	k.c.fromIndex = true
	defer k.closeEdits()
	reader := t.newReader()
	reader.Removed = removed
	for i, piece := range pieces {
		k.piece = i
		name := t.Plan.KeptName(piece)
		if removed {
			name = t.Plan.RemovedName(piece)
		}
		wrote, err := t.WriteCopy(name, func(to storage.Writer) (bool, error) {
			wrote, err := reader.Rewrite(t.Ctx, piece.Object, k.verdict, to)
			if err == nil && k.pending() {
				err = fmt.Errorf("%s cannot be copied past record %d: mend it, or run without --write-kept", piece.Name, k.c.SourceRow()-1)
			}
			return wrote, cmp.Or(k.c.err, ExplainChange(err))
		})
		if err != nil {
			return err
		}
		if wrote {
			t.Count("objects", 1)
		}
	}
	return nil
}

// pending reports whether the cursor stands on a document of the object that is being copied.
func (k *copier) pending() bool { return k.doc < k.end && k.c.MoveTo(k.doc) && k.c.Piece == k.piece }

// verdict is asked about each row of the object in turn. A row that is no document was rejected.
func (k *copier) verdict(row int64) corpus.Verdict {
	if !k.pending() || k.c.SourceRow() != row {
		return corpus.Verdict{}
	}
	k.doc++
	v := corpus.Verdict{Keep: k.c.Removed == k.removed, ClusterSize: 1}
	if !v.Keep || !k.findEdit() {
		return v
	}
	v.ClusterSize = k.edit.clusterSize
	if !k.removed {
		k.cuts = k.cuts[:0]
		for _, cut := range k.edit.cuts {
			k.cuts = append(k.cuts, corpus.Span{Start: int(cut.Start), End: int(cut.End)})
		}
		v.Cuts = k.cuts
	}
	return v
}

// findEdit moves to the edit of the cursor's document, if it has one.
func (k *copier) findEdit() bool {
	if k.edits == nil || k.editsShard != k.c.Shard {
		k.closeEdits()
		in, err := edits.Open(k.Attempt, k.c.shard().index, 0)
		if !k.c.Fail(err) {
			return false
		}
		k.edits, k.editsShard = in, k.c.Shard
		k.edit.doc = -1
	}
	for k.edit.doc < k.c.Doc && k.edits.Next() {
		k.edit = k.edits.Value()
	}
	return k.c.Fail(k.edits.Err()) && k.edit.doc == k.c.Doc
}

func (k *copier) closeEdits() {
	if k.edits != nil {
		_ = k.edits.Close() // checksums vouch for what was read
		k.edits = nil
	}
}
