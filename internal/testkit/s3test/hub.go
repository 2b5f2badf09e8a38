package s3test

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/zeebo/xxh3"
)

// The Hub's one dataset, which is private, and the token that reads it.
const (
	Dataset  = "hf://datasets/owner/corpus"
	HubToken = "hf_test_token_never_logged"
)

// A Hub answers so that the Hugging Face Hub's own client accepts it. It lists three entries on a
// page, out of byte order, and sends each read on to another server with a signed address.
type Hub struct {
	URL string
	// Files is the address of the other server. A test may put a proxy in its place.
	Files string

	t       testing.TB
	mu      sync.Mutex
	commits []map[string]string
	// signature is part of each address that is still valid.
	signature atomic.Int64
}

// StartHub runs a Hub, and points this process's settings at it.
func StartHub(t testing.TB) *Hub {
	t.Helper()
	h := &Hub{t: t}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /api/whoami-v2", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"type":"user","name":"owner","auth":{"type":"access_token","accessToken":{"displayName":"test","role":"read"}}}`)
	})
	routes.HandleFunc("GET /api/datasets/owner/corpus", h.revision)
	routes.HandleFunc("GET /api/datasets/owner/corpus/revision/{revision}", h.revision)
	routes.HandleFunc("GET /api/datasets/owner/corpus/tree/{revision}", h.tree)
	routes.HandleFunc("GET /api/datasets/owner/corpus/tree/{revision}/{path...}", h.tree)
	routes.HandleFunc("GET /datasets/owner/corpus/resolve/{revision}/{path...}", h.resolve)
	hub := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, route := routes.Handler(r); route == "" || r.Header.Get("Authorization") != "Bearer "+HubToken {
			refuse(w, "RepoNotFound", http.StatusUnauthorized)
			return
		}
		routes.ServeHTTP(w, r)
	}))
	files := httptest.NewServer(http.HandlerFunc(h.file))
	t.Cleanup(hub.Close)
	t.Cleanup(files.Close)
	h.URL, h.Files = hub.URL, files.URL
	t.Setenv("HF_ENDPOINT", h.URL)
	t.Setenv("HF_TOKEN", HubToken)
	t.Setenv("HF_HOME", t.TempDir())
	for _, variable := range []string{"HF_TOKEN_PATH", "HUGGING_FACE_HUB_TOKEN", "HF_HUB_DISABLE_IMPLICIT_TOKEN"} {
		t.Setenv(variable, "") // so that it is restored
		_ = os.Unsetenv(variable)
	}
	return h
}

// Commit moves the branch main to these files, by path, and returns the commit.
func (h *Hub) Commit(files map[string]string) string {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.commits = append(h.commits, files)
	return fmt.Sprintf("%040d", len(h.commits))
}

// ExpireSignatures makes the other server refuse the addresses given out so far.
func (h *Hub) ExpireSignatures() { h.signature.Add(1) }

func objectID(content string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(content))) }

func refuse(w http.ResponseWriter, code string, status int) {
	w.Header().Set("X-Error-Code", code)
	http.Error(w, `{"error":"`+code+`"}`, status)
}

// find returns nil, and answers, for an unknown revision. The Parquet branch is the first commit.
func (h *Hub) find(w http.ResponseWriter, revision string) (commit string, files map[string]string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	n, _ := strconv.Atoi(revision)
	n += map[string]int{"main": len(h.commits), "refs/convert/parquet": 1}[revision]
	if n < 1 || n > len(h.commits) {
		refuse(w, "RevisionNotFound", http.StatusNotFound)
		return "", nil
	}
	return fmt.Sprintf("%040d", n), h.commits[n-1]
}

func (h *Hub) revision(w http.ResponseWriter, r *http.Request) {
	if commit, files := h.find(w, cmp.Or(r.PathValue("revision"), "main")); files != nil {
		fmt.Fprintf(w, `{"id":"owner/corpus","sha":%q}`, commit)
	}
}

func (h *Hub) tree(w http.ResponseWriter, r *http.Request) {
	const pageSize = 3
	_, files := h.find(w, r.PathValue("revision"))
	if files == nil {
		return
	}
	prefix := strings.TrimPrefix(r.PathValue("path")+"/", "/")
	entries := []map[string]any{{"type": "directory", "path": prefix + "folder", "size": 0, "oid": objectID(prefix)}}
	for _, path := range slices.Backward(slices.Sorted(maps.Keys(files))) {
		if below, ok := strings.CutPrefix(path, prefix); ok && (r.FormValue("recursive") == "true" || !strings.Contains(below, "/")) {
			entries = append(entries, map[string]any{"type": "file", "path": path, "size": len(files[path]), "oid": objectID(files[path])})
		}
	}
	if len(entries) == 1 {
		refuse(w, "EntryNotFound", http.StatusNotFound)
		return
	}
	from, _ := strconv.Atoi(r.FormValue("cursor"))
	to := min(from+pageSize, len(entries))
	if to < len(entries) {
		w.Header().Set("Link", fmt.Sprintf(`<http://%s%s?recursive=true&cursor=%d>; rel="next"`, r.Host, r.URL.EscapedPath(), to))
	}
	_ = json.NewEncoder(w).Encode(entries[from:to])
}

func (h *Hub) resolve(w http.ResponseWriter, r *http.Request) {
	commit, files := h.find(w, r.PathValue("revision"))
	if files == nil {
		return
	}
	w.Header().Set("X-Repo-Commit", commit)
	content, ok := files[r.PathValue("path")]
	if !ok {
		refuse(w, "EntryNotFound", http.StatusNotFound)
		return
	}
	w.Header().Set("X-Linked-Etag", strconv.Quote(objectID(content)))
	w.Header().Set("X-Linked-Size", strconv.Itoa(len(content)))
	http.Redirect(w, r, fmt.Sprintf("%s/blobs/%s/%x?Signature=%d", h.Files, commit, r.PathValue("path"), h.signature.Load()), http.StatusFound)
}

func (h *Hub) file(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Authorization") != "" {
		h.t.Error("the token followed a redirect to another server")
	}
	if r.FormValue("Signature") != fmt.Sprint(h.signature.Load()) {
		http.Error(w, "the address has expired", http.StatusForbidden)
		return
	}
	var commit, path string
	_, _ = fmt.Sscanf(r.URL.Path, "/blobs/%40s/%x", &commit, &path) // find refuses what is left empty
	if _, files := h.find(w, commit); files != nil {
		ServeFile(w, r, files[path])
	}
}

// ServeFile answers a request for a file, with ranges and a strong ETag.
func ServeFile(w http.ResponseWriter, r *http.Request, content string) {
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, xxh3.HashString(content)))
	http.ServeContent(w, r, "", time.Time{}, strings.NewReader(content))
}
