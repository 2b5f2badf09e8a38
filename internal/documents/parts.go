package documents

import (
	"cmp"
	"io"

	"github.com/minwise/minwise/internal/result/plan"
)

// With --part-size, a file of kept/ holds a range of documents, and not one object. The write stage
// divides each shard into blocks, and estimates their stored sizes. Every process then joins all
// the blocks into the same parts, and the task in whose shard a part starts writes it.

// A part is one file of kept/ or removed/.
type part struct {
	name, layout string
	// from and to bound its documents.
	from, to int64
	// firstRow is where it starts in its first object. lastRow is where it ends in its last one,
	// or 0 for that object's end.
	firstRow, lastRow int64
}

// A partPlan lists the parts of both folders.
type partPlan struct{ kept, removed []part }

func (t *Task) planParts() (*partPlan, error) {
	var blocks []block
	for index := range t.Plan.Shards {
		written, err := t.writtenShard(index)
		if err != nil {
			return nil, err
		}
		blocks = append(blocks, written.Blocks...)
	}
	size := t.Plan.TablePartSize()
	return &partPlan{
		kept:    joinBlocks(blocks, t.Map.FirstOwn, size, func(b block) int64 { return b.Kept }),
		removed: joinBlocks(blocks, t.Map.FirstOwn, size, func(b block) int64 { return b.Removed }),
	}, nil
}

// joinBlocks divides each sequence of blocks with one layout into parts of even size. The blocks
// start at the document doc.
func joinBlocks(blocks []block, doc, size int64, sizeOf func(block) int64) (parts []part) {
	for len(blocks) > 0 {
		layout, n, total := blocks[0].Layout, 0, int64(0)
		for ; n < len(blocks) && blocks[n].Layout == layout; n++ {
			total += sizeOf(blocks[n])
		}
		// The first part is written even without rows, so that readers find the columns.
		isWritten := layout != "" && (total > 0 || len(parts) == 0)
		even := total/max((total+size/2)/size, 1) + 1
		before, current := int64(0), int64(-1)
		for _, b := range blocks[:n] {
			if number := before / even; isWritten && (current < 0 || number > current && sizeOf(b) > 0) {
				if current >= 0 {
					parts[len(parts)-1].lastRow = b.FirstRow - 1
				}
				parts = append(parts, part{layout: layout, from: doc, firstRow: b.FirstRow})
				current = number
			}
			doc += b.Documents
			before += sizeOf(b)
			if isWritten {
				parts[len(parts)-1].to = doc
			}
		}
		blocks = blocks[n:]
	}
	for i := range parts {
		parts[i].name = plan.PartPath(i, len(parts), parts[i].layout)
	}
	return parts
}

// writeParts writes the parts that start in the task's shard.
func (k *copier) writeParts() error {
	all, err := k.parts.Get(k.planParts)
	if err != nil {
		return err
	}
	parts := all.kept
	if k.removed {
		parts = all.removed
	}
	from, to := k.Map.ShardRange(k.OwnShard())
	for _, p := range parts {
		if p.from < from || p.from >= to {
			continue
		}
		k.doc, k.end = p.from, p.to
		if err := k.writeFile(p.name, func(to io.Writer) (bool, error) { return true, k.writePart(p, to) }); err != nil {
			return err
		}
	}
	return nil
}

func (k *copier) writePart(p part, to io.Writer) error {
	inPart := func() bool { return k.doc < k.end && k.c.MoveTo(k.doc) }
	if plan.IsTableLayout(p.layout) {
		return k.writeTable(to, inPart)
	}
	last := k.NewCursor()
	last.fromIndex = true
	if !last.MoveTo(p.to - 1) {
		return last.err
	}
	lastObject := last.Source().Name
	last.closeShard()
	joiner := k.reader.NewJoiner(to)
	var err error
	for firstRow := p.firstRow; err == nil && inPart(); firstRow = 1 {
		object, lastRow := k.c.Source().Object, int64(0)
		k.object = object.Name
		if object.Name == lastObject {
			lastRow = p.lastRow
		}
		err = k.checkCopied(joiner.Add(k.Ctx, object, k.verdict, firstRow, lastRow))
	}
	closeErr := joiner.Close()
	return cmp.Or(err, closeErr)
}

// keptParts describes the parts of kept/ for the result's manifest.
func (t *Task) keptParts() (described []plan.KeptPart, err error) {
	if !t.Spec.WriteKept || t.Plan.TablePartSize() == 0 {
		return nil, nil
	}
	all, err := t.parts.Get(t.planParts)
	if err != nil {
		return nil, err
	}
	for _, p := range all.kept {
		described = append(described, plan.KeptPart{Path: p.name, End: p.to - t.Map.FirstOwn})
	}
	return described, nil
}
