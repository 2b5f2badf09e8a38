package tests

import (
	"context"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/minwise/minwise"
	"github.com/minwise/minwise/internal/store/objects"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// publishedCorpus returns four files by path, and the result of a job on them in a local folder.
func publishedCorpus(t *testing.T) (map[string]string, *Result) {
	files, folder := map[string]string{}, t.TempDir()
	for docs := range slices.Chunk(Corpus(17, 400), 100) {
		path := fmt.Sprintf("data/train-%d.jsonl", len(files))
		files[path] = string(JSONL(docs))
		Write(t, filepath.Join(folder, path), files[path])
	}
	return files, Run(t, job.Spec{Inputs: []string{folder}}).Anywhere()
}

// runPublished runs a job in small shards, and requires a copy of each of four files.
func runPublished(t *testing.T, inputs ...string) *Result {
	t.Helper()
	store, err := storage.New(storage.Options{StallTimeout: time.Second})
	Must(t, err)
	spec := job.Spec{Inputs: inputs, Out: t.TempDir(), ShardSize: 16 << 10, WriteKept: true}
	_, err = minwise.Run(t.Context(), spec, minwise.WithStore(store), minwise.WithThreads(4))
	Must(t, err)
	if kept, _ := filepath.Glob(filepath.Join(spec.Out, "kept", "train-?.jsonl")); len(kept) != 4 {
		t.Errorf("kept/ holds %q", kept)
	}
	Must(t, filepath.WalkDir(spec.Out, func(path string, _ fs.DirEntry, err error) error {
		if data, _ := os.ReadFile(path); strings.Contains(string(data), s3test.HubToken) {
			t.Errorf("%s holds the token", path)
		}
		return err
	}))
	return Read(t, spec.Out).Anywhere()
}

func TestJobOnTheHubKeepsToOneCommitThroughFaults(t *testing.T) {
	files, want := publishedCorpus(t)
	files["README.md"], files["data/test-0.jsonl"] = "# A corpus", `{"text":"not asked for"}`
	hub := s3test.StartHub(t)
	hub.Commit(files)
	move := sync.OnceFunc(func() { hub.Commit(map[string]string{"data/train-0.jsonl": "{}"}) })
	mix := s3test.Mix(5)
	proxy := s3test.NewProxy(t, hub.Files, 0, func(r *http.Request) s3test.Fault {
		move()
		return mix(r)
	})
	hub.Files = proxy.URL
	t.Setenv("HF_ENDPOINT", s3test.NewProxy(t, hub.URL, 0, s3test.Mix(6)).URL)
	runPublished(t, s3test.Dataset+"/data/train-*.jsonl").WantSame(t, want)
	if proxy.Faults.Load() < 10 {
		t.Errorf("only %d faults were injected", proxy.Faults.Load())
	}
}

func TestJobOnWebFilesThroughFaults(t *testing.T) {
	files, want := publishedCorpus(t)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if content, ok := files[r.URL.Path[1:]]; ok {
			s3test.ServeFile(w, r, content)
		} else {
			http.NotFound(w, r)
		}
	}))
	defer server.Close()
	proxy := s3test.NewProxy(t, server.URL, 0, s3test.Mix(7))
	var inputs []string
	for i := range len(files) {
		inputs = append(inputs, fmt.Sprintf("%s/data/train-%d.jsonl", proxy.URL, i))
	}
	runPublished(t, inputs...).WantSame(t, want)
	if proxy.Faults.Load() < 10 {
		t.Errorf("only %d faults were injected", proxy.Faults.Load())
	}

	_, err := Try(t, job.Spec{Inputs: []string{server.URL + "/missing.jsonl"}, Out: t.TempDir(), Incremental: true})
	WantError(t, err, "/missing.jsonl does not exist")
	_, err = Try(t, job.Spec{Inputs: []string{server.URL + "/data/train-0.jsonl"}, Out: server.URL + "/out"})
	WantError(t, err, "can only be read")

	// Files of one name from two kinds of store get copies of their own.
	out := t.TempDir()
	local := Write(t, filepath.Join(t.TempDir(), "train-0.jsonl"), files["data/train-1.jsonl"])
	if mixed := Run(t, job.Spec{Inputs: []string{server.URL + "/data/train-0.jsonl", local}, Out: out, WriteKept: true}); mixed.Documents != 200 {
		t.Errorf("%d documents, want 200", mixed.Documents)
	}
}

func TestStoreThatIgnoresConditionalWritesIsRefused(t *testing.T) {
	s3test.Start(t)
	store := unconditional{Store(t)}
	spec := job.Spec{Inputs: []string{Folder(t, Texts("a b c"), 1)}, Out: s3test.Bucket + "/out"}
	_, err := minwise.Run(t.Context(), spec, minwise.WithStore(store))
	WantError(t, err, "ignores conditional writes")
	for object, err := range store.List(t.Context(), s3test.Bucket) {
		t.Errorf("%s was left: %v", object.Name, err)
	}
}

// An unconditional store replaces an object even when it is asked not to.
type unconditional struct{ storage.Store }

func (s unconditional) PutNew(ctx context.Context, name string, data []byte, durability storage.Durability) error {
	return objects.Write(ctx, s.Store, name, data, durability)
}
