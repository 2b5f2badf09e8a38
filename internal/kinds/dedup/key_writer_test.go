package dedup

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

// A sentKey is what a reader learns of a band key, apart from the key.
type sentKey struct {
	rank
	band uint64
}

// bucketsOf lists the members of each bucket, in an order that does not depend on the buckets' names.
func bucketsOf[K comparable](members map[K][]sentKey) []string {
	var buckets []string
	for bucket := range maps.Values(members) {
		buckets = append(buckets, fmt.Sprint(bucket))
	}
	slices.Sort(buckets)
	return buckets
}

// A keyRecorder gathers what keyWriters send, by section and key.
type keyRecorder struct {
	t        *testing.T
	firstOwn int64
	members  map[[3]uint64][]sentKey
}

func (r *keyRecorder) newWriter(layout *keyLayout, memory int64, outerSection int) *keyWriter {
	return newKeyWriter(layout, memory, r.firstOwn, func(section int, b batch) {
		list := layout.unpack(nil, b)
		for i := 0; i < len(list.words); i += layout.stride() {
			key, of := layout.key(list.words[i]), layout.rankAt(list, i)
			if (of.Doc < r.firstOwn) != (b.base < r.firstOwn) {
				r.t.Fatalf("document %d is in a batch from %d on, and the job's own start at %d", of.Doc, b.base, r.firstOwn)
			}
			name := [3]uint64{uint64(outerSection), uint64(section), key}
			r.members[name] = append(r.members[name], sentKey{of, layout.band(key)})
		}
	})
}

func TestKeysMeetExactlyIfTheirHashesAreEqual(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 1))
		oneOf := func(values ...int) int { return values[random.IntN(len(values))] }
		bands, sections := oneOf(1, 2, 21, 32, 300), oneOf(1, 2, 3, 7, 64, 127, 1792)
		length := hashBits(int64(oneOf(1, 1e7, 1e9, 1<<40)), bands)
		whole := keyLayout{bandBits: bandBits(bands), keyBits: length + bandBits(bands), hasKeepKeys: seed%2 == 0}
		layout, memory := whole.divide(sections, sections/bands), int64(oneOf(0, 1<<20))

		// Neighbouring hashes are the hardest to keep apart.
		unit := uint64(1) << (64 - length)
		centres := []uint64{0, random.Uint64(), ^uint64(0) / uint64(sections)}
		direct := &keyRecorder{t, random.Int64N(1 << 20), map[[3]uint64][]sentKey{}}
		divided := &keyRecorder{t, direct.firstOwn, map[[3]uint64][]sentKey{}}
		finer, finerWriters := layout.divide(oneOf(2, 5), 1), map[int]*keyWriter{}
		writers := []*keyWriter{direct.newWriter(layout, memory, 0), newKeyWriter(layout, memory, direct.firstOwn, func(section int, b batch) {
			if finerWriters[section] == nil {
				finerWriters[section] = divided.newWriter(finer, memory, section)
			}
			finerWriters[section].addList(layout, layout.unpack(nil, b))
		})}

		want := map[[2]uint64][]sentKey{}
		var of rank
		for range 3000/bands + 20 {
			of.Doc += int64(oneOf(1, 1, 1, 1, 2, 40, 300, maxOffset, maxOffset+1))
			if layout.hasKeepKeys {
				of.Key = random.Uint64()
			}
			hashes := make([]uint64, bands)
			for band := range hashes {
				hashes[band] = centres[random.IntN(len(centres))] + uint64(random.IntN(9)-4)*unit ^ random.Uint64N(unit)
				name := [2]uint64{uint64(band), hashes[band] / unit}
				want[name] = append(want[name], sentKey{of, uint64(band)})
			}
			for _, w := range writers {
				w.add(of, hashes, 0)
			}
		}
		for _, w := range writers {
			w.flushAll()
		}
		for _, w := range finerWriters {
			w.flushAll()
		}
		if !slices.Equal(bucketsOf(direct.members), bucketsOf(want)) {
			t.Fatalf("seed %d: %+v gives other buckets than the hashes do", seed, *layout)
		}
		if !slices.Equal(bucketsOf(divided.members), bucketsOf(want)) {
			t.Fatalf("seed %d: %+v gives other buckets once it is divided as %+v", seed, *layout, *finer)
		}
	}
}

func TestHashesGrowWithTheJob(t *testing.T) {
	for documents, want := range map[int64]int{1: 32, 1e6: 32, 1e7: 35, 1e9: 42, 1e10: 43} {
		if got := hashBits(documents, 21); got != want {
			t.Errorf("%d documents get hashes of %d bits, want %d", documents, got, want)
		}
	}
}
