package trim

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/anchorindex"
	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/keyindex"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/storage"
)

// The channels of a job with earlier results.
var (
	// surveyedAnchors has the anchors of the earlier results that have no index, by key.
	surveyedAnchors = engine.NewChannel("surveyed",
		func(a earlierAnchor, r shuffle.Record) shuffle.Record { return r.Fixed(a.key, keySize).Int(a.doc) },
		func(f shuffle.Fields) earlierAnchor {
			return earlierAnchor{repeatedAnchor{key: f.Fixed(keySize)}, f.Int()}
		})
	// recalledAnchors has the earlier anchors that the job's own text has too, by range.
	recalledAnchors = engine.NewChannel("recalled",
		func(a earlierAnchor, r shuffle.Record) shuffle.Record { return a.encode(r.Int(a.doc)) },
		func(f shuffle.Fields) (a earlierAnchor) {
			a.doc = f.Int()
			a.repeatedAnchor = decodeRepeatedAnchor(f)
			return a
		})
	earlierPassages = engine.NewChannel("earlier-passages", passage.encode, decodePassage) // by key
)

// An earlierAnchor is one in the kept text of an earlier document.
type earlierAnchor struct {
	repeatedAnchor
	doc int64
}

// history returns the earlier results' indexes, which hold anchors and so say nothing of lines.
func (t task) history() (*keyindex.History, error) {
	if t.byLines() {
		return new(keyindex.History), nil
	}
	return t.index.History(t.Task)
}

// survey sends the anchors of the earlier documents that no index holds.
func (t task) survey() error {
	h, err := t.history()
	if err != nil {
		return err
	}
	var key uint64
	var doc int64
	out := surveyedAnchors.Sender(t.Attempt)
	f := t.newStretchFinder(func(s stretch) {
		if s.key != key || s.doc != doc {
			out.Send(t.anchorPartition(s.key), earlierAnchor{repeatedAnchor{key: s.key}, s.doc})
		}
		key, doc = s.key, s.doc
	})
	c := t.NewCursor()
	from, to := t.Map.Shards(t.Index)
	for shard := from; shard < min(to, t.Map.FirstOwnShard); shard++ {
		var docs []int64
		first, end := t.Map.ShardRange(shard)
		for doc := first; doc < end && !h.Covers(doc) && c.MoveTo(doc); doc++ {
			if c.Compared() && c.Tokens >= int64(t.window()) {
				docs = append(docs, doc)
			}
		}
		if err := t.rereadKept(shard, docs, func(doc int64, text []byte, z *documents.Tokenizer) { f.add(doc, text, z) }); err != nil {
			return err
		}
	}
	return nil
}

// recall sends the earlier stretches whose anchor the job's own text has, to be compared with that.
func (t task) recall() error {
	in, err := recalledAnchors.Sorted(t.Attempt, t.Index, engine.QuarterOfMemory)
	if err != nil {
		return err
	}
	h, err := t.newHasher(earlierWindows)
	if err != nil {
		return err
	}
	var wanted []repeatedAnchor
	f := t.newStretchFinder(func(s stretch) {
		if i, found := slices.BinarySearchFunc(wanted, s.key, func(a repeatedAnchor, key uint64) int { return cmp.Compare(a.key, key) }); found {
			h.hashStretch(wantedStretch{s.position, s.windows, s.anchor, wanted[i]}, documents.Rank{Doc: s.doc})
		}
	})
	for in.More {
		shard, anchorsOf := t.Map.ShardOf(in.Head.doc), map[int64][]repeatedAnchor{}
		for _, end := t.Map.ShardRange(shard); in.More && in.Head.doc < end; in.Advance() {
			anchorsOf[in.Head.doc] = append(anchorsOf[in.Head.doc], in.Head.repeatedAnchor)
		}
		err := t.fetchKept(shard, slices.Sorted(maps.Keys(anchorsOf)), func(doc int64, text []byte, z *documents.Tokenizer) {
			wanted = anchorsOf[doc]
			h.wide = *z.Wide
			f.add(doc, text, z)
		})
		if err != nil {
			return err
		}
	}
	if err := h.hashed.Start(); err != nil {
		return err
	}
	h.sendPassages(earlierPassages, func(occurrence) {})
	return nil
}

// A keptVisit gets the kept text of an earlier document, and a tokenizer that holds its wide tokens.
type keptVisit func(doc int64, text []byte, z *documents.Tokenizer)

// fetchKept visits some documents of an earlier shard, through its result's index if it has one.
func (t task) fetchKept(shard int, docs []int64, visit keptVisit) error {
	h, err := t.history()
	if err != nil {
		return err
	}
	if !h.Covers(docs[0]) || len(t.Spec.Relocate) > 0 {
		return t.rereadKept(shard, docs, visit)
	}
	p, _ := t.Map.Origin(shard)
	own, err := t.index.Own(t.Task, p.Spec.Out)
	if err != nil {
		return err
	}
	catalog, err := anchorindex.NewCatalog(t.Store, p.Spec.Out, p, own)
	if err != nil {
		return err
	}
	number, _ := t.Map.Place(docs[0])
	first := docs[0] - number
	for i := range docs {
		docs[i] -= first
	}
	lost, err := catalog.Fetch(t.Ctx, docs, func(text *anchorindex.Text) { visit(first+text.Doc, text.Bytes, text.Tokenizer) })
	if err != nil || len(lost) == 0 {
		return err
	}
	if !t.Spec.Incremental {
		return fmt.Errorf("trimming needs documents of the earlier result %s, but %s is gone or %w: pass --relocate OLD=NEW if it has moved",
			p.Spec.Out, lost[0].Piece.Name, storage.ErrChanged)
	}
	t.Count(documents.CountUnverifiable, int64(len(lost)))
	t.Note(documents.CountUnverifiable, lost[0].Piece.Name)
	return nil
}

// rereadKept is fetchKept through the result's input and its table of cuts.
func (t task) rereadKept(shard int, docs []int64, visit keptVisit) error {
	if len(docs) == 0 {
		return nil
	}
	r := t.Map.Earlier(shard)
	cuts, err := t.storedCuts(r, shard)
	if err != nil {
		return err
	}
	var kept []byte
	z := t.NewTokenizer()
	z.KeepWide()
	return t.Reread(documents.Rereading{
		Next: func() (int64, bool) { return cmp.Or(docs[:min(len(docs), 1)]...), len(docs) > 0 },
		Skip: func(*documents.Cursor) { docs = docs[1:] },
		Use: func(c *documents.Cursor, record *corpus.Record) error {
			docs, kept = docs[1:], append(kept[:0], record.Text...)
			number, _ := t.Map.Place(c.Doc)
			if spans := cuts[number]; len(spans) > 0 {
				text := printed(record.Text, r.FormatVersion)
				if spans[len(spans)-1].End > len(text) {
					return fmt.Errorf("cuts/ of %s does not fit its document %d", r.Spec.Out, number)
				}
				kept = corpus.ApplyCuts(kept[:0], text, spans)
			}
			z.Read(kept)
			visit(c.Doc, kept, z)
			return nil
		},
	})
}

// printed returns the text whose bytes the rows of cuts/ count. Before format version 3 they counted
// invalid bytes as they were read.
func printed(text []byte, formatVersion int) []byte {
	if formatVersion < 3 {
		return text
	}
	return bytes.ToValidUTF8(text, []byte(replacement))
}

// storedCuts returns those of an earlier shard, by the document's number in its result.
func (t task) storedCuts(r *plan.Result, shard int) (map[int64][]documents.Span, error) {
	_, index := t.Map.Origin(shard)
	parts := slices.DeleteFunc(r.Parts(CutsTable), func(name string) bool {
		return !strings.HasPrefix(path.Base(name), fmt.Sprintf("part-%05d.", index))
	})
	cuts := map[int64][]documents.Span{}
	var c Cut
	return cuts, table.ReadAll(t.Ctx, t.Store, r.Spec.Format, parts, &c, func() error {
		cuts[c.Doc] = append(cuts[c.Doc], documents.Span{Start: int(c.Start), End: int(c.End)})
		return nil
	})
}
