package documents

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io/fs"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/storage"
)

// A Place is where a document of a finished job sits in its input.
type Place struct {
	Source string
	Row    int64
	// Shard holds the document, and Document is what the result's index says of it.
	Shard    int
	Document Document

	Piece    plan.Piece
	pieceRow int64
}

// Locate finds a document by its number in a result.
func Locate(ctx context.Context, store storage.Store, r *plan.Result, doc int64) (Place, error) {
	for shard, index := range r.Manifest.Shards {
		if doc >= index.Documents {
			doc -= index.Documents
			continue
		}
		records, err := shuffle.Open(ctx, store, r.IndexName(shard), index.File, 0, 1)
		if err != nil {
			return Place{}, err
		}
		defer records.Close()
		for range doc + 1 {
			if !records.Next() {
				return Place{}, cmp.Or(records.Err(), errFewerDocuments)
			}
		}
		var d Document
		d.decode(bytes.Clone(records.Record()))
		pieces, err := r.Pieces(ctx, store, shard)
		if err != nil {
			return Place{}, err
		}
		return Place{pieces[d.Piece].Name, index.RowsBefore + d.Row, shard, d, pieces[d.Piece], d.Row}, nil
	}
	return Place{}, fmt.Errorf("%s has no such document", r.Spec.Out)
}

// Read visits the document's record in the input of its result, if that is as it was.
func (p Place) Read(ctx context.Context, store storage.Store, r *plan.Result, visit func(*corpus.Record)) error {
	found := false
	reader := corpus.NewReader(r.Signed(store), r.Spec)
	reader.Extractor = r.Extractor
	_, err := reader.Read(ctx, p.Piece.Piece, corpus.Visitor{
		Want: func(row int64) bool { return row == p.pieceRow }, Reject: func(int64, error) {},
		Document: func(_ int64, record *corpus.Record) error {
			found = true
			visit(record)
			return fs.SkipAll
		},
	})
	if err == nil && !found {
		err = fmt.Errorf("%s %w", p.Source, storage.ErrChanged)
	}
	return err
}
