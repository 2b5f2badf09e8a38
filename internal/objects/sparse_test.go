package objects_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/store/meter"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/storage"
)

// A streamingStore hides that its files can skip, as a remote store's objects cannot.
type streamingStore struct{ storage.Store }

func (s streamingStore) Open(ctx context.Context, object storage.Object, offset, length int64) (io.ReadCloser, error) {
	in, err := s.Store.Open(ctx, object, offset, length)
	return struct{ io.ReadCloser }{in}, err
}

func TestSparseRangesAreThoseOfTheObject(t *testing.T) {
	data := make([]byte, 12<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	object := storage.Object{Name: Write(t, t.TempDir()+"/data", data)}
	for _, store := range []storage.Store{Store(t), streamingStore{Store(t)}} {
		for seed, widestStep := range []int{8 << 10, 64 << 10, 8 << 20} {
			rng, r := rand.New(rand.NewPCG(1, uint64(seed))), objects.NewSparseReader(t.Context(), store, object)
			for offset := 0; offset < len(data); offset += rng.IntN(widestStep >> rng.IntN(8)) {
				size := min(1+rng.IntN(2000), len(data)-offset)
				got, err := r.Range(int64(offset), size)
				if err != nil || !bytes.Equal(got, data[offset:][:size]) {
					t.Fatalf("%d bytes at %d are wrong: %v", size, offset, err)
				}
			}
			if _, err := r.Range(int64(len(data)-1), 2); !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Errorf("a range past the end gave %v", err)
			}
			Must(t, r.Close())
		}
	}
}

func TestDistantRangesOfAFileAreReadAlone(t *testing.T) {
	var traffic meter.Meter
	object := storage.Object{Name: Write(t, t.TempDir()+"/data", make([]byte, 1<<20))}
	r := objects.NewSparseReader(meter.With(t.Context(), &traffic), Store(t), object)
	defer r.Close()
	for i := range int64(10) {
		_, err := r.Range(100_000*i, 512)
		Must(t, err)
	}
	if traffic.BytesRead.Load() != 5120 || traffic.Requests.Load() != 1 {
		t.Errorf("it read %d bytes in %d requests", traffic.BytesRead.Load(), traffic.Requests.Load())
	}
}

func TestASparseStoreOpensAFileOnceForRangesInOrder(t *testing.T) {
	var traffic meter.Meter
	ctx, store := meter.With(t.Context(), &traffic), &objects.SparseStore{Store: Store(t)}
	defer store.Close()
	first, second := storage.Object{Name: Write(t, t.TempDir()+"/1", "abcdefgh")}, storage.Object{Name: Write(t, t.TempDir()+"/2", "ABCDEFGH")}
	var got []byte
	for _, r := range []struct {
		object storage.Object
		offset int64
	}{{first, 0}, {first, 1}, {first, 6}, {first, 2}, {second, 4}} {
		var pair [2]byte
		Must(t, objects.ReadRange(ctx, store, r.object, pair[:], r.offset))
		got = append(got, pair[:]...)
	}
	if string(got) != "abbcghcdEF" || traffic.Requests.Load() != 3 {
		t.Errorf("it read %q in %d requests", got, traffic.Requests.Load())
	}
}
