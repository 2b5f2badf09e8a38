package stage

import (
	"encoding/binary"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/shuffle"
	"github.com/minwise/minwise/internal/words"
)

// keySize makes a chance collision in one band happen about once in 2^48 pairs.
// Screening drops those.
const keySize = 6

// band sends each document that stands for itself to one bucket in every band.
func (t *task) band() error {
	copied, err := t.sorted(t.index, copies)
	if err != nil {
		return err
	}
	c, buffer := t.newSketchCursor(), make([]uint32, t.spec.Hashes)
	from, to := t.corpus.shardRange(t.index)
	var tail shuffle.Record
	for doc := t.corpus.starts[from]; doc < t.corpus.starts[to] && c.seek(doc); doc++ {
		if copied.startsWith(doc) {
			copied.advance()
			continue
		}
		if c.tokens == 0 || c.removed {
			continue
		}
		values, size := words.Bytes(c.values(buffer)), 4*t.spec.Rows
		tail = c.rank().append(tail[:0])
		for band := range t.spec.Bands {
			key := xxh3.Hash(values[band*size:][:size]) >> (64 - 8*keySize)
			t.emit(bandKeys, t.partition(key), append(t.record.Fixed(key, keySize).Uint(uint64(band)), tail...))
		}
	}
	return c.close()
}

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
	in, err := t.sorted(t.index, bandKeys)
	var bucket [2]uint64 // key and band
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
				t.emit(memberships, t.corpus.rangeOf(doc), cohort{docs[0], slice}.append(t.record.Int(doc)).Uint(bucket[1]))
			}
		}
	}
	for ; in.more; in.advance() {
		f := in.Record()
		key := binary.BigEndian.Uint64(f) >> (64 - 8*keySize)
		f = f[keySize:]
		if next := [2]uint64{key, f.Uint()}; next != bucket {
			flush()
			bucket, slice, docs = next, 0, docs[:0]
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
	return err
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
