package stage

import (
	"encoding/binary"

	"github.com/minwise/minwise/internal/engine/shuffle"
)

const (
	// maxBucket is the largest bucket whose members are all compared. The page
	// templates of the manuals corpus fill buckets of up to 3,500.
	maxBucket = 8192
	// representatives is how many of a dense bucket's first members the others meet.
	representatives = 4
)

// A cohort is the buckets that start with the same document. They mostly have the
// same members, so a signature travels once for all of them. A bucket over maxBucket
// is cut into slices, numbered from 1, that each start with its representatives.
type cohort struct{ first, slice int64 }

func (c cohort) append(r shuffle.Record) shuffle.Record { return r.Int(c.first).Int(c.slice) }

func takeCohort(f *shuffle.Fields) cohort { return cohort{f.Int(), f.Int()} }

// group finds the buckets with more than one member, and tells each member.
func (t *task) group() error {
	in, err := t.sharedKeys()
	if err != nil {
		return err
	}
	var bucket uint64
	var docs []int64
	var slice, buckets, dense int64
	flush := func() {
		// Earlier results come first, and are not compared with each other.
		if len(docs) < 2 || t.corpus.isEarlier(docs[len(docs)-1]) {
			return
		}
		buckets++
		for i, doc := range docs {
			if slice == 0 || i < representatives || !t.corpus.isEarlier(doc) {
				t.emit(memberships, t.corpus.rangeOf(doc), cohort{docs[0], slice}.append(t.record.Int(doc)).Uint(bucket&t.bandMask()))
			}
		}
	}
	for ; in.more; in.advance() {
		f := in.Record()
		key := binary.BigEndian.Uint64(f) >> (64 - 8*keySize)
		if f = f[keySize:]; key != bucket {
			flush()
			bucket, slice, docs = key, 0, docs[:0]
		}
		if len(docs) == maxBucket {
			if slice == 0 {
				slice, dense = 1, dense+1
			}
			flush()
			slice, docs = slice+1, docs[:representatives]
		}
		docs = append(docs, takeRank(&f).doc)
	}
	flush()
	t.count("buckets", buckets)
	t.count(countDense, dense)
	return nil
}

// gather sends each bucket member's signature to the cohorts that it is in.
func (t *task) gather() error {
	in, err := t.sorted(t.index, memberships)
	if err != nil {
		return err
	}
	c, buffer := t.newSketchCursor(), make([]uint32, t.spec.Hashes)
	var payload shuffle.Record
	var bands []int64
	for in.more && c.seek(in.first()) {
		payload = t.appendPayload(payload[:0], c.values(buffer))
		for in.startsWith(c.doc) {
			f := in.Record()
			_, to := f.Int(), takeCohort(&f)
			prefix := c.rank().append(to.append(t.record))
			for bands = bands[:0]; in.startsWith(c.doc); in.advance() {
				f := in.Record()
				if _, next := f.Int(), takeCohort(&f); next != to {
					break
				}
				bands = append(bands, f.Int())
			}
			record := prefix.Uint(uint64(len(bands)))
			for _, band := range bands {
				record = record.Int(band)
			}
			t.emitJoined(members, t.partition(uint64(to.first+to.slice<<40)), record, payload)
		}
	}
	return c.close()
}
