package stage

import (
	"cmp"
	"encoding/binary"
	"fmt"

	"github.com/minwise/minwise/internal/dedup/exact"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/storage"
)

// A verifier holds the sets of one route. They arrive in rank order, each after the
// list of earlier documents that it is to be compared with.
type verifier struct {
	*task
	reader *textReader
	sets   *exact.Shelf
	ranks  []rank // by place on the shelf
	// places is a hash table of the documents on the shelf. A Go map took a twentieth of
	// this stage's time.
	places  []place
	serial  int32 // of the document that is arriving, from 1
	earlier []int32
	matches []exact.Match
}

type place struct {
	doc    int64 // plus 1
	place  int32
	listed int32 // the serial of the last document to list this one
}

// verify computes the exact resemblance of candidate pairs.
func (t *task) verify() error {
	in, err := t.sorted(t.index, candidates, texts)
	v := &verifier{task: t, reader: t.newTextReader(*t.spec), sets: exact.NewShelf(t.spec.Threshold, t.space.Share(4))}
	defer textReaders.Put(v.reader)
	defer v.sets.Close()
	for route := ^uint64(0); err == nil && in.more; in.advance() {
		f := in.Record()
		if next := f.Fixed(keySize); next != route {
			route, v.ranks, v.places, v.serial = next, v.ranks[:0], zeroed(v.places, 16), 1
			v.sets.Reset()
		}
		if b := takeRank(&f); f.Uint() == kindCandidates {
			v.list(f)
		} else {
			err = v.receiveText(b, f)
		}
	}
	t.count("intersected", v.sets.Intersected)
	return err
}

// find returns a document's slot, or the empty one where it would go.
func (v *verifier) find(doc int64) *place {
	for i := uint64(doc) * 0x9e3779b97f4a7c15 >> 32; ; i++ {
		if p := &v.places[i&uint64(len(v.places)-1)]; p.doc == doc+1 || p.doc == 0 {
			return p
		}
	}
}

func (v *verifier) shelve(b rank) error {
	first := len(v.ranks)
	if v.ranks = append(v.ranks, b); 4*len(v.ranks) > len(v.places) {
		v.places, first = zeroed(v.places, 2*len(v.places)), 0
	}
	for i := first; i < len(v.ranks); i++ {
		*v.find(v.ranks[i].doc) = place{doc: v.ranks[i].doc + 1, place: int32(i)}
	}
	return v.sets.Keep()
}

func (v *verifier) list(f shuffle.Fields) {
	for doc := int64(0); len(f) > 0; {
		step, n := binary.Varint(f)
		doc, f = doc+step, f[n:]
		// Only a document of an earlier run whose text is lost has no set.
		if p := v.find(doc); p.doc != 0 && p.listed != v.serial {
			p.listed, v.earlier = v.serial, append(v.earlier, p.place)
		}
	}
}

func (v *verifier) receiveText(b rank, f shuffle.Fields) error {
	r, at, size, isEarlier, digest := v.reader, int(f.Uint()), int(f.Uint()), f.Uint() == 1, [16]byte(f.Take(16))
	if size > maxText {
		if r.joined = append(memory.Grow(r.joined[:at], size-at), f...); len(r.joined) < size {
			return nil
		}
		f = r.joined
	}
	if r.tokenise(f); r.digest() != digest {
		return v.changed(b.doc)
	}
	v.sets.Load(text.Shingles(r.tokens, v.spec.Shingle))
	return v.compare(b, isEarlier)
}

// changed returns the error for a document that was not read again as it was sketched,
// though its object has kept its version.
func (v *verifier) changed(doc int64) error {
	c, name := v.newCursor(), ""
	if c.seek(doc) {
		name = c.source().Name
	}
	return cmp.Or(c.close(), explainChange(fmt.Errorf("%s %w", name, storage.ErrChanged)))
}

func (v *verifier) compare(b rank, isEarlier bool) (err error) {
	if v.matches, err = v.sets.Match(v.matches[:0], v.earlier, *v.spec.MaxPairs); err != nil {
		return err
	}
	if len(v.matches) > 0 {
		record := v.record.Int(b.doc).Uint(kindMatches)
		for _, m := range v.matches {
			record = v.ranks[m.Place].append(record).Float(m.Resemblance)
		}
		v.emit(verified, v.corpus.rangeOf(b.doc), record)
	}
	if v.earlier, v.serial = v.earlier[:0], v.serial+1; !isEarlier {
		return nil
	}
	return v.shelve(b)
}
