package storage_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/storage"
)

var must = jobtest.Must

// TestMain sends any request that is not for loopback to a closed port there, should a setting be ignored.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"HTTP_PROXY": "http://127.0.0.1:1", "HTTPS_PROXY": "http://127.0.0.1:1", "NO_PROXY": "localhost"} {
		if err := os.Setenv(name, value); err != nil {
			panic(err)
		}
	}
	m.Run()
}

func newStore(t *testing.T, options storage.Options) storage.Store {
	t.Helper()
	store, err := storage.New(options)
	must(t, err)
	return store
}

func TestConformance(t *testing.T) {
	t.Run("local", func(t *testing.T) { conform(t, newStore(t, storage.Options{}), t.TempDir()) })
	t.Run("confined", func(t *testing.T) {
		dir := t.TempDir()
		conform(t, newStore(t, storage.Options{Allow: []string{dir}}), dir)
	})
	t.Run("s3", func(t *testing.T) {
		s3test.Start(t)
		conform(t, newStore(t, storage.Options{}), s3test.Bucket)
	})
	t.Run("failing s3", func(t *testing.T) {
		proxy := s3test.Start(t).Proxy(t, 0, s3test.Mix(1))
		conform(t, newStore(t, storage.Options{StallTimeout: 2 * time.Second}), s3test.Bucket)
		if proxy.Faults.Load() < 100 {
			t.Errorf("only %d faults were injected", proxy.Faults.Load())
		}
	})
}

// A subject is a store, and a folder in it for one clause of the contract.
type subject struct {
	*testing.T
	storage.Store
	dir string
}

func (s subject) put(name string, data []byte) storage.Object {
	s.Helper()
	must(s, objects.Write(s.Context(), s.Store, s.dir+"/"+name, data, storage.Durable))
	object, err := s.Stat(s.Context(), s.dir+"/"+name)
	must(s, err)
	return object
}

func (s subject) read(object storage.Object, offset, length int64) ([]byte, error) {
	r, err := s.Open(s.Context(), object, offset, length)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(r)
	return data, errors.Join(err, r.Close())
}

func (s subject) wantIs(err, target error) {
	s.Helper()
	if !errors.Is(err, target) || !errors.Is(target, context.Canceled) && !strings.Contains(err.Error(), s.dir) {
		s.Errorf("got %v, want %v with the object's name", err, target)
	}
}

func noise(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func conform(t *testing.T, store storage.Store, root string) {
	for name, clause := range map[string]func(subject){
		"ranges": ranges, "missing": missing, "versions": versions, "atomic": atomicWrites, "new": putNew, "list": listing,
	} {
		t.Run(name, func(t *testing.T) { clause(subject{t, store, root + "/" + name}) })
	}
}

func ranges(s subject) {
	for _, size := range []int64{0, 1, 1000, 8 << 20, 17<<20 + 3} {
		data := noise(int(size))
		object := s.put(fmt.Sprint("odd name +%20=é ", size), data)
		for _, r := range [][2]int64{{0, -1}, {0, size}, {0, 0}, {size / 3, size / 2}, {size / 2, -1}} {
			want := data[r[0]:]
			if r[1] >= 0 {
				want = want[:r[1]]
			}
			if got, err := s.read(object, r[0], r[1]); err != nil || object.Size != size || !bytes.Equal(got, want) {
				s.Errorf("range %v of %d bytes: got %d bytes: %v", r, size, len(got), err)
			}
		}
		_, err := s.read(object, size/2, size+1)
		s.wantIs(err, io.ErrUnexpectedEOF)
	}
}

func missing(s subject) {
	s.put("folder/file", nil)
	for _, name := range []string{"/absent", "/folder"} {
		_, err := s.Stat(s.Context(), s.dir+name)
		s.wantIs(err, fs.ErrNotExist)
	}
	for range 2 {
		must(s, s.Delete(s.Context(), s.dir+"/folder/file"))
	}
	_, err := s.read(storage.Object{Name: s.dir + "/folder/file"}, 0, -1)
	s.wantIs(err, fs.ErrNotExist)
}

func versions(s subject) {
	old := s.put("file", []byte("first"))
	if s.put("file", []byte("second")).Version == old.Version {
		s.Error("the version did not change")
	}
	_, err := s.read(old, 0, -1)
	s.wantIs(err, storage.ErrChanged)
}

func atomicWrites(s subject) {
	old := s.put("file", []byte("old"))
	for _, size := range []int{10, 9 << 20} {
		w, err := s.Create(s.Context(), old.Name, storage.Scratch)
		must(s, err)
		_, err = w.Write(noise(size))
		must(s, err)
		for _, step := range []func(){func() {}, w.Abort} {
			step()
			if got, err := s.read(old, 0, -1); err != nil || string(got) != "old" {
				s.Errorf("before a commit, read %d bytes: %v", len(got), err)
			}
		}
	}
	var left []storage.Object
	must(s, objects.Each(s.Context(), s.Store, s.dir, func(o storage.Object) error { left = append(left, o); return nil }))
	if !slices.Equal(left, []storage.Object{old}) {
		s.Errorf("aborted writes left %v", left)
	}
}

func putNew(s subject) {
	for round := range 10 {
		name := fmt.Sprint(s.dir, "/", round)
		var winners, winner atomic.Int32
		var racers sync.WaitGroup
		for i := range int32(6) {
			racers.Go(func() {
				if err := s.PutNew(s.Context(), name, []byte{byte(i)}, storage.Scratch); err != nil {
					s.wantIs(err, fs.ErrExist)
					return
				}
				winners.Add(1)
				winner.Store(i)
			})
		}
		racers.Wait()
		if got, err := s.read(storage.Object{Name: name}, 0, -1); err != nil || winners.Load() != 1 || got[0] != byte(winner.Load()) {
			s.Errorf("%d racers won, and the object holds %v: %v", winners.Load(), got, err)
		}
	}
}

func listing(s subject) {
	names := []string{".hidden", "B", "a-b", "a.b", "a/b", "a/c/d", "a0", "é"}
	for i := range 1010 {
		names = append(names, fmt.Sprintf("pages/%04d", i))
	}
	slices.Sort(names)
	must(s, objects.ForEach(s.dir, len(names), func(i int) error {
		return objects.Write(s.Context(), s.Store, s.dir+"/in/"+names[i], []byte("x"), storage.Scratch)
	}))
	s.put("inside-not", nil)
	var got []string
	for object, err := range s.List(s.Context(), s.dir+"/in") {
		must(s, err)
		got = append(got, strings.TrimPrefix(object.Name, s.dir+"/in/"))
	}
	if !slices.Equal(got, names) {
		s.Errorf("listed %d names, starting %q", len(got), got[:min(len(got), 9)])
	}

	ctx, cancel := context.WithCancel(s.Context())
	defer cancel()
	var last error
	for _, last = range s.List(ctx, s.dir+"/in") {
		cancel()
	}
	s.wantIs(last, context.Canceled)
}
