package stage

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

// A rereader is the state of one shingle task. Its cursor stands on the next
// document that is wanted.
type rereader struct {
	*task
	in     *stream
	c      *cursor
	reader *textReader
	routes []request
	sent   int64
}

type request struct{ route, isEarlier uint64 }

// shingle reads a shard's candidates again, and sends verify their text.
// It also writes the shard's sketches, which the disk takes while it reads.
func (t *task) shingle() error {
	if first := t.ownShard(0); t.index >= first {
		if err := t.writeSketches(t.index - first); err != nil {
			return err
		}
		if err := t.startPublishing(); err != nil {
			return err
		}
	}
	in, err := t.sorted(t.index, wanted)
	if err != nil || !in.more {
		return err
	}
	r := &rereader{task: t, in: in, c: t.newCursor()}
	spec := t.corpus.shards[t.index].origin.plan.Spec
	spec.Keep = "first" // its field is not needed again
	r.reader = t.newTextReader(spec)
	defer textReaders.Put(r.reader)
	for err == nil && r.next() {
		if piece := r.c.source(); r.c.shard.origin.manifest == nil {
			err = explainChange(r.readInPlace(piece))
		} else {
			err = r.readEarlier(piece)
		}
	}
	t.count("documents", r.sent)
	return cmp.Or(r.c.close(), err)
}

func (r *rereader) next() bool { return r.in.more && r.c.seek(r.in.first()) }

func explainChange(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w, so it %w", err, storage.ErrChanged)
	}
	if errors.Is(err, storage.ErrChanged) {
		return fmt.Errorf("%w: once the input is at rest, run the job again with --overwrite", err)
	}
	return err
}

// maxText is the most text in one record, so that the shuffle's pooled buffers serve it.
const maxText = 48 << 10

// send passes utf8 on, unless it is not the wanted document's text. Verify checks the
// digest in any case; an earlier result's text may have to be sought elsewhere first.
func (r *rereader) send(utf8 []byte) bool {
	if int64(len(utf8)) != r.c.bytes {
		return false
	}
	if r.corpus.isEarlier(r.c.doc) {
		if r.reader.tokenise(utf8); r.reader.digest() != r.c.digest {
			return false
		}
	}
	r.routes = r.routes[:0]
	for r.sent++; r.in.startsWith(r.c.doc); r.in.advance() {
		// The requests for one route are sorted, so the last tells whether any needs
		// the document for later ones.
		f := r.in.Record()
		_, route, isEarlier := f.Int(), f.Fixed(keySize), f.Uint()
		if n := len(r.routes); n > 0 && r.routes[n-1].route == route {
			r.routes = r.routes[:n-1]
		}
		r.routes = append(r.routes, request{route, isEarlier})
	}
	for _, to := range r.routes {
		for at := 0; at < len(utf8); at += maxText {
			head := r.c.rank().append(r.record.Fixed(to.route, keySize)).Uint(kindText).Uint(uint64(at)).Uint(uint64(len(utf8))).Uint(to.isEarlier)
			r.emitJoined(texts, r.partition(to.route), append(head, r.c.digest[:]...), utf8[at:min(at+maxText, len(utf8))])
		}
	}
	return true
}

// readInPlace sends the wanted documents of a piece from the rows where they were.
func (r *rereader) readInPlace(piece plan.Piece) error {
	return r.readWhile(piece.Piece, r.c.piece, func(row int64) bool { return row == r.c.row })
}

// readWhile reads until no document of the shard's piece is wanted any more. With
// want it looks at those rows only, and otherwise for the documents in their order.
func (r *rereader) readWhile(from corpus.Piece, piece int, want func(int64) bool) error {
	pending := func() bool { return r.next() && r.c.piece == piece }
	_, err := r.reader.Read(r.ctx, from, corpus.Visitor{
		Want: want, Reject: func(int64, error) {},
		Document: func(_ int64, record *corpus.Record) error {
			if sent := r.send(record.Text); !sent && want != nil || !pending() {
				return fs.SkipAll
			}
			return nil
		},
	})
	if err == nil && pending() {
		return fmt.Errorf("%s %w", from.Name, storage.ErrChanged)
	}
	return err
}

// readEarlier finds the text of an earlier result's documents. Wherever it comes
// from, its digest proves that it is theirs.
func (r *rereader) readEarlier(piece plan.Piece) error {
	o, index := r.c.shard.origin, r.c.piece
	search := func(name string) error {
		object, err := r.store.Stat(r.ctx, name)
		if err != nil {
			return err
		}
		return r.readWhile(corpus.Piece{Object: object}, index, nil)
	}
	lost := func(err error) bool { return errors.Is(err, storage.ErrChanged) || errors.Is(err, fs.ErrNotExist) }

	var err error
	name, moved := r.relocated(piece.Name)
	switch {
	case o.fromKept:
		name = o.plan.KeptName(piece)
		err = search(name)
	case moved:
		err = search(name)
	default:
		err = r.readInPlace(piece)
	}
	if lost(err) && r.spec.Incremental && o.plan.Spec.WriteKept {
		name = o.plan.KeptName(piece)
		err = search(name)
	} else if errors.Is(err, storage.ErrChanged) && r.spec.Incremental {
		// A series takes a replaced object as new input, so it cannot stop here. What
		// the new version no longer holds proves nothing, and removes nothing.
		if err = search(name); errors.Is(err, storage.ErrChanged) {
			r.skipPiece(index, name)
			return nil
		}
	}
	if !lost(err) {
		return err
	}
	ways := "--relocate OLD=NEW if it has moved"
	if o.plan.Spec.WriteKept && !o.fromKept && !r.spec.Incremental {
		ways += fmt.Sprintf(", --against %s/kept to read that result's own copy", o.plan.Spec.Out)
	}
	return &lostError{fmt.Sprintf("exact verification needs documents of the earlier result %s, but %s is gone or has changed: "+
		"pass %s, or --verify sketch (with --overwrite, outside a series) to decide without proof", o.plan.Spec.Out, name, ways)}
}

func (r *rereader) skipPiece(piece int, name string) {
	for r.commit.Examples[countUnverifiable] = name; r.next() && r.c.piece == piece; r.count(countUnverifiable, 1) {
		for r.in.startsWith(r.c.doc) {
			r.in.advance()
		}
	}
}

func (t *task) relocated(name string) (string, bool) {
	for _, move := range t.spec.Relocate {
		from, to, _ := location.CutMove(move)
		if rest, ok := location.Relative(from, name); ok && rest == "" {
			return to, true
		} else if ok {
			return location.Join(to, rest), true
		}
	}
	return name, false
}

// A lostError says that an earlier result's text cannot be found.
type lostError struct{ message string }

func (e *lostError) Error() string { return e.message }

func (*lostError) Unwrap() error { return storage.ErrChanged }
