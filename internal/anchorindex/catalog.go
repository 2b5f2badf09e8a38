package anchorindex

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/klauspost/compress/s2"
	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/keyindex"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/storage"
)

// An Entry says where the kept text of one document is.
type Entry struct {
	// Doc is its number in its result, and Row that in its whole object.
	Doc, Row int64
	ID       string
	Piece    corpus.Piece

	shard, pieceNumber int
	pieceRow           int64
	at                 corpus.Position
	cuts               []documents.Span
	// bytes and digest are those of the text without the cuts.
	bytes  int64
	digest [16]byte
}

// A CatalogShard describes the file with the entries of one shard.
type CatalogShard struct {
	Documents int64              `json:"documents"`
	File      keyindex.BlockFile `json:"file"`
}

// docsPerBlock is how many document numbers share a block, which is compressed.
const docsPerBlock = 32

func catalogFile(out string, shard int) string {
	return location.Join(out, fmt.Sprintf("%s/documents-%05d", Folder, shard))
}

// A CatalogWriter writes the file of the task's shard.
type CatalogWriter struct {
	blocks        *keyindex.BlockWriter
	documents     int64
	written       int64 // blocks
	block, packed shuffle.Record
}

// NewCatalogWriter starts that file.
func NewCatalogWriter(t *documents.Task) (*CatalogWriter, error) {
	part, err := t.NewPart(catalogFile(t.Spec.Out, t.Index))
	if err != nil {
		return nil, err
	}
	from, to := t.Map.ShardRange(t.OwnShard())
	return &CatalogWriter{blocks: keyindex.NewBlockWriter(part, fmt.Sprint(t.Plan.ID, "catalog", t.Index)), documents: to - from}, nil
}

// Add notes the cursor's document. Documents come in order.
func (w *CatalogWriter) Add(c *documents.Cursor) {
	w.writeBlocksBefore(c.Place() / docsPerBlock)
	p := c.Source()
	r := w.block.Int(c.Number()).Int(c.SourceRow()).Bytes(c.ID())
	r = r.Text(p.Name).Int(p.Size).Text(p.Version).Int(p.From).Int(p.To).Uint(uint64(c.Piece)).Int(c.Row)
	r = documents.AppendSpans(documents.AppendPosition(r, c.At), c.Cuts())
	w.block = append(r.Int(c.Bytes), c.Digest[:]...)
}

func takeEntry(f *shuffle.Fields) *Entry {
	e := &Entry{Doc: f.Int(), Row: f.Int(), ID: string(f.Bytes())}
	e.Piece = corpus.Piece{Object: storage.Object{Name: string(f.Bytes()), Size: f.Int(), Version: string(f.Bytes())}, From: f.Int(), To: f.Int()}
	e.pieceNumber = int(f.Uint())
	e.pieceRow = f.Int()
	e.at = documents.TakePosition(f)
	e.cuts = documents.TakeSpans(f, nil)
	e.bytes = f.Int()
	e.digest = [16]byte(f.Take(16))
	return e
}

func (w *CatalogWriter) writeBlocksBefore(end int64) {
	for ; w.written < end; w.written++ {
		w.packed = s2.EncodeBetter(w.packed[:cap(w.packed)], w.block)
		w.blocks.Add(w.packed)
		w.block = w.block[:0]
	}
}

// Finish ends the file.
func (w *CatalogWriter) Finish() (CatalogShard, error) {
	w.writeBlocksBefore((w.documents + docsPerBlock - 1) / docsPerBlock)
	file, err := w.blocks.Finish()
	return CatalogShard{w.documents, file}, err
}

// A Catalog finds the kept text of one result's documents.
type Catalog struct {
	Plan *plan.Plan
	// OnSlow, if set, hears of a large object that has to be read from its start. It may be called concurrently.
	OnSlow func(name string)

	store  storage.Store
	out    string
	model  text.Model
	shards []CatalogShard
	starts []int64
}

// NewCatalog takes the result in a folder, and its own segment.
func NewCatalog(store storage.Store, out string, p *plan.Plan, own *keyindex.Segment) (_ *Catalog, err error) {
	c := &Catalog{Plan: p, store: p.Signed(store), out: out, starts: []int64{0}}
	if own == nil || own.Runs[len(own.Runs)-1].ID != p.ID || json.Unmarshal(own.Detail, &c.shards) != nil {
		return nil, fmt.Errorf("%s %w", location.Join(out, Folder), keyindex.ErrDamaged)
	}
	for i, s := range c.shards {
		c.starts = append(c.starts, c.starts[i]+s.Documents)
	}
	c.model, err = p.Model()
	return c, err
}

// entries returns those of some documents, which are in order and have anchors.
func (c *Catalog) entries(ctx context.Context, docs []int64) ([]*Entry, error) {
	byShard := runsOf(docs, func(doc int64) int { return keyindex.RunOf(c.starts, doc) })
	found := make([][]*Entry, len(byShard))
	err := objects.ForEach(c.out, len(byShard), func(i int) (err error) {
		found[i], err = c.entriesOf(ctx, keyindex.RunOf(c.starts, byShard[i][0]), byShard[i])
		return err
	})
	return slices.Concat(found...), err
}

func (c *Catalog) entriesOf(ctx context.Context, shard int, docs []int64) (found []*Entry, err error) {
	numbers := make([]int64, len(docs))
	for i, doc := range docs {
		numbers[i] = (doc - c.starts[shard]) / docsPerBlock
	}
	blocks := keyindex.Blocks{Store: c.store, Name: catalogFile(c.out, shard), BlockFile: c.shards[shard].File}
	err = blocks.Read(ctx, slices.Compact(numbers), func(_ int64, packed []byte) error {
		block, err := s2.Decode(nil, packed)
		for f := shuffle.Fields(block); len(f) > 0 && len(found) < len(docs); {
			if e := takeEntry(&f); e.Doc == docs[len(found)] {
				e.shard = shard
				found = append(found, e)
			}
		}
		return err
	})
	if err == nil && len(found) < len(docs) {
		err = fmt.Errorf("%s %w", blocks.Name, keyindex.ErrDamaged)
	}
	return found, err
}

// runsOf splits a list where its items' keys change.
func runsOf[T any, K comparable](items []T, key func(T) K) (runs [][]T) {
	for len(items) > 0 {
		n := 1
		for n < len(items) && key(items[n]) == key(items[0]) {
			n++
		}
		runs, items = append(runs, items[:n]), items[n:]
	}
	return runs
}
