package tests

import (
	"context"
	"fmt"
	"io/fs"
	"maps"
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
	"github.com/minwise/minwise/internal/store/location"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// secret is in every signature of these tests.
const secret = "NeverShown"

// A webSite serves files by path, or by the parameter id. It is a farm: each answer has another ETag.
type webSite struct {
	*httptest.Server
	mu sync.Mutex
	// signature, if set, is what a request must have.
	signature         string
	requests          map[string]int
	transfers, atOnce int
}

func startSite(t *testing.T, files map[string]string) *webSite {
	s := &webSite{requests: map[string]int{}}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := r.URL.Path[1:] + r.FormValue("id")
		s.mu.Lock()
		s.requests[name]++
		s.transfers++
		s.atOnce = max(s.atOnce, s.transfers)
		w.Header().Set("ETag", fmt.Sprintf(`"%d"`, s.requests[name]))
		signed := r.FormValue("X-Amz-Signature") == s.signature
		s.mu.Unlock()
		time.Sleep(5 * time.Millisecond)
		s.mu.Lock()
		s.transfers--
		s.mu.Unlock()
		switch content, ok := files[name]; {
		case !signed:
			w.WriteHeader(http.StatusForbidden)
		case !ok:
			http.NotFound(w, r)
		default:
			http.ServeContent(w, r, "", time.Unix(1.7e9, 0), strings.NewReader(content))
		}
	}))
	t.Cleanup(s.Close)
	return s
}

// renew makes earlier signatures expire, and returns the query of a new one, too long for a file's name.
func (s *webSite) renew() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.signature += secret + "/"
	return fmt.Sprintf("?X-Amz-Security-Token=%s&X-Amz-Date=%d&X-Amz-Signature=%s", strings.Repeat(secret, 40), len(s.signature), s.signature)
}

// wantNoSecret checks what commands printed, and a result, in which one private file may hold the secret.
func wantNoSecret(t *testing.T, out string, commands ...*Process) {
	t.Helper()
	for _, command := range commands {
		if command.Exit(); strings.Contains(command.Printed()+command.Log(), secret) {
			t.Errorf("a command showed the secret: %s%s", command.Printed(), command.Log())
		}
	}
	var holders []string
	Must(t, filepath.WalkDir(out, func(path string, _ fs.DirEntry, err error) error {
		if data, _ := os.ReadFile(path); strings.Contains(path+string(data), secret) {
			holders = append(holders, path)
		}
		return err
	}))
	if len(holders) != 1 || !location.IsPrivate(holders[0]) {
		t.Fatalf("the secret is in %q", holders)
	}
	if info, err := os.Stat(holders[0]); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("others may read %s: %v", holders[0], err)
	}
}

func TestSignedAddressesStayPrivateAndCanBeRenewed(t *testing.T) {
	files, want := publishedCorpus(t)
	site, out := startSite(t, files), t.TempDir()
	command := func(name, query string) *Process {
		args := []string{name, "--out", out, "--write-kept", "--format", "jsonl", "--web-rate", "1000", "--json"}
		for _, path := range slices.Sorted(maps.Keys(files)) {
			args = append(args, site.URL+"/"+path+query)
		}
		return Minwise(t, args...)
	}
	first := site.renew()
	planning := command("plan", first)
	stages := decode[minwise.Planned](t, planning.Succeed(t)).Stages
	task := Minwise(t, "task", out, "--stage", stages[0].Name, "--index", "0", "--stride", "1")
	task.Succeed(t)

	second := site.renew()
	expired := command("run", first)
	expired.Fail(t, 1, "403", "renewed")
	renewed := command("run", second)
	renewed.Succeed(t)
	Read(t, out).Anywhere().WantSame(t, want)
	if kept, _ := filepath.Glob(filepath.Join(out, "kept", "train-?.jsonl")); len(kept) != 4 {
		t.Errorf("kept/ holds %q", kept)
	}

	report := Minwise(t, "report", out, "--json")
	if strings.Contains(report.Succeed(t), "left out") {
		t.Errorf("the report cannot read the input: %s", report.Printed())
	}
	file := site.URL + "/data/train-0.jsonl" + second
	read := Minwise(t, "read", file)
	read.Succeed(t)
	wantNoSecret(t, out, planning, task, expired, renewed, report, read,
		Minwise(t, "compare", file, file, "--input-format", "text", "--json"), Minwise(t, "status", out, "--json"),
		Minwise(t, "run", site.URL+"/missing.jsonl"+second, "--out", t.TempDir()), Minwise(t, "run", "gs://bucket/a"+second, "--out", t.TempDir()))

	// A later job verifies its matches against the text behind the earlier one's addresses.
	later := Run(t, job.Spec{Inputs: []string{Write(t, t.TempDir()+"/a.jsonl", files["data/train-1.jsonl"])}, Against: []string{out}})
	if removed := int64(len(later.RemovedIDs())); removed == 0 || removed != later.Documents-later.Empty {
		t.Errorf("%d of %d repeated documents were removed", removed, later.Documents-later.Empty)
	}
}

func TestSignedListsAndBenchmarksOnACluster(t *testing.T) {
	files, want := publishedCorpus(t)
	files["paths"] = strings.Join(slices.Sorted(maps.Keys(files)), "\n")
	files["page.html"] = "<title>A page</title><main><p>" + numbered("word") + "</main>"
	site, out := startSite(t, files), t.TempDir()
	query := site.renew()
	c := StartCluster(t, 1, out, site.URL)
	worker := c.AddWorker()
	list := []string{"--input-list", site.URL + "/paths" + query, "--input-base", site.URL + "/" + query, "--json"}
	submit := c.Command(append([]string{"submit", "--wait", "--write-kept", "--out", out + "/dedup"}, list...)...)
	submit.Succeed(t)
	Read(t, out+"/dedup").Anywhere().WantSame(t, want)
	_, err := os.Stat(out + "/dedup/kept/data/train-3.jsonl")
	Must(t, err)
	schedule := c.Command(append([]string{"schedule", "add", "daily", "--cron", "0 0 29 2 *", "--out", out + "/series"}, list...)...)
	schedule.Succeed(t)
	refused := c.Command("submit", "http://127.0.0.1:1/a.jsonl"+query, "--out", out+"/refused")
	refused.Fail(t, 1, "outside the allowed")
	wantNoSecret(t, out+"/dedup", submit, schedule, refused, c.Command("schedule", "list", "--json"), c.Command("status", "--json"))
	if logs := worker.Log() + c.Leader().Log(); strings.Contains(logs, secret) {
		t.Errorf("a node logged the secret: %s", logs)
	}

	file := site.URL + "/data/train-0.jsonl" + query
	decontaminate := Minwise(t, "decontaminate", file, "--benchmark", file, "--out", out+"/hits", "--format", "jsonl", "--json")
	if summary := decode[job.Summary](t, decontaminate.Succeed(t)); summary.Benchmarks[0].Name != "train-0" {
		t.Errorf("the benchmark is named %s", summary.Benchmarks[0].Name)
	}
	wantNoSecret(t, out+"/hits", decontaminate)

	clean := Minwise(t, "clean", file, site.URL+"/page.html"+query, "--benchmark", site.URL+"/data/train-1.jsonl"+query,
		"--out", out+"/clean", "--format", "jsonl", "--kept-format", "jsonl", "--json")
	clean.Succeed(t)
	wantNoSecret(t, out+"/clean", clean, Minwise(t, "explain", out+"/clean", "s17-1"), Minwise(t, "report", out+"/clean"))
}

func TestQueriesThatChooseAFileKeepFilesApart(t *testing.T) {
	site := startSite(t, map[string]string{
		"get1": `{"text":"one"}`, "get2": `{"text":"two"}`, "table.csv": "id,text\n1,three\n2,four\n",
	})
	tokens := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s3test.ServeFile(w, r, fmt.Sprintf(`{"text":"of length %d"}`, len(r.FormValue("token"))))
	}))
	defer tokens.Close()
	out := t.TempDir()
	result := Run(t, job.Spec{Out: out, WriteKept: true, Inputs: []string{
		site.URL + "/get?id=1&unheard_of=" + secret, site.URL + "/get?id=2", site.URL + "/table.csv?download=true",
		tokens.URL + "/get?token=a", tokens.URL + "/get?token=bb",
	}})
	if result.Documents != 6 || len(result.RemovedIDs()) > 0 {
		t.Errorf("%d documents, of which %q were removed", result.Documents, result.RemovedIDs())
	}
	_, err := os.Stat(filepath.Join(out, "kept", "table.csv"))
	Must(t, err)
	wantNoSecret(t, out)
}

func TestCrawlIsReadWithFewRequestsAndConnections(t *testing.T) {
	files := map[string]string{}
	for i, doc := range Corpus(3, 12) {
		record := fmt.Sprintf("WARC/1.0\r\nWARC-Type: conversion\r\nContent-Length: %d\r\n\r\n%s\r\n\r\n", len(doc.Text), doc.Text)
		files[fmt.Sprintf("crawl/%02d.wet", i)] = strings.Repeat(record, 3)
	}
	site := startSite(t, files)
	list := Write(t, t.TempDir()+"/wet.paths", strings.Join(slices.Sorted(maps.Keys(files)), "\n"))
	args := []string{"run", "--input-list", list, "--input-base", site.URL, "--out", t.TempDir(), "--threads", "32", "--incremental"}
	Minwise(t, args...).Succeed(t)
	if site.atOnce > 8 {
		t.Errorf("%d requests were under way at once", site.atOnce)
	}
	for name := range files {
		// One request pins a file, one reads it, and one verifies its duplicates.
		if site.requests[name] > 3 {
			t.Errorf("%s took %d requests", name, site.requests[name])
		}
	}
	again := Minwise(t, append(args, "--web-rate", "100")...)
	wantText(t, strings.ToLower(again.Succeed(t)+again.Log()), "nothing new")
	Minwise(t, append(args, "--web-rate", "0")...).Fail(t, 2, "above 0")
}

// A forgetfulStore moves the Hub's branch after each look at a file there.
type forgetfulStore struct {
	storage.Store
	t    *testing.T
	move func()
}

func (s *forgetfulStore) Stat(ctx context.Context, name string) (storage.Object, error) {
	if !location.IsHub(name) {
		return s.Store.Stat(ctx, name)
	}
	// A new store remembers no branch, like one that has waited long.
	defer s.move()
	return Store(s.t).Stat(ctx, name)
}

func TestArgumentsOnTheHubGetOneCommitHoweverLongPlanningTakes(t *testing.T) {
	hub := s3test.StartHub(t)
	hub.Commit(map[string]string{"list": "a.jsonl", "a.jsonl": `{"text":"old"}`})
	store := &forgetfulStore{Store(t), t, func() {
		hub.Commit(map[string]string{"list": "a.jsonl", "a.jsonl": "{\"text\":\"new\"}\n{\"text\":\"newer\"}"})
	}}
	summary, err := minwise.Run(t.Context(), job.Spec{InputList: s3test.Dataset + "/list", Out: t.TempDir()}, minwise.WithStore(store))
	Must(t, err)
	if summary.Documents != 1 {
		t.Errorf("%d documents were read, so the list and its file are of different commits", summary.Documents)
	}
}
