package storage_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/storage"
)

func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	store, _ := storage.New(storage.Options{})
	for _, text := range []string{"first", "second"} {
		fmt.Println(text, "won:", store.PutNew(ctx, dir+"/claim", []byte(text), storage.Durable) == nil)
	}
	// Output:
	// first won: true
	// second won: false
}

func TestChangeDuringReadIsNoticed(t *testing.T) {
	name, store := jobtest.Write(t, filepath.Join(t.TempDir(), "file"), "some text"), jobtest.Store(t)
	object, err := store.Stat(t.Context(), name)
	must(t, err)
	r, err := store.Open(t.Context(), object, 0, object.Size)
	must(t, err)
	jobtest.Write(t, name, "some longer text")
	_, err = io.ReadAll(r)
	if !errors.Is(errors.Join(err, r.Close()), storage.ErrChanged) {
		t.Error("a file that was rewritten in place read as unchanged")
	}
}

func TestListFollowsLinksButNotLoops(t *testing.T) {
	dir, other := t.TempDir(), t.TempDir()
	jobtest.Write(t, other+"/file", "text")
	for name, target := range map[string]string{"folder": other, "link": other + "/file", "loop": dir, "broken": "nowhere", "self": "self"} {
		must(t, os.Symlink(target, filepath.Join(dir, name)))
	}
	var got []string
	for object, err := range jobtest.Store(t).List(t.Context(), dir) {
		must(t, err)
		got = append(got, fmt.Sprint(object.Name[len(dir):], " ", object.Size))
	}
	if want := []string{"/broken -1", "/folder/file 4", "/link 4", "/self -1"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestNothingLeadsOutOfAllow(t *testing.T) {
	s3test.Start(t)
	root := t.TempDir()
	allowed, private := root+"/data", jobtest.Write(t, root+"/data-private/secret", "secret")
	jobtest.Write(t, allowed+"/file", "fine")
	must(t, os.Symlink(filepath.Dir(private), allowed+"/door"))
	must(t, os.Symlink(root+"/not-yet", allowed+"/dangling"))
	must(t, os.Symlink(allowed+"/file", allowed+"/inner"))
	store, ctx := newStore(t, storage.Options{Allow: []string{allowed, s3test.Bucket + "/data/"}}), t.Context()

	for _, name := range []string{
		private, allowed + "/../data-private/secret", allowed + "/door/secret", allowed + "/dangling/new",
		s3test.Bucket + "/data-private/x", s3test.Bucket + "/data/../x", "s3://other/data/x",
	} {
		_, readErr := objects.Read(ctx, store, name)
		_, statErr := store.Stat(ctx, name)
		for op, err := range map[string]error{
			"read": readErr, "stat": statErr, "write": objects.Write(ctx, store, name, nil, storage.Scratch), "put": store.PutNew(ctx, name+"2", nil, storage.Scratch),
		} {
			if !errors.Is(err, storage.ErrNotAllowed) {
				t.Errorf("%s %s: %v", op, name, err)
			}
		}
		_ = store.Delete(ctx, name)
	}
	if err := objects.Each(ctx, store, allowed, func(storage.Object) error { return nil }); !errors.Is(err, storage.ErrNotAllowed) {
		t.Errorf("listing a folder with a link that leads out: %v", err)
	}
	entries, _ := os.ReadDir(root)
	if data, _ := os.ReadFile(private); string(data) != "secret" || len(entries) != 2 {
		t.Errorf("outside, the file holds %q among %v", data, entries)
	}
	if data, err := objects.Read(ctx, store, allowed+"/inner"); string(data) != "fine" {
		t.Errorf("a link within the allowed folder: %v", err)
	}
	must(t, objects.Write(ctx, store, s3test.Bucket+"/data/x", nil, storage.Scratch))
}

func TestLinkThatNFSMadeButDenies(t *testing.T) {
	dir := t.TempDir()
	name := filepath.Join(dir, "plan")
	must(t, storage.MoveNewOnNFS(jobtest.Write(t, filepath.Join(dir, "first"), "first"), name))
	err := storage.MoveNewOnNFS(jobtest.Write(t, filepath.Join(dir, "second"), "second"), name)
	if data, _ := os.ReadFile(name); !errors.Is(err, os.ErrExist) || string(data) != "first" {
		t.Errorf("the second writer got %v, and the file holds %q", err, data)
	}
}

// A durable file changes its buffer, and then the way it is written, at these sizes.
func TestFilesOfEverySizeAreWrittenWhole(t *testing.T) {
	store, dir, data := jobtest.Store(t), t.TempDir(), noise(5<<20+1)
	for _, durability := range []storage.Durability{storage.Durable, storage.Scratch} {
		for _, size := range []int{0, 1, 64 << 10, 64<<10 + 1, 1<<20 - 1, 1 << 20, 1<<20 + 1, 2 << 20, 5<<20 + 1} {
			for _, keep := range []bool{false, true} {
				w, err := store.Create(t.Context(), dir+"/file", durability)
				must(t, err)
				w.(interface{ Reserve(size int64) }).Reserve(int64(size))
				for chunk := range slices.Chunk(data[:size], 1+size/7) {
					_, err = w.Write(chunk)
					must(t, err)
				}
				if keep {
					must(t, w.Commit())
				}
				w.Abort()
			}
			got, err := os.ReadFile(dir + "/file")
			must(t, err)
			if entries, _ := os.ReadDir(dir); !slices.Equal(got, data[:size]) || len(entries) != 1 {
				t.Errorf("%d bytes came back as %d others, in a folder with %v", size, len(got), entries)
			}
		}
	}
}
