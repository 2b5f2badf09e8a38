package anchorindex

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"sync"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/storage"
)

// A Text is the kept text of a document, which its digest has proved. It lasts until the visit
// returns, and the visit may overwrite its hashed tokens.
type Text struct {
	*Entry
	Bytes []byte
	*documents.Tokenizer
}

// A fetcher reads the documents of one goroutine.
type fetcher struct {
	*Catalog
	ctx       context.Context
	reader    corpus.Reader
	tokenizer documents.Tokenizer
	cut       []byte
	visit     func(*Text)
}

var fetchers = sync.Pool{New: func() any { return new(fetcher) }}

// Fetch visits the text of some documents, whose numbers rise. The visits come one at a time, in any
// order. It returns the entries of those whose text is neither in the input nor in kept/ any more.
func (c *Catalog) Fetch(ctx context.Context, docs []int64, visit func(*Text)) (lost []*Entry, err error) {
	entries, err := c.entries(ctx, docs)
	if err != nil || len(entries) == 0 {
		return nil, err
	}
	var reads [][]*Entry
	for _, ofPiece := range runsOf(entries, func(e *Entry) corpus.Piece { return e.Piece }) {
		reads = append(reads, splitReads(ofPiece)...)
	}
	var lock sync.Mutex
	with := func(read func(*fetcher) error) error {
		f := fetchers.Get().(*fetcher)
		defer fetchers.Put(f)
		f.Catalog, f.ctx = c, ctx
		f.tokenizer.Model = c.model
		f.tokenizer.KeepWide()
		f.visit = func(t *Text) {
			lock.Lock()
			defer lock.Unlock()
			visit(t)
		}
		return read(f)
	}
	err = objects.ForEach(entries[0].Piece.Name, len(reads), func(i int) error {
		return with(func(f *fetcher) (err error) {
			reads[i], err = f.readInput(reads[i])
			return err
		})
	})
	lost = slices.Concat(reads...)
	if err != nil || len(lost) == 0 || !c.Plan.Spec.WriteKept {
		return lost, err
	}
	err = with(func(f *fetcher) (err error) {
		lost, err = f.readKept(lost)
		return err
	})
	return lost, err
}

const (
	// seekCost is the bytes that can be skipped in the time that reading one record alone takes.
	seekCost = 64 << 10
	// slowSize is the bytes from which reading an object from its start is worth a remark.
	slowSize = 8 << 20
)

// splitReads divides the wanted documents of a piece into those that are read together.
func splitReads(entries []*Entry) [][]*Entry {
	switch {
	case slices.ContainsFunc(entries, func(e *Entry) bool { return e.at.Row == 0 }):
	case entries[0].at.InGroup:
		return runsOf(entries, func(e *Entry) int64 { return e.at.From })
	case int64(len(entries)-1)*seekCost < storedBytes(entries[0].Piece):
		return slices.Collect(slices.Chunk(entries, 1))
	}
	return [][]*Entry{entries}
}

func storedBytes(p corpus.Piece) int64 { return min(cmp.Or(p.To, p.Size), p.Size) - p.From }

func isLost(err error) bool {
	_, isOtherText := errors.AsType[*corpus.RecordError](err)
	return isOtherText || errors.Is(err, storage.ErrChanged) || errors.Is(err, fs.ErrNotExist)
}

// readInput returns the entries that it has not found. An object that was copied or touched may
// still hold them.
func (f *fetcher) readInput(entries []*Entry) ([]*Entry, error) {
	piece := entries[0].Piece
	f.reset(plan.Piece{Piece: piece}, piece.Name)
	left, err := f.readPiece(piece, entries)
	if isLost(err) {
		piece.Object, err = f.store.Stat(f.ctx, piece.Name)
		if err == nil && piece.Size == entries[0].Piece.Size {
			left, err = f.readPiece(piece, left)
		} else if err == nil {
			left, err = f.search(piece.Object, left, true)
		}
	}
	if isLost(err) {
		return left, nil
	}
	return left, err
}

func (f *fetcher) reset(piece plan.Piece, name string) {
	f.reader.Reset(f.store, f.Plan.ReadingOf(piece, name))
	f.reader.Extractor = f.Plan.Extractor
}

// readPiece reads as little of a piece as the entries' positions allow.
func (f *fetcher) readPiece(piece corpus.Piece, entries []*Entry) ([]*Entry, error) {
	first := entries[0]
	rowOf := func(e *Entry) int64 { return e.pieceRow }
	switch {
	case first.at.InGroup && first.at.From == entries[len(entries)-1].at.From:
		piece.From, piece.To = first.at.From, first.at.From+1
		rowOf = func(e *Entry) int64 { return e.at.Row }
	case first.at.Row == 0 && f.OnSlow != nil && storedBytes(piece) > slowSize:
		f.OnSlow(piece.Name)
	case len(entries) == 1:
		found, err := f.reader.ReadAt(f.ctx, piece.Object, first.at, first.bytes, func(r *corpus.Record) bool { return f.offerUncut(first, r.Text) })
		if found {
			return nil, err
		} else if err != nil {
			return entries, err
		}
	}
	_, err := f.reader.Read(f.ctx, piece, corpus.Visitor{
		Want: func(row int64) bool { return len(entries) == 0 || row >= rowOf(entries[0]) }, Reject: func(int64, error) {},
		Document: func(_ int64, r *corpus.Record) error {
			if len(entries) == 0 || !f.offerUncut(entries[0], r.Text) {
				return fs.SkipAll
			}
			if entries = entries[1:]; len(entries) == 0 {
				return fs.SkipAll
			}
			return nil
		},
	})
	return entries, err
}

// offerUncut is offer for a text of the input.
func (f *fetcher) offerUncut(e *Entry, text []byte) bool {
	if len(e.cuts) == 0 {
		return f.offer(e, text)
	}
	if e.cuts[len(e.cuts)-1].End > len(text) {
		return false
	}
	f.cut = corpus.ApplyCuts(f.cut[:0], text, e.cuts)
	return f.offer(e, f.cut)
}

// offer visits a text if it has the entry's tokens.
func (f *fetcher) offer(e *Entry, text []byte) bool {
	f.tokenizer.Read(text)
	if f.tokenizer.Sum() != e.digest {
		return false
	}
	f.visit(&Text{e, text, &f.tokenizer})
	return true
}

// search finds entries anywhere in an object, by their digests. In an input, one with cuts is
// found only in its old row.
func (f *fetcher) search(object storage.Object, entries []*Entry, isInput bool) ([]*Entry, error) {
	if f.OnSlow != nil && object.Size > slowSize {
		f.OnSlow(object.Name)
	}
	byDigest, byRow := map[[16]byte][]*Entry{}, map[int64]*Entry{}
	for _, e := range entries {
		byDigest[e.digest] = append(byDigest[e.digest], e)
		if isInput && len(e.cuts) > 0 {
			byRow[e.Row] = e
		}
	}
	found := map[*Entry]bool{}
	_, err := f.reader.Read(f.ctx, corpus.Piece{Object: object}, corpus.Visitor{
		Reject: func(int64, error) {},
		Document: func(row int64, r *corpus.Record) error {
			f.tokenizer.Read(r.Text)
			for _, e := range byDigest[f.tokenizer.Sum()] {
				found[e] = found[e] || f.offer(e, r.Text)
			}
			if e := byRow[row]; e != nil && !found[e] && f.offerUncut(e, r.Text) {
				found[e] = true
			}
			if len(found) == len(entries) {
				return fs.SkipAll
			}
			return nil
		},
	})
	return slices.DeleteFunc(slices.Clone(entries), func(e *Entry) bool { return found[e] }), err
}

// readKept returns the entries that kept/ does not hold either.
func (f *fetcher) readKept(entries []*Entry) (lost []*Entry, err error) {
	result, _, err := plan.Open(f.ctx, f.store, f.out)
	if err != nil {
		return nil, err
	}
	for _, ofShard := range runsOf(entries, func(e *Entry) int { return e.shard }) {
		pieces, err := result.Pieces(f.ctx, f.store, ofShard[0].shard)
		if err != nil {
			return nil, err
		}
		nameOf := func(e *Entry) string {
			name, _ := result.KeptFile(&result.Manifest, pieces[e.pieceNumber], e.Doc)
			return name
		}
		for _, left := range runsOf(ofShard, nameOf) {
			object, err := f.store.Stat(f.ctx, nameOf(left[0]))
			if err == nil {
				f.reset(pieces[left[0].pieceNumber], object.Name)
				left, err = f.search(object, left, false)
			}
			if err != nil && !isLost(err) {
				return nil, err
			}
			lost = append(lost, left...)
		}
	}
	return lost, nil
}
