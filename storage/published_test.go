package storage_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/storage"
)

func TestRefusedRangeIsNotAnEmptyFile(t *testing.T) {
	address := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Range") == "" {
			fmt.Fprint(w, r.FormValue("content"))
			return
		}
		if size := r.FormValue("size"); size != "" {
			w.Header().Set("Content-Range", "bytes */"+size)
		}
		w.WriteHeader(http.StatusRequestedRangeNotSatisfiable)
	})
	store := jobtest.Store(t)
	for _, query := range []string{"content=text&size=4", "content=text"} {
		_, err := store.Stat(t.Context(), address+"/a?"+query)
		jobtest.WantError(t, err, "byte ranges")
	}
	for _, query := range []string{"size=0", ""} {
		if object, err := store.Stat(t.Context(), address+"/a?"+query); err != nil || object.Size != 0 {
			t.Errorf("an empty file is %+v: %v", object, err)
		}
	}
}

func TestServersOfAFarmMayDisagreeOnETags(t *testing.T) {
	var requests atomic.Int32
	var modified atomic.Int64
	address := serve(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("ETag", fmt.Sprintf(`"server-%d"`, requests.Add(1)))
		http.ServeContent(w, r, "", time.Unix(modified.Load(), 0), strings.NewReader("text"))
	})
	s := subject{T: t, Store: jobtest.Store(t)}
	modified.Store(1.7e9)
	object, err := s.Stat(t.Context(), address+"/a")
	must(t, err)
	if data, err := s.read(object, 1, 2); string(data) != "ex" {
		t.Errorf("read %q: %v", data, err)
	}
	modified.Add(1)
	_, err = s.read(object, 1, 2)
	s.wantIs(err, storage.ErrChanged)

	// A date that every file has proves nothing.
	modified.Store(1)
	object, err = s.Stat(t.Context(), address+"/a")
	must(t, err)
	_, err = s.read(object, 1, 2)
	s.wantIs(err, storage.ErrChanged)
}

func TestReadersThatHoldManyAnswersDoNotBlockEachOther(t *testing.T) {
	content := string(noise(1 << 20))
	address := serve(t, func(w http.ResponseWriter, r *http.Request) { s3test.ServeFile(w, r, content) })
	store := newStore(t, storage.Options{})
	var open []io.ReadCloser
	for range 10 {
		r, err := store.Open(t.Context(), storage.Object{Name: address + "/a"}, 0, -1)
		must(t, err)
		defer r.Close()
		open = append(open, r)
	}
	for _, r := range open {
		if data, err := io.ReadAll(r); string(data) != content {
			t.Errorf("read %d bytes: %v", len(data), err)
		}
	}
}

// slowServer takes some time over each answer, and counts those under way.
type slowServer struct {
	delay     time.Duration
	mu        sync.Mutex
	now, most int
}

func (s *slowServer) RoundTrip(*http.Request) (*http.Response, error) {
	s.count(1)
	time.Sleep(s.delay)
	s.count(-1)
	return &http.Response{Body: http.NoBody}, nil
}

func (s *slowServer) count(change int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.now += change
	s.most = max(s.most, s.now)
}

func TestPace(t *testing.T) {
	for _, c := range []struct {
		rate        float64
		delay, want time.Duration
		most        int
	}{
		{10, time.Millisecond, 7 * time.Second, 8},
		{10, 5 * time.Second, 50 * time.Second, 8},
		{0.5, time.Millisecond, 158 * time.Second, 1},
		{40, 5 * time.Second, 10 * time.Second, 40},
	} {
		synctest.Test(t, func(t *testing.T) {
			server, start := &slowServer{delay: c.delay}, time.Now()
			send := storage.Paced(server, c.rate)
			var group sync.WaitGroup
			for range 80 {
				group.Go(func() { send(t) })
			}
			group.Wait()
			if took := time.Since(start).Round(time.Second); took != c.want || server.most != c.most {
				t.Errorf("%+v: 80 requests took %s, with %d at once", c, took, server.most)
			}
		})
	}
}

// beforeHub puts a handler between the store and a Hub. It passes a request on by calling next.
func beforeHub(t *testing.T, hub *s3test.Hub, handle func(w http.ResponseWriter, r *http.Request, next http.Handler)) {
	target, err := url.Parse(hub.URL)
	must(t, err)
	next := httputil.NewSingleHostReverseProxy(target)
	t.Setenv("HF_ENDPOINT", serve(t, func(w http.ResponseWriter, r *http.Request) { handle(w, r, next) }))
}

func TestHubFileListedAsEmptyIsMeasured(t *testing.T) {
	hub := s3test.StartHub(t)
	hub.Commit(map[string]string{"a": "content", "b": ""})
	beforeHub(t, hub, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if !strings.Contains(r.URL.Path, "/tree/") {
			next.ServeHTTP(w, r)
			return
		}
		_ = json.NewEncoder(w).Encode([]map[string]any{{"type": "file", "path": "a", "size": 0}, {"type": "file", "path": "b"}})
	})
	if got, err := listAndRead(t, jobtest.Store(t), s3test.Dataset); got != "a=content b=" {
		t.Errorf("got %q: %v", got, err)
	}
}

func TestHubPagesInACircleAndItsMessagesAreReported(t *testing.T) {
	hub := s3test.StartHub(t)
	hub.Commit(map[string]string{"a": "1"})
	beforeHub(t, hub, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		switch {
		case strings.Contains(r.URL.Path, "/tree/"):
			w.Header().Set("Link", fmt.Sprintf(`<%s?cursor=1>; rel="next"`, r.URL.Path))
			fmt.Fprint(w, "[]")
		case strings.Contains(r.URL.Path, "/resolve/"):
			w.Header().Set("X-Error-Message", "Your request is awaiting a review")
			w.WriteHeader(http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
	_, err := listAndRead(t, jobtest.Store(t), s3test.Dataset)
	jobtest.WantError(t, err, "in a circle")
	_, err = objects.Read(t.Context(), jobtest.Store(t), s3test.Dataset+"/a")
	jobtest.WantError(t, err, "awaiting a review")
}

func TestHubAddressIsReusedUntilItExpires(t *testing.T) {
	hub := s3test.StartHub(t)
	hub.Commit(map[string]string{"a": "0123456789"})
	var resolved atomic.Int32
	beforeHub(t, hub, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.URL.Path, "/resolve/") {
			resolved.Add(1)
		}
		next.ServeHTTP(w, r)
	})
	s := subject{T: t, Store: jobtest.Store(t)}
	object, err := s.Stat(t.Context(), s3test.Dataset+"/a")
	must(t, err)
	for i := range int64(10) {
		if i == 5 {
			hub.ExpireSignatures()
		}
		if data, err := s.read(object, i, 1); string(data) != fmt.Sprint(i) {
			t.Errorf("byte %d is %q: %v", i, data, err)
		}
	}
	if resolved.Load() != 2 {
		t.Errorf("the file was resolved %d times, want 2", resolved.Load())
	}
}

func TestHubTokenIsFoundWhereLoginPutsIt(t *testing.T) {
	s3test.StartHub(t).Commit(map[string]string{"a": "1"})
	for variable, below := range map[string]string{
		"HOME": ".cache/huggingface/token", "XDG_CACHE_HOME": "huggingface/token", "HF_HOME": "token", "HF_TOKEN_PATH": "",
	} {
		t.Run(variable, func(t *testing.T) {
			for _, other := range []string{"HF_TOKEN", "HF_HOME", "XDG_CACHE_HOME"} {
				t.Setenv(other, "")
			}
			t.Setenv(variable, filepath.Join(t.TempDir(), "place"))
			file := jobtest.Write(t, filepath.Join(os.Getenv(variable), below), s3test.HubToken+"\n")
			if got, err := listAndRead(t, jobtest.Store(t), s3test.Dataset); got != "a=1" {
				t.Errorf("got %q: %v", got, err)
			}
			jobtest.Write(t, file, "revoked")
			_, err := listAndRead(t, jobtest.Store(t), s3test.Dataset)
			jobtest.WantError(t, err, file+" is valid")
		})
	}
}
