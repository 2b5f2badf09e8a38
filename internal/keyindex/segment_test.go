package keyindex

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/storage"
)

// newSegment stores sorted keys in one file, each with its place as its document.
func newSegment(t *testing.T, keys []Key, blocks int64) (s *Segment, file []byte) {
	store, err := storage.New(storage.Options{})
	if err != nil {
		t.Fatal(err)
	}
	s = &Segment{Runs: []Run{{Documents: int64(len(keys))}}, store: store, folder: t.TempDir()}
	var stored bytes.Buffer
	w, l, next := NewBlockWriter(&stored, "test"), newLayout(blocks, s.Runs), 0
	for number := range blocks {
		var block shuffle.Record
		for ; next < len(keys) && keys[next].Share(blocks) == number; next++ {
			block = block.Fixed(uint64(keys[next]-firstKey(number, blocks)), l.keySize).Fixed(uint64(next), l.docSize)
		}
		w.Add(block)
	}
	described, err := w.Finish()
	s.Files = []BlockFile{described}
	if err := errors.Join(err, os.WriteFile(keyFile(s.folder, 0), stored.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
	return s, stored.Bytes()
}

func TestLookupFindsEveryDocumentOfAKey(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, blocks := range []int64{1, 7, 300, 5000} {
		keys, asked := []Key{0, 1<<keyBits - 1}, []Key{0, 1<<keyBits - 1}
		for range 2000 {
			key := KeyOf(rng.Uint64())
			// A few keys have so many documents that they spoil a guess of another's place.
			keys = append(keys, slices.Repeat([]Key{key}, 1+rng.IntN(2)+rng.IntN(100)/99*500)...)
			asked = append(asked, key, key^1)
		}
		slices.Sort(keys)
		slices.Sort(asked)
		s, _ := newSegment(t, keys, blocks)
		var found []Key
		err := s.Lookup(t.Context(), slices.Compact(asked), func(key int, doc int64) bool {
			found = append(found, asked[key])
			return doc == int64(len(found)-1)
		})
		if err != nil || !slices.Equal(found, keys) {
			t.Errorf("in %d blocks it found %d of %d entries: %v", blocks, len(found), len(keys), err)
		}
	}
}

func TestAnyFlippedBitOfABlockOrItsEntryIsDamage(t *testing.T) {
	keys := []Key{KeyOf(1), KeyOf(2), KeyOf(3), KeyOf(4)}
	slices.Sort(keys)
	s, file := newSegment(t, keys, 2)
	for at := len(blockHeader); at < len(file); at++ {
		damaged := slices.Clone(file)
		damaged[at] ^= 2
		if err := os.WriteFile(keyFile(s.folder, 0), damaged, 0o600); err != nil {
			t.Fatal(err)
		}
		if err := s.Lookup(t.Context(), keys, func(int, int64) bool { return true }); !errors.Is(err, ErrDamaged) {
			t.Errorf("a flip at byte %d gave %v", at, err)
		}
	}
}
