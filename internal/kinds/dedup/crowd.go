package dedup

import (
	"cmp"
	"errors"

	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/kinds/dedup/exact"
	"github.com/minwise/minwise/internal/memory"
)

// One document in sampleRate of a dense group is counted to tell how frequent its shingles are.
const sampleRate = 24

const countDenseDocuments = "documents"

// setSections is how many sections a crowd task stores its sets in, by document, so that one
// set can be found without reading many.
func (j *dedupJob) setSections() int {
	return min(max(64*j.Plan.AllShards()/j.Plan.Partitions, 1), 1024)
}

func (t task) setSection(doc int64) (writer, section int) {
	writer = t.Map.RangeOf(doc)
	from, to := t.Map.Range(writer)
	return writer, int((doc - from) * int64(t.job.setSections()) / (to - from))
}

// A crowder is the state of one crowd task.
type crowder struct {
	task
	in *engine.Reader[int64]
	// more says that in stands on a document.
	more     bool
	sketches *sketchCursor
	marker   *marker
	shingler shingler
	index    exact.Index
	stored   *engine.Sender[storedSet]
	sampled  *engine.Sender[uint64]
	count    int64
}

// crowd stores the set of each document that is in a dense group, and sends the shingles of a sample
// of them to be counted.
func (t task) crowd() error {
	in, err := shortBands.dense.Open(t.Attempt, t.Index, 0)
	if err != nil {
		return err
	}
	defer in.Close()
	w := &crowder{
		task: t, in: in, more: in.Next(), sketches: t.newSketchCursor(), marker: t.newMarker(),
		shingler: shingler{tokens: t.NewTokenizer(), width: t.Spec.Shingle}, stored: sets.Sender(t.Attempt), sampled: sampledShingles.Sender(t.Attempt),
	}
	if t.job.exact() {
		err = t.Reread(documents.Rereading{Next: w.next, Use: w.storeRecord, Skip: func(*documents.Cursor) { w.more = in.Next() }})
	} else {
		for c := w.sketches; w.more && c.MoveTo(in.Value()) && c.load(); {
			w.store(c.Cursor, c.asSet(), exact.Marks{})
		}
	}
	t.Count(countDenseDocuments, w.count)
	return cmp.Or(in.Err(), err)
}

// next stores sets, up to a document that has to be read again.
func (w *crowder) next() (doc int64, ok bool) {
	for c := w.sketches; w.more && c.Err() == nil; {
		doc = w.in.Value()
		switch _, shingles, reference := c.standIn(doc); {
		case shingles != nil && c.MoveTo(doc):
			w.store(c.Cursor, shingles, exact.Marks{})
		case reference != nil:
			c.Fail(w.storeReferenced(c.Cursor, reference))
		default:
			return doc, c.Err() == nil
		}
	}
	return 0, false
}

func (w *crowder) storeReferenced(c *documents.Cursor, reference []byte) error {
	text, err := w.sketches.references.Follow(reference)
	if err != nil {
		return err
	}
	return w.storeText(c, markedText{text: text})
}

func (w *crowder) storeRecord(c *documents.Cursor, record *corpus.Record) error {
	if err := w.marker.markAt(c, record); err != nil {
		return err
	}
	return w.storeText(c, w.marker.markedText)
}

func (w *crowder) storeText(c *documents.Cursor, text markedText) error {
	shingles, marks, digest := w.shingler.shingles(text)
	if digest != c.Digest {
		return w.Changed(c.Doc)
	}
	w.store(c, shingles, marks)
	return nil
}

// store takes the shingles of the cursor's document, and moves on.
func (w *crowder) store(c *documents.Cursor, shingles []uint64, marks exact.Marks) {
	set := w.index.CompactMarked(shingles, &marks)
	_, section := w.setSection(c.Doc)
	w.stored.SendWith(section, storedSet{rank: c.Rank(), marks: marks}, memory.Bytes(set))
	if c.Digest[0]%sampleRate == 0 {
		for _, shingle := range set {
			w.sampled.Send(w.Partition(shingle>>classBits), shingle>>classBits)
		}
	}
	w.count++
	w.more = w.in.Next()
}

// A setFinder reads stored sets. It is quickest in order of document.
type setFinder struct {
	t               task
	in              *engine.Reader[storedSet]
	writer, section int
	last            int64 // the document at which in stands
	// lastWanted, if not negative, lets one request serve all the sections up to that document.
	lastWanted int64
}

// newSetFinder returns a finder that lasts as long as the task. If sets will be asked for in
// order, end is the document after the last one, and else 0.
func (t task) newSetFinder(end int64) *setFinder {
	f := &setFinder{t: t, lastWanted: end - 1}
	t.Defer(func() error {
		f.close()
		return nil
	})
	return f
}

var errNoSet = errors.New("the set of a document in a crowd is missing")

// find returns a set, which lasts until the next call.
func (f *setFinder) find(doc int64) (_ storedSet, err error) {
	writer, section := f.t.setSection(doc)
	if f.in == nil || writer != f.writer || section > f.section || doc <= f.last {
		f.close()
		f.writer, f.section = writer, section
		if f.lastWanted >= 0 {
			_, writerEnd := f.t.Map.Range(writer)
			_, f.section = f.t.setSection(min(f.lastWanted, writerEnd-1))
		}
		f.in, err = sets.OpenRange(f.t.Attempt, writer, section, f.section+1)
		if err != nil {
			return storedSet{}, err
		}
	}
	f.last = doc
	for f.in.Next() {
		if set := f.in.Value(); set.rank.Doc == doc {
			return set, nil
		}
	}
	return storedSet{}, cmp.Or(f.in.Err(), errNoSet)
}

func (f *setFinder) close() {
	if f.in != nil {
		_ = f.in.Close() // checksums vouch for what was read
		f.in = nil
	}
}
