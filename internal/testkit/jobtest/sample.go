package jobtest

import (
	"context"
	"flag"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/minwise/minwise/storage"
)

var saveSamples = flag.String("save-samples", "", "write this release's stored formats to a new folder of this name in testdata")

// EachSample tests a copy of each saved sample in testdata. Under -save-samples it first
// lets save fill a new one. A sample that was released is never written again.
func EachSample(t *testing.T, save func(dir string), test func(t *testing.T, dir string)) {
	if *saveSamples != "" {
		dir := t.TempDir()
		save(dir)
		Must(t, os.CopyFS(filepath.Join("testdata", *saveSamples), os.DirFS(dir)))
	}
	samples, err := filepath.Glob("testdata/v*")
	Must(t, err)
	if len(samples) == 0 {
		t.Fatal("there is no sample")
	}
	for _, sample := range samples {
		t.Run(filepath.Base(sample), func(t *testing.T) {
			dir := t.TempDir()
			Must(t, os.CopyFS(dir, os.DirFS(sample)))
			test(t, dir)
		})
	}
}

// SampleBucket is the name under which a SampleStore shows its folder.
const SampleBucket = "s3://sample"

// SampleStore serves a folder under names and versions that do not depend on where it
// is, or on when it was checked out.
func SampleStore(t testing.TB, dir string) storage.Store { return sampleStore{Store(t), dir} }

type sampleStore struct {
	files storage.Store
	dir   string
}

func (s sampleStore) path(name string) string { return s.dir + strings.TrimPrefix(name, SampleBucket) }

func (s sampleStore) object(o storage.Object) storage.Object {
	return storage.Object{Name: SampleBucket + strings.TrimPrefix(o.Name, s.dir), Size: o.Size, Version: fmt.Sprint(o.Size)}
}

func (s sampleStore) Stat(ctx context.Context, name string) (storage.Object, error) {
	o, err := s.files.Stat(ctx, s.path(name))
	return s.object(o), err
}

func (s sampleStore) Open(ctx context.Context, o storage.Object, offset, length int64) (io.ReadCloser, error) {
	return s.files.Open(ctx, storage.Object{Name: s.path(o.Name)}, offset, length)
}

func (s sampleStore) Create(ctx context.Context, name string, d storage.Durability) (storage.Writer, error) {
	return s.files.Create(ctx, s.path(name), d)
}

func (s sampleStore) PutNew(ctx context.Context, name string, data []byte, d storage.Durability) error {
	return s.files.PutNew(ctx, s.path(name), data, d)
}

func (s sampleStore) Delete(ctx context.Context, name string) error {
	return s.files.Delete(ctx, s.path(name))
}

func (s sampleStore) List(ctx context.Context, folder string) iter.Seq2[storage.Object, error] {
	return func(yield func(storage.Object, error) bool) {
		for o, err := range s.files.List(ctx, s.path(folder)) {
			if !yield(s.object(o), err) {
				return
			}
		}
	}
}
