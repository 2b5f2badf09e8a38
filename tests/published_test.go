package tests

import (
	"context"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minwise/minwise"
	"github.com/minwise/minwise/internal/objects"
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
	store, err := storage.New(storage.Options{StallTimeout: time.Second, WebRate: 1e6})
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

func TestPlanOnTheHubOutlivesItsBranch(t *testing.T) {
	files, want := publishedCorpus(t)
	hub := s3test.StartHub(t)
	hub.Commit(files)
	out := t.TempDir()
	planned := decode[minwise.Planned](t, Minwise(t, "plan", s3test.Dataset+"/data", "--out", out, "--json").Succeed(t))

	// Each task is a new process, which has never seen the old commit on the branch.
	hub.Commit(map[string]string{"data/train-0.jsonl": "{}"})
	for _, stage := range planned.Stages {
		Minwise(t, "task", out, "--stage", stage.Name, "--index", "0", "--stride", "1").Succeed(t)
	}
	Read(t, out).Anywhere().WantSame(t, want)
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
	for _, name := range []string{strings.Replace(server.URL, "://", "/", 1) + "/data/train-0.jsonl", "local" + local} {
		_, err := os.Stat(filepath.Join(out, "kept", name))
		Must(t, err)
	}
}

func TestClusterReadsPublishedDataWithinAllow(t *testing.T) {
	files, want := publishedCorpus(t)
	hub := s3test.StartHub(t)
	hub.Commit(files)
	var unlistedRequests atomic.Int64
	unlisted := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { unlistedRequests.Add(1) }))
	defer unlisted.Close()
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch folder, name := path.Split(r.URL.Path); folder {
		case "/open/":
			s3test.ServeFile(w, r, strings.Join(slices.Sorted(maps.Keys(files)), "\n"))
		case "/open/data/":
			http.Redirect(w, r, "/open/mirror/"+name, http.StatusFound)
		case "/open/mirror/":
			s3test.ServeFile(w, r, files["data/"+name])
		default:
			http.Redirect(w, r, unlisted.URL+"/"+name, http.StatusFound)
		}
	}))
	defer site.Close()

	out := t.TempDir()
	c := StartCluster(t, 1, out, s3test.Dataset, hub.Files, site.URL+"/open")
	c.AddWorker()
	for name, input := range map[string][]string{"hub": {s3test.Dataset + "/data"}, "list": {"--input-list", site.URL + "/open/paths"}} {
		c.Command(append([]string{"submit", "--wait", "--out", out + "/" + name}, input...)...).Succeed(t)
		Read(t, out+"/"+name).Anywhere().WantSame(t, want)
	}

	for _, input := range [][]string{
		{"hf://datasets/owner/other"}, {site.URL + "/closed/a.jsonl"}, {site.URL + "/open/moved/a.jsonl"},
		{"--input-list", unlisted.URL + "/paths"}, {"--input-list", site.URL + "/open/paths", "--input-base", unlisted.URL},
	} {
		c.Command(append([]string{"submit", "--out", out + "/refused"}, input...)...).Fail(t, 1, "outside the allowed")
	}
	if n := unlistedRequests.Load(); n > 0 {
		t.Errorf("a server that is not allowed got %d requests", n)
	}
}

func TestPodsGetTheHubsAddressAndNoToken(t *testing.T) {
	hub := s3test.StartHub(t)
	hub.Commit(map[string]string{"a.jsonl": `{"text":"one"}`})
	out := t.TempDir()
	plan := Minwise(t, "plan", s3test.Dataset, "--out", out, "--emit", "kubernetes", "--image", "minwise", "--volume", "data:"+out)
	manifests := plan.Succeed(t)
	wantText(t, manifests, "HF_ENDPOINT", hub.URL)
	wantText(t, plan.Log(), "no HF_TOKEN")
	if strings.Contains(manifests, s3test.HubToken) || strings.Contains(plan.Log(), "will not see") {
		t.Errorf("%s\n%s", plan.Log(), manifests)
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
