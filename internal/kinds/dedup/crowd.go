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

// crowd stores the set of each document that is in a dense group, and sends the shingles of a sample
// of them to be counted.
func (t task) crowd() error {
	in, err := shortBands.dense.Open(t.Attempt, t.Index, 0)
	if err != nil {
		return err
	}
	defer in.Close()
	stored, sampled := sets.Sender(t.Attempt), sampledShingles.Sender(t.Attempt)
	var index exact.Index
	var count int64
	more := in.Next()
	store := func(c *documents.Cursor, shingles []uint64, marks exact.Marks) {
		set := index.CompactMarked(shingles, &marks)
		_, section := t.setSection(c.Doc)
		stored.SendWith(section, storedSet{rank: c.Rank(), marks: marks}, memory.Bytes(set))
		if c.Digest[0]%sampleRate == 0 {
			for _, shingle := range set {
				sampled.Send(t.Partition(shingle>>classBits), shingle>>classBits)
			}
		}
		count++
		more = in.Next()
	}

	c := t.newSketchCursor()
	if t.job.exact() {
		marker, shingler := t.newMarker(), &shingler{tokens: t.NewTokenizer(), width: t.Spec.Shingle}
		err = t.Reread(documents.Rereading{
			Next: func() (int64, bool) {
				for more {
					_, shingles := c.shinglesOf(in.Value())
					if shingles == nil || !c.MoveTo(in.Value()) {
						return in.Value(), c.Err() == nil
					}
					store(c.Cursor, shingles, exact.Marks{})
				}
				return 0, false
			},
			Use: func(c *documents.Cursor, record *corpus.Record) error {
				if err := marker.markAt(c, record); err != nil {
					return err
				}
				shingles, marks, digest := shingler.shingles(marker.markedText)
				if digest != c.Digest {
					return t.Changed(c.Doc)
				}
				store(c, shingles, marks)
				return nil
			},
			Skip: func(*documents.Cursor) { more = in.Next() },
		})
	} else {
		for more && c.MoveTo(in.Value()) && c.load() {
			store(c.Cursor, c.asSet(), exact.Marks{})
		}
	}
	t.Count(countDenseDocuments, count)
	return cmp.Or(in.Err(), err)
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
