package storage_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/storage"
)

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

// checkRanges holds a read-only store to the contract of Stat and Open.
func checkRanges(t *testing.T, name string, content []byte) {
	t.Helper()
	s := subject{T: t, Store: newStore(t, storage.Options{StallTimeout: 500 * time.Millisecond, WebRate: 1e6})}
	object, err := s.Stat(t.Context(), name)
	if err != nil || object.Size != int64(len(content)) || object.Version == "" {
		t.Fatalf("got %+v: %v", object, err)
	}
	rng := rand.New(rand.NewPCG(1, 7))
	for i := range 60 {
		from := rng.Int64N(object.Size) * int64(i%3) / 2
		length := rng.Int64N(object.Size - from + 1)
		want := content[from : from+length]
		if i%2 == 0 {
			length, want = -1, content[from:]
		}
		if got, err := s.read(object, from, length); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("%d bytes from %d: got %d: %v", length, from, len(got), err)
		}
	}
	for _, from := range []int64{object.Size - 1, object.Size + 1} {
		_, err = s.read(object, from, 2)
		s.wantIs(err, io.ErrUnexpectedEOF)
	}
	_, err = s.Stat(t.Context(), name+".missing")
	s.wantIs(err, fs.ErrNotExist)
	for _, err := range []error{
		s.Delete(t.Context(), name), s.PutNew(t.Context(), name, nil, storage.Durable), objects.Write(t.Context(), s.Store, name, nil, storage.Durable),
	} {
		jobtest.WantError(t, err, "can only be read")
	}
}

func TestWebFileIsReadThroughFaults(t *testing.T) {
	content := noise(100_000)
	origin := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/a file":
			http.Redirect(w, r, "/moved", http.StatusTemporaryRedirect)
		case "/moved":
			s3test.ServeFile(w, r, string(content))
		default:
			http.NotFound(w, r)
		}
	})
	var requests atomic.Int32
	mix := s3test.Mix(2)
	proxy := s3test.NewProxy(t, origin, 0, func(r *http.Request) s3test.Fault {
		if requests.Add(1)%50 == 0 {
			return s3test.Stall
		}
		return mix(r)
	})
	checkRanges(t, proxy.URL+"/a%20file", content)
	if proxy.Faults.Load() < 50 {
		t.Errorf("only %d faults were injected", proxy.Faults.Load())
	}
}

func TestWebFileIsPinned(t *testing.T) {
	for name, mark := range map[string]func(http.Header, int32){
		"ETag":          func(h http.Header, n int32) { h.Set("ETag", fmt.Sprintf(`"%d"`, n)) },
		"weak ETag":     func(h http.Header, n int32) { h.Set("ETag", fmt.Sprintf(`W/"%d"`, n)) },
		"Last-Modified": func(h http.Header, n int32) { h.Set("Last-Modified", fmt.Sprintf("Mon, 01 Jan 2024 00:00:0%d GMT", n)) },
	} {
		var edition atomic.Int32
		address := serve(t, func(w http.ResponseWriter, r *http.Request) {
			mark(w.Header(), edition.Load())
			http.ServeContent(w, r, "", time.Time{}, strings.NewReader("text"))
		})
		s := subject{T: t, Store: jobtest.Store(t)}
		object, err := s.Stat(t.Context(), address+"/a")
		must(t, err)
		if data, err := s.read(object, 1, 2); string(data) != "ex" {
			t.Errorf("%s: read %q: %v", name, data, err)
		}
		edition.Add(1)
		_, err = s.read(object, 1, 2)
		s.wantIs(err, storage.ErrChanged)
	}
}

func TestUnfitWebServersAreNamed(t *testing.T) {
	address := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/no-ranges":
			w.Header().Set("ETag", `"a"`)
			fmt.Fprint(w, "text")
		case "/no-size":
			_ = http.NewResponseController(w).Flush()
			fmt.Fprint(w, "text")
		case "/no-version":
			http.ServeContent(w, r, "", time.Time{}, strings.NewReader("text"))
		case "/folder":
			http.Redirect(w, r, "/folder/", http.StatusMovedPermanently)
		case "/loop":
			http.Redirect(w, r, "/loop", http.StatusFound)
		case "/closed":
			w.Header().Set("Retry-After", "86400")
			w.WriteHeader(http.StatusTooManyRequests)
		case "/empty":
			s3test.ServeFile(w, r, "")
		default:
			s3test.ServeFile(w, r, "<html>")
		}
	})
	store := jobtest.Store(t)
	for path, want := range map[string]string{
		"/no-ranges": "byte ranges", "/no-size": "its size", "/no-version": "ETag", "/folder": "is a folder", "/loop": "redirects more", "/closed": "24h",
	} {
		_, err := store.Stat(t.Context(), address+path)
		jobtest.WantError(t, err, address+path, want)
	}
	if empty, err := store.Stat(t.Context(), address+"/empty"); err != nil || empty.Size != 0 {
		t.Errorf("an empty file is %+v: %v", empty, err)
	}
}

func TestAllowCoversWebAddressesAndRedirects(t *testing.T) {
	other := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("a server outside --allow was reached") })
	address := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasPrefix(r.URL.Path, "/open/") || strings.Contains(r.URL.Path, "..") {
			t.Errorf("%s was reached", r.URL.Path)
		}
		if to := r.FormValue("to"); to != "" {
			w.Header().Set("Location", to)
			w.WriteHeader(http.StatusFound)
			return
		}
		s3test.ServeFile(w, r, "text")
	})
	store := newStore(t, storage.Options{Allow: []string{address + "/open/"}})
	for _, path := range []string{
		"/opened/a", "/open/../a", "/open/%2e%2e/a", "/open/..%2Fa", "/open/..%5Ca", "/a?/open/",
		"/open/a?to=/closed/a", "/open/a?to=../a", "/open/a?to=/open/%252e%252e/a", "/open/a?to=" + other + "/open/a",
	} {
		if _, err := objects.Read(t.Context(), store, address+path); !errors.Is(err, storage.ErrNotAllowed) {
			t.Errorf("%s: %v", path, err)
		}
	}
	if data, err := objects.Read(t.Context(), store, address+"/open/a?to=b"); string(data) != "text" {
		t.Errorf("read %q: %v", data, err)
	}
	_, err := storage.New(storage.Options{Allow: []string{"https://me:hunter2@127.0.0.1/a"}})
	jobtest.WantError(t, err, "password")
	if strings.Contains(err.Error(), "hunter2") {
		t.Errorf("the password is shown: %v", err)
	}
}
