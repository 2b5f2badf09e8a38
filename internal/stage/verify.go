package stage

import (
	"encoding/binary"

	"github.com/minwise/minwise/internal/exact"
	"github.com/minwise/minwise/internal/shuffle"
)

// A verifier holds the sets of one route. They arrive in rank order, each after the
// list of earlier documents that it is to be compared with.
type verifier struct {
	*task
	sets    *exact.Shelf
	ranks   []rank // by place on the shelf
	places  map[int64]int32
	listed  []int32 // the last document that listed each place, counted from 1
	serial  int32
	earlier []int32
	matches []exact.Match
}

// verify computes the exact resemblance of candidate pairs.
func (t *task) verify() error {
	in, err := t.sorted(t.index, candidates, sets)
	v := &verifier{task: t, sets: exact.NewShelf(t.spec.Threshold, t.space.Share(4))}
	defer v.sets.Close()
	for route := ^uint64(0); err == nil && in.more; in.advance() {
		f := in.Record()
		if next := f.Fixed(keySize); next != route {
			route = next
			v.reset()
		}
		if b := takeRank(&f); f.Uint() == kindCandidates {
			v.list(f)
		} else {
			err = v.compare(b, f.Uint() == 1, f)
		}
	}
	t.count("intersected", v.sets.Intersected)
	return err
}

func (v *verifier) reset() {
	v.sets.Reset()
	// Clearing a map takes as long as it ever was large.
	if v.places == nil || len(v.places) > 64 {
		v.places = map[int64]int32{}
	}
	clear(v.places)
	v.ranks, v.listed, v.serial = v.ranks[:0], v.listed[:0], 1
}

func (v *verifier) list(f shuffle.Fields) {
	for doc := int64(0); len(f) > 0; {
		step, n := binary.Varint(f)
		doc, f = doc+step, f[n:]
		// Only a document of an earlier run whose text is lost has no set.
		if place, ok := v.places[doc]; ok && v.listed[place] != v.serial {
			v.listed[place], v.earlier = v.serial, append(v.earlier, place)
		}
	}
}

func (v *verifier) compare(b rank, isEarlier bool, shingles []byte) (err error) {
	v.sets.Load(shingles)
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
	v.places[b.doc] = int32(len(v.ranks))
	v.ranks, v.listed = append(v.ranks, b), append(v.listed, 0)
	return v.sets.Keep()
}
