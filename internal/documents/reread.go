package documents

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/storage"
)

// CountUnverifiable counts, in any stage, the documents of earlier runs whose text is lost.
const CountUnverifiable = "unverifiable"

// A Rereading is a list of documents whose text is wanted again, in order of number.
type Rereading struct {
	// Next returns the next document, without moving on.
	Next func() (doc int64, ok bool)
	// Use takes that document's record, and moves on. The cursor stands on the document.
	Use func(c *Cursor, record *corpus.Record) error
	// Skip moves on without the text, which only a document of a series' earlier run can lack.
	Skip func(c *Cursor)
	// Tokenizer, if set, holds the document's tokens during Use, and they are checked against its
	// digest. Without one that check is left to the user of the text.
	Tokenizer *Tokenizer
}

type rereader struct {
	*Task
	Rereading
	c       *Cursor
	reader  *corpus.Reader
	checker *Tokenizer
	err     error // of Use

	cached      *engine.Reader[cachedRecord]
	cachedShard int
	record      corpus.Record
	cut         []byte
}

// Reread finds the text of some documents, in the work files or the input.
func (t *Task) Reread(wanted Rereading) error {
	if _, ok := wanted.Next(); !ok {
		return nil
	}
	return t.newRereader().read(wanted)
}

// newRereader returns a rereader that lasts as long as the task, and only moves forward.
func (t *Task) newRereader() *rereader {
	r := &rereader{Task: t, c: t.NewCursor(), reader: t.newReader(), checker: t.NewTokenizer()}
	t.Defer(func() error {
		r.closeCached()
		return nil
	})
	return r
}

func (r *rereader) read(wanted Rereading) (err error) {
	r.Rereading = wanted
	r.checker = cmp.Or(wanted.Tokenizer, r.checker)
	for err == nil && r.next() {
		switch {
		case r.c.cached:
			err = r.readCached()
		case r.Map.IsEarlier(r.c.Doc):
			err = r.readEarlier(r.c.Source())
		default:
			err = ExplainChange(r.readInPlace(r.c.Source()))
		}
		err = cmp.Or(r.err, err)
	}
	return cmp.Or(err, r.c.err)
}

func (r *rereader) next() bool {
	doc, ok := r.Next()
	return ok && r.c.MoveTo(doc)
}

// offer passes a text on, unless it is not the wanted document's. That of an earlier result is
// always checked here, since it may have to be sought elsewhere.
func (r *rereader) offer(record *corpus.Record) bool {
	if len(r.c.cuts) > 0 {
		r.cut = corpus.ApplyCuts(r.cut[:0], record.Text, r.c.cuts)
		record.Text, record.Turns = r.cut, nil
	}
	if int64(len(record.Text)) != r.c.Bytes {
		return false
	}
	if r.Tokenizer != nil || r.Map.IsEarlier(r.c.Doc) {
		r.checker.Read(record.Text)
		if r.checker.Sum() != r.c.Digest {
			return false
		}
	}
	r.err = r.Use(r.c, record)
	return true
}

func (r *rereader) readCached() (err error) {
	if r.cached == nil || r.cachedShard != r.c.Shard {
		r.closeCached()
		r.cachedShard = r.c.Shard
		r.cached, err = cachedRecords.Open(r.Attempt, r.c.shard().index, 0)
		if err != nil {
			return err
		}
	}
	for r.cached.Next() {
		if cached := r.cached.Value(); cached.place == r.c.Place() {
			decodeRecord(cached.content, &r.record)
			if r.offer(&r.record) {
				return nil
			}
		}
	}
	return cmp.Or(r.cached.Err(), errFewerDocuments)
}

func (r *rereader) closeCached() {
	if r.cached != nil {
		_ = r.cached.Close() // checksums vouch for what was read
		r.cached = nil
	}
}

// readInPlace finds the wanted documents of a piece in the rows where they were.
func (r *rereader) readInPlace(piece plan.Piece) error {
	return r.readPiece(piece.Piece, math.MaxInt64, func(row int64) bool { return row == r.c.Row })
}

// readAlone reads the wanted documents of a piece one by one if they have positions in a local file,
// and is otherwise readInPlace. In a remote store each document would cost a request.
func (r *rereader) readAlone(piece plan.Piece) error {
	if location.IsRemote(piece.Name) {
		return r.readInPlace(piece)
	}
	file := &objects.SparseStore{Store: r.Store}
	defer file.Close() // digests vouch for what was read
	r.resetReader(file, piece.Name)
	for shard, index := r.c.Shard, r.c.Piece; r.pendingIn(shard, index); {
		if r.c.At.Row == 0 || r.c.At.InGroup {
			return r.readInPlace(piece)
		}
		found, err := r.reader.ReadAt(r.Ctx, piece.Object, r.c.At, r.c.Bytes, r.offer)
		if err != nil {
			return err
		}
		if !found {
			return r.readInPlace(piece)
		}
	}
	return nil
}

// resetReader prepares to read the cursor's document from the named object.
func (r *rereader) resetReader(store storage.Store, name string) {
	origin := r.c.shard().origin.plan
	r.reader.Reset(store, origin.ReadingOf(r.c.Source(), name))
	r.reader.Extractor = origin.Extractor
}

// search finds the wanted documents of a piece, in their order, anywhere in another object.
func (r *rereader) search(name string, end int64) error {
	object, err := r.Store.Stat(r.Ctx, name)
	if err != nil {
		return err
	}
	return r.readPiece(corpus.Piece{Object: object}, end, nil)
}

// pendingIn reports whether the next wanted document is in the given piece.
func (r *rereader) pendingIn(shard, piece int) bool {
	return r.err == nil && r.next() && r.c.Shard == shard && r.c.Piece == piece
}

// readPiece reads until no document of the cursor's piece is wanted any more, before the document end.
func (r *rereader) readPiece(from corpus.Piece, end int64, want func(row int64) bool) error {
	if r.c.err != nil {
		return r.c.err
	}
	shard, piece := r.c.Shard, r.c.Piece
	r.resetReader(r.Store, from.Name)
	pending := func() bool { return r.pendingIn(shard, piece) && !r.c.cached && r.c.Doc < end }
	_, err := r.reader.Read(r.Ctx, from, corpus.Visitor{
		Want: want, Reject: func(int64, error) {},
		Document: func(_ int64, record *corpus.Record) error {
			found := r.offer(record)
			if !found && want != nil || !pending() {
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

// searchKept finds the wanted documents of a piece in one file of their result's kept/ folder.
func (r *rereader) searchKept(piece plan.Piece) (name string, err error) {
	o := r.c.shard().origin
	name, end := o.plan.KeptFile(o.manifest, piece, r.c.Doc-o.first)
	return name, r.search(name, o.first+end)
}

func isLost(err error) bool {
	return errors.Is(err, storage.ErrChanged) || errors.Is(err, fs.ErrNotExist)
}

// readEarlier finds the text of an earlier result's documents. Wherever it comes from, its
// digest proves that it is theirs.
func (r *rereader) readEarlier(piece plan.Piece) (err error) {
	o := r.c.shard().origin
	name, moved := r.relocated(piece.Name)
	switch {
	case o.fromKept:
		name, err = r.searchKept(piece)
	case moved:
		err = r.search(name, math.MaxInt64)
	default:
		err = r.readAlone(piece)
	}
	// A kept/ with cuts cannot stand in for the input.
	if isLost(err) && r.Spec.Incremental && o.plan.Spec.WriteKept && !o.plan.Cuts {
		name, err = r.searchKept(piece)
	} else if r.Spec.Incremental && (errors.Is(err, storage.ErrChanged) || isLost(err) && o.plan.Spec.WriteKept) {
		// A series takes a replaced object as new input, so it cannot stop here. What the new
		// version no longer holds proves nothing, and removes nothing.
		err = r.search(name, math.MaxInt64)
		if isLost(err) {
			r.skipPiece(name)
			return nil
		}
	}
	if !isLost(err) {
		return err
	}
	ways := "--relocate OLD=NEW if it has moved"
	if o.plan.Spec.WriteKept && !o.fromKept && !r.Spec.Incremental {
		ways += fmt.Sprintf(", --against %s/kept to read that result's own copy", o.plan.Spec.Out)
	}
	return &lostError{fmt.Sprintf("exact verification needs documents of the earlier result %s, but %s is gone or has changed: "+
		"pass %s, or --verify sketch (with --overwrite, outside a series) to decide without proof", o.plan.Spec.Out, name, ways)}
}

func (r *rereader) skipPiece(name string) {
	r.Note(CountUnverifiable, name)
	for shard, piece := r.c.Shard, r.c.Piece; r.pendingIn(shard, piece); {
		r.Count(CountUnverifiable, 1)
		r.Skip(r.c)
	}
}

func (r *rereader) relocated(name string) (string, bool) {
	for _, move := range r.Spec.Relocate {
		from, to, _ := location.CutMove(move)
		rest, ok := location.Relative(from, location.Public(name))
		switch {
		case ok && rest == "":
			return to, true
		case ok:
			return location.Join(to, rest), true
		}
	}
	return name, false
}

// A lostError says that an earlier result's text cannot be found.
type lostError struct{ message string }

func (e *lostError) Error() string { return e.message }

func (*lostError) Unwrap() error { return storage.ErrChanged }

// Changed returns the error for a document that was not read again as it was at first, though
// its object has kept its version.
func (t *Task) Changed(doc int64) error {
	c := t.NewCursor()
	if !c.MoveTo(doc) {
		return c.err
	}
	return ExplainChange(fmt.Errorf("%s %w", c.Source().Name, storage.ErrChanged))
}
