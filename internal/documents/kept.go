package documents

import (
	"cmp"
	"fmt"
	"io"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/storage"
)

// countCopied counts, in the kept stage, the documents that were written to kept/.
const countCopied = "kept_documents"

// writeCopies writes the files of kept/ and removed/ that start in the task's shard.
func (t *Task) writeCopies() error {
	if t.Spec.WriteKept {
		if err := t.writeFolder(false); err != nil {
			return err
		}
	}
	if t.Spec.WriteRemoved {
		return t.writeFolder(true)
	}
	return nil
}

func (t *Task) writeFolder(removed bool) error {
	if err := t.newCopier(removed).copyObjects(); err != nil {
		return err
	}
	if t.Plan.TablePartSize() == 0 {
		return nil
	}
	return t.newCopier(removed).writeParts()
}

// A copier walks the documents that it copies.
type copier struct {
	*Task
	c *Cursor
	// removed says that the copy is of the removed documents.
	removed bool
	// doc is the next document, and end follows the last one.
	doc, end int64
	// object names the one that is being copied.
	object   string
	reader   *corpus.Reader
	rereader *rereader

	edits      *engine.Reader[edit]
	editsShard int
	edit       edit // the next one
}

func (t *Task) newCopier(removed bool) *copier {
	k := &copier{Task: t, c: t.NewCursor(), removed: removed, reader: t.newReader(), rereader: t.newRereader()}
	k.c.fromIndex = true
	k.reader.Removed, k.reader.MayCut = removed, t.Plan.Cuts
	t.Defer(func() error {
		k.closeEdits()
		return nil
	})
	return k
}

// copyObjects copies the objects that start in the task's shard, and have a file of their own.
func (k *copier) copyObjects() error {
	pieces, err := k.own.pieces(k.Ctx, k.Store, k.Index)
	if err != nil || len(pieces) == 0 || pieces[0].From > 0 {
		return err
	}
	k.doc, k.end = k.Map.Starts[k.OwnShard()], k.Map.Starts[k.OwnShard()+pieces[0].Shards]
	for _, piece := range pieces {
		k.object = piece.Name
		if piece.Layout != "" {
			for k.inObject() {
				k.doc++
			}
			continue
		}
		err := k.writeFile(piece.Kept, func(to io.Writer) (bool, error) {
			if k.Plan.IsTable(piece) {
				return k.writeTableOf(piece, to)
			}
			wrote, err := k.reader.Rewrite(k.Ctx, piece.Object, k.verdict, to)
			return wrote, k.checkCopied(err)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// writeFile writes a file below kept/ or removed/, if fill reports that there is one.
func (k *copier) writeFile(path string, fill func(io.Writer) (bool, error)) error {
	wrote, err := k.WriteCopy(k.Plan.CopyName(path, k.removed), func(to storage.Writer) (bool, error) {
		wrote, err := fill(to)
		return wrote, cmp.Or(k.c.err, ExplainChange(err))
	})
	if wrote {
		k.Count("objects", 1)
	}
	return err
}

// checkCopied takes the error of copying an object, and fails if the copy ended before its documents did.
func (k *copier) checkCopied(err error) error {
	if err == nil && k.inObject() {
		return fmt.Errorf("%s cannot be copied past record %d: fix it, or run without --write-kept", k.object, k.c.SourceRow()-1)
	}
	return err
}

// inObject moves the cursor to the next document, and reports whether that is in the object that
// is being copied.
func (k *copier) inObject() bool {
	return k.doc < k.end && k.c.MoveTo(k.doc) && k.c.Source().Name == k.object
}

// verdict is asked about each row of the object in turn. A row that is no document was rejected.
func (k *copier) verdict(row int64) corpus.Verdict {
	if !k.inObject() || k.c.SourceRow() != row {
		return corpus.Verdict{}
	}
	k.doc++
	if !k.isWanted() {
		return corpus.Verdict{}
	}
	e := k.take()
	return corpus.Verdict{Keep: true, ClusterSize: e.clusterSize, Cuts: e.cuts}
}

// isWanted reports whether the cursor's document belongs in the copy.
func (k *copier) isWanted() bool { return k.c.Removed == k.removed }

// take counts the cursor's document as copied, and returns its edit. A removed document is not cut.
func (k *copier) take() edit {
	e := edit{clusterSize: 1}
	if k.findEdit() {
		e = k.edit
	}
	if k.removed {
		return edit{clusterSize: e.clusterSize}
	}
	k.Count(countCopied, 1)
	return e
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
