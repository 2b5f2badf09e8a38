package tests

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	Must(t, json.Unmarshal([]byte(text), &value))
	return value
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

func TestRunPrintsForPeopleAndForPrograms(t *testing.T) {
	in, out := Folder(t, Texts("one two", "One, two!", "three"), 2), t.TempDir()
	first := Minwise(t, "run", in, "--out", out)
	wantText(t, first.Succeed(t), "Documents  3", "Removed    1", "compared exactly", out)
	wantText(t, first.Log(), "Reading 2 files", "sketch  100%", "write   100%")

	again := Minwise(t, "run", in, "--out", out, "--json")
	stored, err := os.ReadFile(out + "/summary.json")
	Must(t, err)
	if again.Succeed(t) != string(stored) {
		t.Errorf("--json printed %s", again.Printed())
	}
	wantText(t, again.Log(), "already done")
	if quiet := Minwise(t, "run", in, "--out", t.TempDir(), "--quiet"); quiet.Succeed(t) == "" || quiet.Log() != "" {
		t.Errorf("--quiet logged %q", quiet.Log())
	}
}

func TestBadUsageExitsWithTwo(t *testing.T) {
	in, out := Folder(t, Texts("x"), 1), t.TempDir()+"/out"
	for args, want := range map[string]string{
		"--threshold 0": "--threshold", "--threshold 1.5": "--threshold", "--threshold NaN": "--threshold", "--shingle 0": "--shingle", "--memory 10": "--memory",
		"--memory lots": "256MiB", "--threads 0": "--threads", "--keep best": "longest", "--treshold 1": "unknown flag", "--epsilon 0.1": "polynomial",
		"--config absent.yaml": "absent.yaml", "--temp-dir /absent": "--temp-dir", "--incremental --rows 500": "--rows",
	} {
		Minwise(t, append([]string{"run", in, "--out", out}, strings.Fields(args)...)...).Fail(t, 2, want, "--help")
	}
	Minwise(t, "run", in).Fail(t, 2, "--out")
	Minwise(t, "run", "--out", out).Fail(t, 2, "no input")
	Minwise(t, "rnu").Fail(t, 2, "did you mean run")
	Minwise(t, "run", in+"/absent\x1b[2J", "--out", out).Fail(t, 1, `absent\x1b[2J does not exist`)
	if _, err := os.Stat(out); err == nil {
		t.Error("a refused command made its folder")
	}
}

func TestConfigFile(t *testing.T) {
	dir := t.TempDir()
	config := Write(t, dir+"/job.yaml", fmt.Sprintf("inputs: [%s]\nout: %s/out\nthreshold: 0.9\nmax_pairs: 0\nwrite-kept: yes\ninclude:\n  - '*.jsonl'\nshingle: 3\nmemory: 128MiB\n",
		Folder(t, Texts("x"), 1), dir))
	o := decode[job.Summary](t, Minwise(t, "run", "--config", config, "--shingle", "4", "--json").Succeed(t)).Options
	if o.Threshold != 0.9 || *o.MaxPairs != 0 || !o.WriteKept || o.Include[0] != "*.jsonl" || o.Shingle != 4 {
		t.Errorf("%+v", o)
	}
	for content, want := range map[string]string{"out: x\ntreshold: 1": "line 2: treshold is not an option", "threshold: high": "line 1", "- a": "list of options", "a: [": "job.yaml"} {
		Minwise(t, "run", "--config", Write(t, config, content)).Fail(t, 2, want)
	}
}

func TestKilledAtAnyMomentTheJobResumes(t *testing.T) {
	in, out := Folder(t, Corpus(9, 20000), 4), t.TempDir()
	want := Run(t, job.Spec{Inputs: []string{in}, WriteKept: true})
	args := []string{"run", in, "--out", out, "--write-kept", "--shard-size", "1MiB"}
	finished, kills := map[string]os.FileInfo{}, 0
	for {
		p := Minwise(t, args...)
		Await(t, "more finished tasks", func() bool { return p.Ended() || len(commits(t, out)) > len(finished)+3 })
		if kills == 2 {
			p.Signal(t, syscall.SIGINT)
			p.Fail(t, 1, "interrupted", "same command")
		}
		p.Kill()
		if len(glob(t, out, "summary.json")) > 0 {
			break
		}
		for _, name := range commits(t, out) {
			info, err := os.Stat(name)
			Must(t, err)
			if finished[name] != nil && !os.SameFile(finished[name], info) {
				t.Fatalf("%s was done again", name)
			}
			finished[name] = info
		}
		kills++
	}
	Minwise(t, args...).Succeed(t)
	Read(t, out).WantSame(t, want)
	if kills < 3 {
		t.Errorf("killed only %d times", kills)
	}
	for name := range snapshot(t, out) {
		if strings.Contains(name, "work-") || strings.HasPrefix(filepath.Base(name), ".") {
			t.Errorf("%s was left behind", name)
		}
	}
}

func limited(t *testing.T, limit string, args ...string) *Process {
	return Start(t, exec.Command("sh", append([]string{"-c", "ulimit " + limit + ` && exec "$@"`, "sh", Binary(t)}, args...)...))
}

func TestManyTinyFilesWithFewDescriptors(t *testing.T) {
	in := Folder(t, Corpus(2, 5000), 5000)
	if s := decode[job.Summary](t, limited(t, "-n 256", "run", in, "--out", t.TempDir(), "--threads", "8", "--json").Succeed(t)); s.Documents != 5000 || s.Removed == 0 {
		t.Errorf("%d documents, %d removed", s.Documents, s.Removed)
	}
}

func TestWriteThatTheSystemCutsShort(t *testing.T) {
	in, out := Folder(t, Corpus(2, 2000), 1), t.TempDir()
	limited(t, "-f 200", "run", in, "--out", out).Fail(t, 1, out, "too large")
	Minwise(t, "run", in, "--out", out).Succeed(t)
	Read(t, out).WantSame(t, Run(t, job.Spec{Inputs: []string{in}}))
}

func TestAnEstimateWarnsOfWhatWouldStopTheJob(t *testing.T) {
	t.Parallel()
	file := func(name, content string) string { return Write(t, filepath.Join(t.TempDir(), name), []byte(content)) }
	good, bad := file("good.jsonl", `{"body": "one two"}`), file("bad.jsonl", `{"text": "one two"}`+"\n{oops\n")
	for _, c := range []struct {
		args []string
		want string
	}{
		{[]string{good, "--text-field", "body"}, ""},
		{[]string{file("page.html", "<p>one two</p>")}, ""},
		{[]string{file("table.csv", "id,text\n1,one two\n")}, ""},
		{[]string{bad, "--on-error", "skip"}, ""},
		{[]string{bad}, "would stop at a bad record in " + bad},
		{[]string{good}, `no record has the field "text" (the fields there are "body")`},
		{[]string{file("blank.jsonl", `{"text": ""}`)}, "the sample has no text"},
	} {
		args := append([]string{"run", "--out", t.TempDir() + "/out", "--estimate"}, c.args...)
		_, warning, _ := strings.Cut(Minwise(t, args...).Succeed(t), "Warning: ")
		if !strings.Contains(warning, c.want) || c.want == "" && warning != "" {
			t.Errorf("%v warns %q, want %q", c.args, warning, c.want)
		}
	}
}

func TestAnEstimateFailsForABenchmarkWithoutFiles(t *testing.T) {
	t.Parallel()
	in := Write(t, t.TempDir()+"/in.jsonl", []byte(`{"text": "one two"}`))
	for _, command := range []string{"decontaminate", "clean"} {
		estimate := []string{command, in, "--out", t.TempDir() + "/out", "--estimate", "--benchmark"}
		Minwise(t, append(estimate, in)...).Succeed(t)
		Minwise(t, append(estimate, t.TempDir()+"/quiz.jsonl")...).Fail(t, 1, "benchmark quiz", "does not exist")
		Minwise(t, append(estimate, t.TempDir())...).Fail(t, 1, "holds no items")
	}
}

func TestAnEstimateCountsTheInputAndWritesNothing(t *testing.T) {
	t.Parallel()
	docs := Corpus(41, 6000)
	want := runDocs(t, job.Spec{Kind: job.KindIndex}, docs).Steps[0]
	for _, in := range []string{Folder(t, docs, 1), Folder(t, docs, 300), Write(t, t.TempDir()+"/a.jsonl.gz", Gzip(t, JSONL(docs)))} {
		for _, command := range []string{"clean", "submit", "plan"} {
			out := t.TempDir() + "/out"
			var got struct {
				Documents, Tokens float64
				CPU               float64 `json:"cpu_seconds"`
			}
			Must(t, json.Unmarshal([]byte(Minwise(t, command, in, "--out", out, "--estimate", "--json").Succeed(t)), &got))
			if math.Abs(got.Documents/float64(want.DocumentsIn)-1) > 0.15 || math.Abs(got.Tokens/float64(want.TokensIn)-1) > 0.15 || got.CPU <= 0 {
				t.Errorf("%s of %s: %+v, and the job has %+v", command, in, got, want)
			}
			if _, err := os.Stat(out); err == nil {
				t.Errorf("%s wrote %s", command, out)
			}
		}
	}
}
