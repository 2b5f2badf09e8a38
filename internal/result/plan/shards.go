package plan

import (
	"cmp"
	"context"
	"fmt"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

// A Piece is what a shard holds of one object. A shard is either whole objects, or
// one piece of a split one.
type Piece struct {
	corpus.Piece
	// Kept is the object's path below kept/, and below removed/, if it has a file of its own.
	// Otherwise it has a Layout.
	Kept, Layout string
	isTable      bool
	// Argument numbers the input that names the object. It is 0 before format version 3.
	Argument int
	// Shards counts the shards of a split object, and is 1 otherwise.
	Shards int
}

func (p Piece) append(r shuffle.Record) shuffle.Record {
	r = r.Text(p.Name).Int(p.Size).Text(p.Version).Int(p.From).Int(p.To).Text(p.Kept).Uint(uint64(p.Shards))
	return r.Uint(uint64(p.Argument)).Text(p.Layout).Bool(p.isTable)
}

func parsePiece(f shuffle.Fields) Piece {
	object := storage.Object{Name: string(f.Bytes()), Size: f.Int(), Version: string(f.Bytes())}
	p := Piece{Piece: corpus.Piece{Object: object, From: f.Int(), To: f.Int()}, Kept: string(f.Bytes()), Shards: int(f.Uint())}
	if len(f) > 0 {
		p.Argument, p.Layout, p.isTable = int(f.Uint()), string(f.Bytes()), f.Bool()
	}
	return p
}

// EachPiece visits the pieces of the shards in [from, to).
func (p *Plan) EachPiece(ctx context.Context, store storage.Store, from, to int, visit func(Piece) error) error {
	r, err := shuffle.Open(ctx, store, p.ListingName(), p.Listing, from, to)
	if err != nil {
		return err
	}
	defer r.Close()
	for r.Next() {
		if err := visit(parsePiece(r.Record())); err != nil {
			return err
		}
	}
	return r.Err()
}

// Pieces returns the content of one shard.
func (p *Plan) Pieces(ctx context.Context, store storage.Store, shard int) (pieces []Piece, err error) {
	err = p.EachPiece(ctx, store, shard, shard+1, func(piece Piece) error {
		pieces = append(pieces, piece)
		return nil
	})
	return pieces, err
}

// maxPieces bounds the memory that a shard's list of pieces takes.
const maxPieces = 16 << 10

// fewWebFiles are too few to keep a machine busy unless they are split.
const fewWebFiles = 8

// splits reports whether a large object may be cut into pieces. Finding the cuts and reading each
// piece takes many requests, which a web server is spared unless the job needs them.
func (v *inventory) splits(object storage.Object) bool {
	return !location.IsWeb(object.Name) || v.objects < fewWebFiles || v.spec.ShardSize != 0
}

// writeListing cuts the inventory into shards, and stores them.
func (v *inventory) writeListing(ctx context.Context, p *Plan, size int64) error {
	reader, pieces := corpus.NewReader(v.store, v.spec), shuffle.NewSorter(ctx, v.space)
	defer pieces.Close()
	var filled, held int64 // of the last shard
	flatNames := keptNames{}
	for v.chosen.Next() {
		l := parseListed(v.chosen.Record())
		weight, parts := corpus.Weight(l.Object), []corpus.Piece{{Object: l.Object}}
		if n := (weight + size/2) / size; n > 1 && v.splits(l.Object) {
			var err error
			parts, err = reader.Split(ctx, l.Object, n)
			if err != nil {
				return err
			}
		}
		piece, err := v.placeCopy(ctx, p, reader, l, flatNames)
		if err != nil {
			return err
		}
		for _, part := range parts {
			if held == 0 || held == maxPieces || len(parts) > 1 || filled+weight/2 > size {
				p.Shards, filled, held = p.Shards+1, 0, 0
			}
			piece.Piece, piece.Shards, piece.Argument = part, len(parts), min(l.input, len(v.spec.Inputs))
			pieces.Add(piece.append(shuffle.Record{}.Uint(uint64(p.Shards - 1)).Int(held)))
			filled += weight
			held++
			if len(parts) > 1 {
				held = 0
			}
		}
	}
	if err := cmp.Or(v.chosen.Err(), pieces.Sort()); err != nil {
		return err
	}
	v.chosen.Close()
	if v.notJoined != "" {
		p.Warnings = append(p.Warnings, fmt.Sprintf("--part-size does not apply to some files, which are copied under their own names, such as %s: "+
			"--kept-format makes tables of plain files and archives", v.notJoined))
	}

	p.Shards = max(p.Shards, 1)
	sections := shuffle.NewWriter(p.Shards, v.space)
	defer sections.Close()
	for pieces.Next() {
		f := pieces.Record()
		shard, _ := f.Uint(), f.Int()
		sections.Add(int(shard), f)
	}
	if err := pieces.Err(); err != nil {
		return err
	}
	var err error
	p.Listing, err = sections.Store(ctx, v.store, p.ListingName(), storage.Durable)
	return err
}
