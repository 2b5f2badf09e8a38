package tests

import (
	"fmt"
	"path"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func TestDecontaminatingAfterTrimmingWarns(t *testing.T) {
	in, benchmarks := Shared(t, "faults/chain/solutions/corpus.jsonl"), []job.Benchmark{{Path: Shared(t, "faults/chain/solutions/bench.jsonl")}}
	if r := Run(t, job.Spec{Kind: job.KindClean, Inputs: []string{in}, Benchmarks: benchmarks}); r.Kept != 0 {
		t.Errorf("clean keeps %+v", r.Rows)
	}
	trimmed := Run(t, job.Spec{Kind: job.KindTrim, Inputs: []string{in}, WriteKept: true})
	between := Run(t, job.Spec{Inputs: []string{trimmed.Options.Out + "/kept"}, WriteKept: true})
	for _, input := range []string{trimmed.Options.Out + "/kept", between.Options.Out + "/kept/corpus.jsonl"} {
		Run(t, job.Spec{Kind: job.KindDecontaminate, Inputs: []string{input}, Benchmarks: benchmarks}).WantWarning(t, "has been trimmed")
	}
}

func TestAPageKeepsItsDoubtBetweenCommands(t *testing.T) {
	for _, format := range []string{"jsonl", "jsonl.zst", "parquet"} {
		first := Run(t, job.Spec{Inputs: []string{Shared(t, "faults/chain/placeholders")}, WriteKept: true, KeptFormat: format})
		second := Run(t, job.Spec{Inputs: []string{first.Options.Out + "/kept"}})
		if second.Kept != 3 || !second.Rows[2].InDoubt || readKept(t, first.Options.Out)[0].Compared {
			t.Errorf("through %s: %+v", format, second.Rows)
		}
	}
}

func TestAGlobReadsTheKeptFoldersThatItNames(t *testing.T) {
	rng, in, series := newRNG(), t.TempDir(), t.TempDir()
	for night := range 2 {
		Write(t, fmt.Sprintf("%s/%d.jsonl", in, night), JSONL(Texts(Words(rng, 20))))
		Run(t, job.Spec{Inputs: []string{in}, Out: series, Incremental: true, WriteKept: true})
	}
	other, empty := Folder(t, Texts("x y"), 1), t.TempDir()
	for _, pattern := range []string{"/run-*/kept", "/*/kept/*", "/**/kept"} {
		r := Run(t, job.Spec{Inputs: []string{series + pattern, other, empty}})
		r.WantWarning(t, empty+" gave no file")
		if r.Documents != 3 || len(r.Warnings) != 1 {
			t.Errorf("%s gives %d documents, and %q", pattern, r.Documents, r.Warnings)
		}
	}
	Run(t, job.Spec{Inputs: []string{series + "/run-000001", other}}).WantWarning(t, "run-000001/kept")
}

func TestAGateWithoutDocumentsFails(t *testing.T) {
	docs := Texts(Words(newRNG(), 20))
	exam, result := Folder(t, docs, 1), Run(t, job.Spec{Inputs: []string{Folder(t, docs, 1)}, WriteKept: true}).Options.Out
	gate := func(input string) *Process {
		return Minwise(t, "decontaminate", input, "--benchmark", exam, "--out", t.TempDir(), "--fail-if-found")
	}
	gate(result).Fail(t, 1, result+"/kept")
	gate(t.TempDir()).Fail(t, 1, "no text to search")
	gate(result+"/kept").Fail(t, 3, "contains items")
}

func TestAnUnfinishedResultIsNoInput(t *testing.T) {
	spec := smallJob(t)
	spec.Out += "/result"
	stopAt(t, spec, "summary.json")
	for _, input := range []string{spec.Out + "/kept", spec.Out + "/kept/0000.jsonl", path.Dir(spec.Out) + "/*/kept"} {
		_, err := Try(t, job.Spec{Kind: job.KindTrim, Inputs: []string{input}})
		WantError(t, err, spec.Out, "has not finished")
	}
	_, err := Try(t, job.Spec{Inputs: []string{spec.Out + "/kept"}, Incremental: true})
	WantError(t, err, "nothing new")
	kept := Run(t, spec).Kept
	if r := Run(t, job.Spec{Kind: job.KindTrim, Inputs: []string{spec.Out + "/kept"}}); r.Documents != kept {
		t.Errorf("it has %d documents, want %d", r.Documents, kept)
	}
}

func TestAReplacedJobDeletesNothingOfItsSuccessor(t *testing.T) {
	for _, pause := range []string{"commits/sketch-0", "commits/group-0", "kept/", "summary.json"} {
		a := smallJob(t)
		b := a
		b.Threshold, b.Overwrite = 0.6, true
		var want *Result
		err := runWatched(t, a, func(name string) error {
			if want == nil && strings.Contains(name, pause) {
				want = Run(t, b)
			}
			return nil
		})
		WantError(t, err, "replaced")
		Read(t, a.Out).WantSame(t, want)
		wantKeptInOrder(t, want)
		b.Overwrite = false
		Run(t, b).WantSame(t, want)
	}
}
