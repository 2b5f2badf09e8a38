// Package interop checks what minwise reads and writes with other people's tools. Most tests are
// in Python, beside this file. Each tool runs where it can reach nothing but loopback.
package interop

import (
	"flag"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/objects"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
	"github.com/minwise/minwise/suites/internal/sandbox"
)

var (
	binary = flag.String("minwise", "", "the command that the Python tests run (default that of the checkout)")
	only   = flag.String("k", "", "run only the Python tests that match this, as pytest's -k does")
)

func pytest(t *testing.T, args ...string) {
	python := Need(t, filepath.Join(Root(t), ".tools", "python", "bin", "python"), "make test-interop installs it")
	if *binary == "" {
		*binary = Binary(t)
	}
	t.Setenv("MINWISE", *binary)
	t.Log(Output(t, python, append([]string{"-B", "-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider", "--basetemp", t.TempDir(), "-k", *only}, args...)...))
}

func TestReadersAndWriters(t *testing.T) {
	if sandbox.Enter(t) {
		pytest(t, "--ignore", "test_hub.py")
	}
}

func TestHubsOwnClientTakesTheMockForTheHub(t *testing.T) {
	if !sandbox.Enter(t) {
		return
	}
	hub := s3test.StartHub(t)
	hub.Commit(map[string]string{"old.jsonl": `{"text":"old"}`})
	files := map[string]string{}
	for _, path := range []string{"README.md", "data/a.jsonl", "data/b é#.jsonl", "data/c/d.jsonl", "data/e.jsonl"} {
		files[path] = fmt.Sprintf(`{"text":%q}`, path)
	}
	hub.Commit(files)
	pytest(t, "test_hub.py")
}

// startSeaweedFS runs a second S3 server with the usual bucket, and points the AWS settings at it.
func startSeaweedFS(t *testing.T) {
	const endpoint = "http://127.0.0.1:8333"
	dir := t.TempDir()
	identities := Write(t, dir+"/s3.json", fmt.Sprintf(
		`{"identities":[{"name":"test","credentials":[{"accessKey":%q,"secretKey":%q}],"actions":["Admin","Read","List","Write"]}]}`, s3test.AccessKey, s3test.SecretKey))
	weed := sandbox.Tool(t, "weed")
	Start(t, exec.Command(weed, "server", "-dir", dir, "-ip", "127.0.0.1", "-ip.bind", "127.0.0.1", "-master.telemetry=false",
		"-master.volumeSizeLimitMB", "64", "-volume.max", "32", "-volume.minFreeSpace", "0", "-s3", "-s3.config", identities))
	Await(t, "SeaweedFS", func() bool {
		response, err := http.Get(endpoint + "/status")
		return err == nil && response.Body.Close() == nil
	})
	shell := exec.Command(weed, "shell", "-master", "127.0.0.1:9333")
	shell.Stdin = strings.NewReader("s3.bucket.create -name " + strings.TrimPrefix(s3test.Bucket, "s3://") + "\n")
	Start(t, shell).Succeed(t)
	s3test.Isolate(t, endpoint)
	t.Setenv("AWS_ACCESS_KEY_ID", s3test.AccessKey)
	t.Setenv("AWS_SECRET_ACCESS_KEY", s3test.SecretKey)
}

func TestJobsOnSeaweedFS(t *testing.T) {
	if !sandbox.Enter(t) {
		return
	}
	startSeaweedFS(t)
	docs := Corpus(1, 3000)
	folder := Folder(t, docs, 3)
	in := s3test.Upload(t, folder, s3test.Bucket+"/in")
	for i, spec := range append(OtherKinds(t, docs, folder), job.Spec{Inputs: []string{folder}, WriteKept: true}) {
		want := Run(t, spec).Anywhere()
		spec.Inputs, spec.Out, spec.ShardSize = []string{in}, fmt.Sprint(s3test.Bucket, "/out", i), 256<<10
		Run(t, spec).Anywhere().WantSame(t, want)
	}

	// No file of those jobs is large enough to be sent in parts.
	large, store := strings.Repeat("0123456789", 2<<20), Store(t)
	Must(t, objects.Write(t.Context(), store, s3test.Bucket+"/large", []byte(large), storage.Durable))
	if data, err := objects.Read(t.Context(), store, s3test.Bucket+"/large"); string(data) != large {
		t.Errorf("%d of %d bytes came back: %v", len(data), len(large), err)
	}
}
