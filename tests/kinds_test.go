package tests

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"

	"github.com/minwise/minwise"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/worker"
)

// eachOtherKind tests a job of each kind but dedup, beside the result that run gives.
func eachOtherKind(t *testing.T, documents int, shardSize job.Size, test func(t *testing.T, spec job.Spec, want *Result)) {
	docs := Corpus(21, documents)
	for _, spec := range OtherKinds(t, docs, Folder(t, docs, 3)) {
		t.Run(spec.Kind, func(t *testing.T) {
			want := Run(t, spec)
			if len(want.Cuts)+len(want.Hits) < documents/20 || want.Removed == 0 {
				t.Fatalf("the job finds little: %+v", want.Summary)
			}
			spec.Out, spec.ShardSize = t.TempDir(), shardSize
			test(t, spec, want)
		})
	}
}

func wantSameKept(t *testing.T, got, want string) {
	t.Helper()
	names := glob(t, want, "kept/*")
	for _, name := range names {
		wanted, err := os.ReadFile(name)
		Must(t, err)
		data, err := os.ReadFile(got + strings.TrimPrefix(name, want))
		if err != nil || string(data) != string(wanted) {
			t.Errorf("%s has %d bytes, not %d: %v", name, len(data), len(wanted), err)
		}
	}
	if len(names) == 0 {
		t.Error("nothing was kept")
	}
}

func TestOtherKindsOnAClusterUnderKills(t *testing.T) {
	t.Parallel()
	c := StartCluster(t, 3, os.TempDir())
	api := c.Client()
	eachOtherKind(t, 3000, 30<<10, func(t *testing.T, spec job.Spec, want *Result) {
		first := c.AddWorker()
		id := submit(t, api, spec)
		awaitUnderWay(t, api, id)
		first.Kill()
		leader := c.Leader()
		leader.Kill()
		c.Leader()
		c.Start(leader)
		second := c.AddWorker()
		awaitSuccess(t, api, id).WantSame(t, want)
		wantSameKept(t, spec.Out, want.Options.Out)
		second.Kill()
		c.AwaitVoters(3)
	})
}

func TestOtherKindsInAFailingStore(t *testing.T) {
	eachOtherKind(t, 600, 16<<10, func(t *testing.T, spec job.Spec, want *Result) {
		server := s3test.Start(t)
		spec.Inputs, spec.Out = []string{s3test.Upload(t, spec.Inputs[0], s3test.Bucket+"/in")}, s3test.Bucket+"/out"
		spec.Partitions = 8 // enough for relays
		server.RunTroubled(t, spec, 2, time.Second, 4).Anywhere().WantSame(t, want.Anywhere())
	})
}

func TestAProgramPlansAndRunsTheTasksOfEveryKind(t *testing.T) {
	eachOtherKind(t, 300, 60<<10, func(t *testing.T, spec job.Spec, want *Result) {
		planned, err := minwise.Plan(t.Context(), spec)
		Must(t, err)
		// The plan has pinned the items, so their file may go.
		for _, b := range spec.Benchmarks {
			Must(t, os.Remove(b.Path))
		}
		for _, stage := range planned.Stages {
			for index := stage.Tasks - 1; index >= 0; index-- {
				Must(t, worker.RunTask(t.Context(), worker.Config{Store: Store(t)}, planned.Out, job.Task{Stage: stage.Name, Index: index}))
			}
		}
		Read(t, spec.Out).WantSame(t, want)
	})
}

func TestOtherKindsAfterAPowerCutAtEveryStage(t *testing.T) {
	eachOtherKind(t, 300, 60<<10, func(t *testing.T, spec job.Spec, want *Result) {
		for _, stage := range want.Stages[1 : len(want.Stages)-1] {
			spec.Out = t.TempDir()
			stopAt(t, spec, fmt.Sprintf("commits/%s-0", stage.Name))
			emptyFiles(t, spec.Out, "_minwise/work-*/files/*")
			Run(t, spec).WantSame(t, want)
			wantSameKept(t, spec.Out, want.Options.Out)
		}
	})
}

func TestAFlagOfAnotherKindIsRefusedAndNotInTheHelp(t *testing.T) {
	in, out := Folder(t, Texts("x"), 1), t.TempDir()+"/out"
	for command, flags := range map[string][]string{
		"run": {"--min-tokens=5", "--coverage=0.4"}, "trim": {"--threshold=0.5", "--only-against", "--index"}, "decontaminate": {"--keep=first", "--unit=line"},
	} {
		help := Minwise(t, command, "--help").Succeed(t)
		for _, flag := range flags {
			name, _, _ := strings.Cut(flag, "=")
			Minwise(t, command, in, "--out", out, flag).Fail(t, 2, name, "does not apply")
			if strings.Contains(help, "  "+name+" ") {
				t.Errorf("the help of %s lists %s", command, name)
			}
		}
	}
	Minwise(t, "plan", in, "--out", out, "--kind", "trim", "--threshold", "0.5").Fail(t, 2, "--threshold", "does not apply")
	Minwise(t, "plan", in, "--out", out, "--kind", "shorten").Fail(t, 2, "decontaminate, dedup, index, trim")
	Minwise(t, "run", "-", "--out", out).Fail(t, 2, "standard input")
	Minwise(t, "run", in, "--out", "-").Fail(t, 2, "standard input or output")
}

func TestTrimFromTheCommandLine(t *testing.T) {
	rng := newRNG()
	licence := "Licence <b>" + Words(rng, 60) + "."
	in := Folder(t, Texts("First page.\n"+licence, "Second page. "+licence+" Its end.", strings.ToUpper(licence), "Unrelated."), 2)
	out := t.TempDir()
	wantText(t, Minwise(t, "trim", in, "--out", out, "--write-kept").Succeed(t), "1 with nothing left", "Tokens cut 124")
	wantText(t, Minwise(t, "explain", out, "1").Succeed(t), "Second page.", "[- Licence", "Its end.", "(62 tokens) first appear in 0")
	wantText(t, Minwise(t, "report", out, "--html", out+"/report.html").Succeed(t), "report.html")
	wantText(t, Minwise(t, "report", out).Succeed(t), "cut 2 times", "Licence <b>", "0001.jsonl  63      62")
	page, err := os.ReadFile(out + "/report.html")
	Must(t, err)
	wantText(t, string(page), "Licence &lt;b&gt;")
	kept, err := os.ReadFile(out + "/kept/0000.jsonl")
	Must(t, err)
	wantText(t, string(kept), `{"id":"1","text":"Second page.\nIts end.","score":0}`)
}

func TestDecontaminateFromTheCommandLine(t *testing.T) {
	rng, dir := newRNG(), t.TempDir()
	question, task := "How <i>many "+Words(rng, 20), Words(rng, 20)
	Write(t, dir+"/maths.jsonl", fmt.Sprintf("{\"id\":\"q1\",\"q\":%q,\"a\":\"forty two\"}\n{\"id\":\"q2\",\"q\":\"why\"}\n", question))
	Write(t, dir+"/code.csv", "prompt,id\n"+task+",t1\n")
	in := Folder(t, Texts("Nothing here.", "Quiz: "+strings.ToUpper(question)+"? Forty-two."), 1)
	config := Write(t, dir+"/job.yaml", fmt.Sprintf(
		"benchmarks:\n- {path: %[1]s/maths.jsonl, fields: [q], answer-field: a}\n- {name: coding, path: %[1]s/code.csv, fields: [prompt]}\n", dir))
	out := t.TempDir()
	Minwise(t, "decontaminate", in, "--out", out, "--config", config, "--fail-if-found").Fail(t, 3)
	r := Read(t, out)
	r.WantRemoved(t, "1")
	if len(r.Hits) != 1 || r.Hits[0].HasAnswer != "true" || fmt.Sprint(r.Items) != "[{maths q1 found 1 1} {maths q2 too_short 0 0} {coding t1 clean 0 0}]" {
		t.Errorf("%+v and %+v", r.Hits, r.Items)
	}
	wantText(t, Minwise(t, "explain", out, "1").Succeed(t), "maths", "q1", "MANY")
	wantText(t, Minwise(t, "report", out).Succeed(t), "maths", "coding", "0000.jsonl")
	Minwise(t, "report", out, "--html", out+"/report.html").Succeed(t)
	page, err := os.ReadFile(out + "/report.html")
	Must(t, err)
	wantText(t, string(page), "<ins>", "&lt;i&gt;")
	if strings.Contains(strings.ToLower(string(page)), "<i>many") {
		t.Error("the page holds an item's markup")
	}

	Minwise(t, "decontaminate", in, "--out", t.TempDir(), "--benchmark", "coding="+dir+"/code.csv", "--benchmark-field", "prompt", "--fail-if-found").Succeed(t)
	Minwise(t, "decontaminate", in, "--out", t.TempDir(), "--benchmark", dir+"/maths.jsonl").Fail(t, 1, "--benchmark-field", `"q"`)
	large := Write(t, dir+"/large.jsonl", JSONL(Texts(strings.Repeat("a b c d ", 600_000))))
	Minwise(t, "decontaminate", in, "--out", t.TempDir(), "--benchmark", large, "--memory", "32MiB").Fail(t, 1, "needs --memory")
}

func TestBenchmarksTakeReadingOptionsOfTheirOwn(t *testing.T) {
	rng, dir := newRNG(), t.TempDir()
	leaked, other := Words(rng, 20), Words(rng, 60)
	in := Folder(t, Texts("Nothing here.", "Quiz: "+leaked, "Урок: сколько будет два и два если взять их три раза"), 1)
	lines := Write(t, dir+"/list.txt", other+"\n"+leaked+"\n")
	table := Write(t, dir+"/table.csv", other+",a\n"+leaked+",b\n")
	encoded, err := charmap.Windows1251.NewEncoder().String("text\nсколько будет два и два если взять их три раза\n")
	Must(t, err)
	legacy := Write(t, dir+"/legacy.csv", encoded)
	search := func(out string, flags ...string) []string {
		return append([]string{"decontaminate", in, "--out", out}, flags...)
	}

	for _, c := range []struct {
		without, with []string
		removed, item string
	}{
		{[]string{"--benchmark", lines}, []string{"--benchmark-format", "lines"}, "1", lines + ":2"},
		{[]string{"--benchmark", table, "--benchmark-field", "1", "--benchmark-id-field", "2"}, []string{"--benchmark-no-header"}, "1", "b"},
		{[]string{"--benchmark", legacy}, []string{"--benchmark-encoding", "windows-1251"}, "2", legacy + ":1"},
	} {
		Minwise(t, search(t.TempDir(), c.without...)...).Fail(t, 1, c.with[0])
		out := t.TempDir()
		Minwise(t, search(out, append(c.without, c.with...)...)...).Succeed(t)
		r := Read(t, out)
		r.WantRemoved(t, c.removed)
		if len(r.Hits) != 1 || r.Hits[0].Item != c.item {
			t.Errorf("%v: %+v", c.with, r.Hits)
		}
	}

	config := Write(t, t.TempDir()+"/job.yaml", fmt.Sprintf("benchmarks:\n- {path: %s, include: ['*.txt'], format: lines}\n"+
		"- {path: %s, fields: [1], no-header: yes}\n- {path: %s, encoding: windows-1251}\n", dir, table, legacy))
	out := t.TempDir()
	Minwise(t, search(out, "--config", config)...).Succeed(t)
	if r := Read(t, out); len(r.Hits) != 3 || len(r.Items) != 5 {
		t.Errorf("%+v and %+v", r.Hits, r.Items)
	}

	Minwise(t, search(t.TempDir(), "--benchmark", lines, "--benchmark-format", "text", "--fail-if-found")...).Succeed(t)
	solved := Write(t, t.TempDir()+"/solved.jsonl", fmt.Sprintf(`{"problem":%q,"solution":%q,"answer":"4"}`, leaked, other))
	Minwise(t, search(t.TempDir(), "--benchmark", solved, "--benchmark-field", "text")...).Fail(t, 1, "try --benchmark-field problem --answer-field answer,")
	long := Write(t, t.TempDir()+"/long.jsonl", JSONL(Texts(Words(rng, 3000))))
	wantText(t, Minwise(t, search(t.TempDir(), "--benchmark", long)...).Succeed(t), "list of questions")
	Minwise(t, "run", in, "--out", t.TempDir(), "--benchmark-format", "lines").Fail(t, 2, "an option of decontaminate")
}

func TestAPageInDoubtIsStillSearched(t *testing.T) {
	question := Words(newRNG(), 20)
	page := Write(t, t.TempDir()+"/quiz.html", "<title>Quiz</title><script>"+strings.Repeat("x++;", 10_000)+"</script><div>"+question+"</div>")
	benchmark := job.Benchmark{Path: Folder(t, Texts(question), 1)}
	r := Run(t, job.Spec{Kind: job.KindDecontaminate, Inputs: []string{page}, Out: t.TempDir(), Benchmarks: []job.Benchmark{benchmark}})
	r.WantRemoved(t, page)
	r.WantWarning(t, "were searched only in the text that they show (1)")
}

func TestAProcessBuildsItsIndexOnce(t *testing.T) {
	docs := Corpus(21, 300)
	spec := OtherKinds(t, docs, Folder(t, docs, 3))[1]
	spec.ShardSize = 20 << 10
	if search := Run(t, spec).Stages[0]; search.Tasks < 5 || search.Counts["indexes_built"] != 1 {
		t.Errorf("%+v", search)
	}
}
