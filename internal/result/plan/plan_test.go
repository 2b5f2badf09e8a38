package plan

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"runtime"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A listingStore makes up the objects of a bucket, which no test machine could hold,
// and keeps the rest on disk. It notes the most memory that was in use.
type listingStore struct {
	storage.Store
	objects iter.Seq[storage.Object]
	peak    uint64
}

func (s *listingStore) weigh() {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	s.peak = max(s.peak, stats.HeapAlloc)
}

func (s *listingStore) Stat(ctx context.Context, name string) (storage.Object, error) {
	if location.IsS3(name) {
		return storage.Object{}, fs.ErrNotExist
	}
	s.weigh()
	return s.Store.Stat(ctx, name)
}

func (s *listingStore) Open(ctx context.Context, o storage.Object, offset, length int64) (io.ReadCloser, error) {
	if location.IsS3(o.Name) {
		return nil, fmt.Errorf("%s was read", o.Name)
	}
	return s.Store.Open(ctx, o, offset, length)
}

func (s *listingStore) Create(ctx context.Context, name string, d storage.Durability) (storage.Writer, error) {
	s.weigh()
	return s.Store.Create(ctx, name, d)
}

func (s *listingStore) List(ctx context.Context, folder string) iter.Seq2[storage.Object, error] {
	if !location.IsS3(folder) {
		return s.Store.List(ctx, folder)
	}
	return func(yield func(storage.Object, error) bool) {
		for object := range s.objects {
			if !yield(object, nil) {
				return
			}
		}
		s.weigh()
	}
}

func prepare(t *testing.T, spec job.Spec, objects iter.Seq[storage.Object]) (*Plan, *listingStore, []Piece) {
	t.Helper()
	files, _ := storage.New(storage.Options{})
	store := &listingStore{Store: files, objects: objects}
	spec.Inputs, spec.Out = []string{"s3://crawl"}, t.TempDir()
	p, _, err := Planner{Store: store, Space: shuffle.Space{Memory: 32 << 20, Dir: t.TempDir()}}.Prepare(t.Context(), spec)
	if err != nil {
		t.Fatal(err)
	}
	last, err := p.Pieces(t.Context(), store, p.Shards-1)
	if err != nil {
		t.Fatal(err)
	}
	return p, store, last
}

// Ten billion documents of 5 kB, compressed to a third.
func TestPlanAMillionObjectsInBoundedMemory(t *testing.T) {
	const n, size = 1_000_000, 16_666_667
	name := func(i int) string {
		return fmt.Sprintf("s3://crawl/snapshots/%03d/segments/%s/part-%07d.jsonl.zst", i/10000, strings.Repeat("0", 60), i)
	}
	p, store, last := prepare(t, job.Spec{WriteKept: true}, func(yield func(storage.Object) bool) {
		for i := 0; i < n && yield(storage.Object{Name: name(i), Size: size, Version: fmt.Sprintf("%032x", i)}); i++ {
		}
	})
	t.Logf("%d shards, %d partitions; a listing of %d bytes in %d bytes of memory", p.Shards, p.Partitions, p.Listing.Size, store.peak)
	if p.Objects != n || last[len(last)-1].Name != name(n-1) || p.Listing.Size < 200<<20 || store.peak > 64<<20 {
		t.Errorf("planned %d objects, ending in %v", p.Objects, last[len(last)-1])
	}
}

func TestTasksFillTheSlotsWhileRequestsStayCheap(t *testing.T) {
	for _, c := range []struct {
		out                       string
		weight                    int64
		slots, shards, partitions int
	}{
		{"/out", 1 << 20, 64, 1, 1}, {"/out", 4 << 30, 0, 64, 12}, {"/out", 4 << 30, 1, 32, 8}, {"/out", 4 << 30, 2, 32, 16},
		{"/out", 4 << 30, 16, 128, 64}, {"s3://out", 4 << 30, 16, 128, 16}, {"/out", 1 << 40, 1000, 4096, 86},
	} {
		planner := Planner{Slots: c.slots}
		p := &Plan{Spec: job.Spec{Out: c.out}, Shards: int(max(c.weight/planner.shardSize(c.weight, 0), 1))}
		if partitions := planner.partitions(p, 0, false); p.Shards != c.shards || partitions != c.partitions {
			t.Errorf("%+v: %d shards and %d partitions", c, p.Shards, partitions)
		}
	}
}

func TestNoKeyEscapesKept(t *testing.T) {
	keys := map[string]string{"../x.jsonl": "%../x.jsonl", "%../x.jsonl": "%%../x.jsonl", "/etc/x.jsonl": "%/etc/x.jsonl", "a/./../../x.jsonl": "a/%./%../%../x.jsonl"}
	// Naming the file lets through the keys that would pass for hidden.
	_, _, pieces := prepare(t, job.Spec{WriteKept: true, Include: []string{"x.jsonl"}}, func(yield func(storage.Object) bool) {
		for key := range keys {
			yield(storage.Object{Name: "s3://crawl/" + key, Size: 1})
		}
	})
	for _, piece := range pieces {
		if key := strings.TrimPrefix(piece.Name, "s3://crawl/"); piece.Kept != keys[key] {
			t.Errorf("%s is kept as %s", key, piece.Kept)
		}
	}
	if len(pieces) != len(keys) {
		t.Errorf("only %v were planned", pieces)
	}
}
