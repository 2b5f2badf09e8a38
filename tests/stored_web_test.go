package tests

import (
	"flag"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/minwise/minwise"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
)

var saveWebSample = flag.String("save-web-sample", "", "write testdata/web-v2 with this binary, the release of format version 2")

// The sample's files have addresses that do not depend on a port, since a proxy serves them.
const sampleSite = "http://sample.invalid/"

// webSampleJobs holds the command of each job in the sample, by its folder.
var webSampleJobs = map[string][]string{
	"dedup":         {"--kind", "dedup"},
	"trim":          {"--kind", "trim", "--min-tokens", "10", "--boundary", "token"},
	"decontaminate": {"--kind", "decontaminate", "--benchmark", sampleSite + "exam.jsonl?download=true"},
}

// Format version 2 had queries in its names, and knew a web file by its ETag alone. Its sample
// holds a job of each kind whose first stage is done, and a series with one run.
func TestStoredJobsOnWebFilesResume(t *testing.T) {
	files := map[string][]byte{
		"1.jsonl":    JSONL(Texts(numbered("ferry"), numbered("island"))),
		"2.jsonl":    JSONL(Texts(numbered("ferry")+"again", numbered("garden"))),
		"exam.jsonl": JSONL(Texts(numbered("garden"))),
	}
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("ETag", `"`+path.Base(r.URL.Path)+`"`)
		http.ServeContent(w, r, "", time.Unix(1.7e9, 0), strings.NewReader(string(files[path.Base(r.URL.Path)])))
	}))
	defer proxy.Close()
	run := func(binary, dir string, args ...[]string) *Process {
		command := exec.Command(binary, slices.Concat(args...)...)
		command.Dir, command.Env = dir, append(os.Environ(), "HTTP_PROXY="+proxy.URL, "NO_PROXY=none")
		process := Start(t, command)
		process.Succeed(t)
		return process
	}
	inputs := []string{sampleSite + "1.jsonl?token=old", sampleSite + "2.jsonl"}
	series := []string{"run", "--incremental", "--out", "series"}
	plan := func(binary, dir, out string, flags []string) minwise.Planned {
		return decode[minwise.Planned](t, run(binary, dir, []string{"plan", "--json", "--out", out}, flags, inputs).Printed())
	}
	runStage := func(binary, dir, out, stage string) {
		run(binary, dir, []string{"task", out, "--stage", stage, "--index", "0", "--stride", "1"})
	}

	if *saveWebSample != "" {
		dir := t.TempDir()
		for out, flags := range webSampleJobs {
			runStage(*saveWebSample, dir, out, plan(*saveWebSample, dir, out, flags).Stages[0].Name)
		}
		run(*saveWebSample, dir, series, inputs)
		Must(t, os.CopyFS("testdata/web-v2", os.DirFS(dir)))
	}

	dir := t.TempDir()
	Must(t, os.CopyFS(dir, os.DirFS("testdata/web-v2")))
	for out, flags := range webSampleJobs {
		for _, stage := range plan(Binary(t), dir, out, flags).Stages {
			runStage(Binary(t), dir, out, stage.Name)
		}
		if report := run(Binary(t), dir, []string{"report", out}).Printed(); strings.Contains(report, "left out") {
			t.Errorf("the report cannot read the input: %s", report)
		}
	}
	if removed := Read(t, dir+"/dedup").Rows[2]; removed.Keep {
		t.Errorf("%+v", removed)
	}
	if cuts, hits := Read(t, dir+"/trim").Cuts, Read(t, dir+"/decontaminate").Hits; len(cuts) != 1 || len(hits) != 1 || hits[0].Doc != 3 {
		t.Errorf("%+v and %+v", cuts, hits)
	}

	files["3.jsonl"] = JSONL(Texts(numbered("island") + "again"))
	run(Binary(t), dir, series, inputs, []string{sampleSite + "3.jsonl"})
	if second := Read(t, dir+"/series/run-000002"); second.Documents != 1 || second.RemovedByEarlier != 1 {
		t.Errorf("the second run has %+v", second.Rows)
	}
}
