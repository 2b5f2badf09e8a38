package storage_test

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/storage"
)

// listAndRead returns "path=content" for each object in a folder.
func listAndRead(t *testing.T, store storage.Store, folder string) (string, error) {
	var all []string
	for object, err := range store.List(t.Context(), folder) {
		if err != nil {
			return "", err
		}
		data, err := subject{T: t, Store: store}.read(object, 0, object.Size)
		if err != nil {
			return "", err
		}
		all = append(all, fmt.Sprintf("%s=%s", strings.TrimPrefix(object.Name, folder+"/"), data))
	}
	return strings.Join(all, " "), nil
}

func TestHubIsListedInPagesAtARevision(t *testing.T) {
	hub := s3test.StartHub(t)
	first := hub.Commit(map[string]string{"data/old": "0"})
	hub.Commit(map[string]string{"README.md": "r", "data/a": "1", "data/b #?%": "2", "data/c/d": "3", "data/c.e": "4", "data/f": "", "data2/g": "6"})
	for folder, want := range map[string]string{
		"":                           "README.md=r data/a=1 data/b #?%=2 data/c.e=4 data/c/d=3 data/f= data2/g=6",
		"/data":                      "a=1 b #?%=2 c.e=4 c/d=3 f=",
		"@main/data/c":               "d=3",
		"@" + first:                  "data/old=0",
		"@~parquet/data":             "old=0",
		"@refs/convert/parquet/data": "old=0",
		"@refs%2Fconvert%2Fparquet":  "data/old=0",
	} {
		if got, err := listAndRead(t, jobtest.Store(t), s3test.Dataset+folder); got != want {
			t.Errorf("%s: got %q, want %q: %v", folder, got, want, err)
		}
	}
}

func TestHubObjectStaysAtItsCommit(t *testing.T) {
	hub, planner := s3test.StartHub(t), jobtest.Store(t)
	hub.Commit(map[string]string{"a": "old a", "b": "old b"})
	a, err := planner.Stat(t.Context(), s3test.Dataset+"/a")
	must(t, err)
	hub.Commit(map[string]string{"b": "new b"})
	b, err := planner.Stat(t.Context(), s3test.Dataset+"/b")
	must(t, err)
	worker := subject{T: t, Store: jobtest.Store(t)}
	for _, object := range []storage.Object{a, b} {
		if data, err := worker.read(object, 0, 3); string(data) != "old" {
			t.Errorf("%s holds %q: %v", object.Name, data, err)
		}
	}
}

func TestHubFileIsReadThroughFaults(t *testing.T) {
	hub, content := s3test.StartHub(t), noise(100_000)
	hub.Commit(map[string]string{"a": string(content)})
	files := s3test.NewProxy(t, hub.Files, 0, s3test.Mix(3))
	hub.Files = files.URL
	t.Setenv("HF_ENDPOINT", s3test.NewProxy(t, hub.URL, 0, s3test.Mix(4)).URL)
	checkRanges(t, s3test.Dataset+"/a", content)
	if files.Faults.Load() < 20 {
		t.Errorf("only %d faults were injected", files.Faults.Load())
	}
}

func TestHubRateLimitIsObeyed(t *testing.T) {
	hub := s3test.StartHub(t)
	hub.Commit(map[string]string{"a": "1"})
	target, err := url.Parse(hub.URL)
	must(t, err)
	var opens time.Time
	t.Setenv("HF_ENDPOINT", serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch {
		case opens.IsZero():
			opens = time.Now().Add(time.Second)
			w.Header().Set("RateLimit", `"api";r=0;t=1`)
			w.WriteHeader(http.StatusTooManyRequests)
		case time.Now().Before(opens):
			t.Error("a request came before the limit ended")
		default:
			httputil.NewSingleHostReverseProxy(target).ServeHTTP(w, r)
		}
	}))
	if got, err := listAndRead(t, jobtest.Store(t), s3test.Dataset); got != "a=1" {
		t.Errorf("got %q: %v", got, err)
	}
}

func TestHubRefusalsAreNotEmptyFolders(t *testing.T) {
	s3test.StartHub(t).Commit(map[string]string{"a": "1"})
	for _, c := range []struct{ name, token, want string }{
		{s3test.Dataset, "", "set HF_TOKEN"},
		{s3test.Dataset, "hf_wrong", "HF_TOKEN is valid"},
		{s3test.Dataset + "-typo", s3test.HubToken, "check the dataset's name"},
		{s3test.Dataset + "@typo", s3test.HubToken, "no such revision"},
		{"hf://datasets/owner", s3test.HubToken, "OWNER/NAME"},
	} {
		t.Setenv("HF_TOKEN", c.token)
		_, err := listAndRead(t, jobtest.Store(t), c.name)
		jobtest.WantError(t, err, c.want)
		if errors.Is(err, fs.ErrNotExist) || strings.Contains(err.Error(), "hf_") {
			t.Errorf("%s: %v", c.name, err)
		}
	}
}

func TestAllowCoversTheHubAndItsRedirects(t *testing.T) {
	hub := s3test.StartHub(t)
	hub.Commit(map[string]string{"a": "1"})
	for _, c := range []struct {
		allow []string
		name  string
		ok    bool
	}{
		{[]string{s3test.Dataset, hub.Files}, s3test.Dataset + "/a", true},
		{[]string{s3test.Dataset, hub.Files}, s3test.Dataset + "@main/a", true},
		{[]string{"hf://datasets/owner", hub.Files}, s3test.Dataset + "/a", true},
		{[]string{s3test.Dataset}, s3test.Dataset + "/a", false},
		{[]string{s3test.Dataset, hub.Files}, s3test.Dataset + "2/a", false},
		{[]string{s3test.Dataset, hub.Files}, s3test.Dataset + "/../other/a", false},
		{[]string{s3test.Dataset + "/data", hub.Files}, s3test.Dataset + "/a", false},
	} {
		data, err := objects.Read(t.Context(), newStore(t, storage.Options{Allow: c.allow}), c.name)
		if c.ok != (string(data) == "1") || c.ok == errors.Is(err, storage.ErrNotAllowed) || strings.Contains(fmt.Sprint(err), "Signature") {
			t.Errorf("%s under %v: read %q: %v", c.name, c.allow, data, err)
		}
	}
}
