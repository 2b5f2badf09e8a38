package stage

import (
	"cmp"
	"fmt"

	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/storage"
)

// kept copies the objects that start in a shard, without their removed records.
func (t *task) kept() error {
	pieces, err := t.plan.Pieces(t.ctx, t.store, t.index)
	if err != nil || len(pieces) == 0 || pieces[0].From > 0 {
		return err
	}
	reader := t.newTextReader(*t.spec)
	defer textReaders.Put(reader)
	c := t.newCursor()
	c.fromIndex = true
	shard := t.ownShard(t.index)
	doc, end := t.corpus.starts[shard], t.corpus.starts[shard+pieces[0].Shards]
	for i, piece := range pieces {
		// pending reports whether the cursor stands on a document of this object.
		pending := func() bool { return doc < end && c.seek(doc) && c.piece == i }
		keep := func(row int64) bool {
			if !pending() || c.sourceRow() != row {
				return false
			}
			doc++
			return !c.removed
		}
		err = t.copyObject(piece, func(to storage.Writer) (bool, error) {
			wrote, err := reader.Copy(t.ctx, piece.Object, keep, to)
			if err == nil && pending() {
				err = fmt.Errorf("%s cannot be copied past record %d: mend it, or run without --write-kept", piece.Name, c.sourceRow()-1)
			}
			return wrote, cmp.Or(c.err, explainChange(err))
		})
		if err != nil {
			break
		}
	}
	return cmp.Or(c.close(), err)
}

func (t *task) copyObject(piece plan.Piece, fill func(storage.Writer) (bool, error)) error {
	to, err := t.store.Create(t.ctx, t.plan.KeptName(piece), storage.Durable)
	if err != nil {
		return err
	}
	defer to.Abort()
	if wrote, err := fill(to); err != nil || !wrote {
		return err
	}
	if err := t.checkOwner(t.ctx); err != nil {
		return err
	}
	t.count("objects", 1)
	return to.Commit()
}
