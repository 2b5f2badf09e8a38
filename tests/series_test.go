package tests

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/objects"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// wantTrimmedAgainst checks that a run cut exactly the tokens which are in a window of the earlier
// runs' kept text, or of its own text before them. It leaves out texts that repeat themselves.
func wantTrimmedAgainst(t *testing.T, r *Result, width int, earlier, docs []Doc) {
	t.Helper()
	seen := map[string]bool{}
	for _, d := range earlier {
		for _, window := range windowsOf(d.Text, width) {
			seen[window] = true
		}
	}
	for i, d := range docs {
		want := map[int]bool{}
		for first, window := range windowsOf(d.Text, width) {
			for token := first; token < first+width && seen[window]; token++ {
				want[token] = true
			}
			seen[window] = true
		}
		got := map[int]bool{}
		for _, c := range r.Cuts {
			for token := range int(c.Tokens) {
				if c.Doc == int64(i) {
					got[len(strings.Fields(d.Text[:c.Start]))+token] = true
				}
			}
		}
		if !maps.Equal(got, want) {
			t.Fatalf("%s of %s lost the tokens %v, not %v", d.ID, r.Options.Out, slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
		}
	}
}

func TestASeriesTrimsAgainstWhatItKeptAndStaysSearchable(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(5, 5))
	shared, in, out := sharedTexts(rng)[1:], t.TempDir(), t.TempDir()
	var kept []Doc
	for night := range 18 {
		docs := patchwork(rng, fmt.Sprint("n", night, "-"), 12, shared)
		name := Write(t, fmt.Sprintf("%s/%02d.jsonl", in, night), JSONL(docs))
		r := Run(t, job.Spec{
			Kind: job.KindTrim, Inputs: []string{in}, Out: out, Incremental: true, MinTokens: 10, Boundary: job.BoundaryToken,
			WriteKept: true, ShardSize: 2 << 10, Partitions: 1 + night%3,
		})
		wantTrimmedAgainst(t, r, 10, kept, docs)
		kept = append(kept, keptDocs(t, r.Options.Out+"/kept")...)
		if night%2 == 0 {
			Must(t, os.Remove(name)) // kept/ stands in
		}
	}
	if got := keptDocs(t, out); !slices.Equal(got, kept) {
		t.Errorf("the series as an input has %d documents, not %d", len(got), len(kept))
	}
	// Runs 8 and 16 have merged the keys of those before them.
	for run := 1; run < 16; run++ {
		names, err := filepath.Glob(fmt.Sprintf("%s/run-%06d/index/keys-*", out, run))
		Must(t, err)
		for _, name := range names {
			if run != 8 {
				Must(t, os.Remove(name))
			}
		}
	}
	queries := patchwork(rng, "q", 30, shared)
	wantFound(t, out, 10, kept, queries)
	isOfNight := func(night int) func(Doc) bool {
		return func(d Doc) bool { return strings.HasPrefix(d.ID, fmt.Sprint("n", night, "-")) }
	}
	Must(t, os.RemoveAll(out+"/run-000001"))
	wantFound(t, out, 10, slices.DeleteFunc(slices.Clone(kept), isOfNight(0)), queries)
	eighth := slices.DeleteFunc(slices.Clone(kept), func(d Doc) bool { return !isOfNight(7)(d) })
	wantFound(t, out+"/run-000008", 10, eighth, append(queries, Doc{ID: "all", Text: strings.Join(windowsOf(eighth[0].Text+" "+eighth[1].Text+" "+eighth[2].Text, 1), " ")}))
}

func TestTrimAgainstAResultWithoutAnIndex(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(6, 6))
	shared := sharedTexts(rng)[1:]
	first, second := patchwork(rng, "a", 40, shared), patchwork(rng, "b", 40, shared)
	spec := job.Spec{Kind: job.KindTrim, Inputs: []string{Folder(t, first, 3)}, MinTokens: 10, Boundary: job.BoundaryToken, WriteKept: true, ShardSize: 2 << 10}
	earlier := Run(t, spec).Options.Out
	spec.Inputs, spec.Against, spec.Partitions = []string{Folder(t, second, 2)}, []string{earlier}, 3
	r := Run(t, spec)
	wantTrimmedAgainst(t, r, 10, keptDocs(t, earlier+"/kept"), second)
	i := slices.IndexFunc(r.Cuts, func(c Cut) bool { return strings.HasPrefix(c.EarlierID, "a") })
	if c := r.Cuts[i]; first[c.EarlierDoc].ID != c.EarlierID {
		t.Errorf("%+v names the wrong document", c)
	}
	wantText(t, Minwise(t, "explain", r.Options.Out, r.Cuts[i].ID).Succeed(t), "(in "+earlier+")")
}

func TestASeriesOfLinesCutsThoseOfEarlierRuns(t *testing.T) {
	t.Parallel()
	in, out := t.TempDir(), t.TempDir()
	for i, text := range []string{"Sign in\nThe first story", "The second story\nSign in"} {
		Write(t, fmt.Sprintf("%s/%d.jsonl", in, i), JSONL(Texts(text)))
		Minwise(t, "trim", in, "--unit", "line", "--incremental", "--write-kept", "--out", out).Succeed(t)
	}
	if kept := keptDocs(t, out); kept[0].Text != "Sign in\nThe first story" || kept[1].Text != "The second story" {
		t.Errorf("kept %+v", kept)
	}
}

func TestASeriesProbesItsStoredKeysAndRemovesWhatOneJobWould(t *testing.T) {
	t.Parallel()
	docs, in, out := Corpus(21, 600), t.TempDir(), t.TempDir()
	var removed []string
	var last *Result
	for night := range 10 {
		Write(t, fmt.Sprintf("%s/%d.jsonl", in, night), JSONL(docs[60*night:][:60]))
		if night == 3 {
			// Runs without keys, like those of earlier releases, are given theirs by the next.
			for run := 1; run <= 3; run++ {
				Must(t, os.RemoveAll(fmt.Sprintf("%s/run-%06d/_minwise/keys", out, run)))
			}
		}
		last = Run(t, job.Spec{Inputs: []string{in}, Out: out, Incremental: true, Partitions: 1 + night%3, ShardSize: 16 << 10})
		removed = append(removed, last.RemovedIDs()...)
	}
	runDocs(t, job.Spec{}, docs).WantRemoved(t, removed...)

	// New text that matches nothing needs no earlier sketch.
	names, err := filepath.Glob(out + "/run-*/sketches")
	Must(t, err)
	for _, name := range names {
		Must(t, os.Rename(name, name+".away"))
	}
	Write(t, in+"/new.jsonl", JSONL(Texts(Words(rand.New(rand.NewPCG(7, 7)), 100))))
	Run(t, job.Spec{Inputs: []string{in}, Out: out, Incremental: true})

	copied := last.Rows[slices.IndexFunc(last.Rows, func(r Row) bool { return r.DuplicateIn != "" })]
	wantText(t, Minwise(t, "explain", out, copied.DuplicateOf).Succeed(t), "Later runs removed", copied.ID+" (in "+last.Options.Out)
	wantText(t, Minwise(t, "report", out).Succeed(t), "run-000010", "All 11", "601")
}

func TestASeriesNamesABenchmarkThatCameLater(t *testing.T) {
	t.Parallel()
	rng, in, out := rand.New(rand.NewPCG(9, 9)), t.TempDir(), t.TempDir()
	spec := job.Spec{Kind: job.KindDecontaminate, Inputs: []string{in}, Out: out, Incremental: true}
	for night, name := range []string{"first", "second"} {
		item := Words(rng, 30)
		spec.Benchmarks = append(spec.Benchmarks, job.Benchmark{Path: Write(t, filepath.Join(t.TempDir(), name+".jsonl"), JSONL(Texts(item)))})
		Write(t, filepath.Join(in, name+".jsonl"), JSONL(Texts(Words(rng, 50), item)))
		r := Run(t, spec)
		r.WantRemoved(t, "1")
		if warnings := strings.Join(r.Warnings, "\n"); strings.Count(warnings, "not applied") != night || strings.Contains(warnings, "first") {
			t.Errorf("night %d warns %q", night, warnings)
		}
	}
}

func TestAScheduleCleansThreeNightsThroughALeadersDeath(t *testing.T) {
	s3test.Start(t)
	c, rng := StartCluster(t, 3, s3test.Bucket), rand.New(rand.NewPCG(8, 8))
	c.AddWorker()
	in, out, notice := s3test.Bucket+"/crawls", s3test.Bucket+"/corpus", Words(rng, 80)+"."
	exam := Words(rng, 30)
	Must(t, objects.Write(t.Context(), Store(t), s3test.Bucket+"/exam.jsonl", JSONL(Texts(exam)), storage.Durable))
	c.Command("schedule", "add", "nightly", "--kind", "clean", "--cron", "*/2 * * * * *", in, "--out", out, "--benchmark", s3test.Bucket+"/exam.jsonl").Succeed(t)
	var stories []string
	for night := range 3 {
		stories = append(stories, Words(rng, 150)+".")
		docs := Texts(stories[night]+"\n\n"+notice, Edit(rng, stories[0], 1)+"\n\n"+notice, Words(rng, 40)+" "+exam)
		Must(t, objects.Write(t.Context(), Store(t), fmt.Sprintf("%s/%d.jsonl", in, night), JSONL(docs), storage.Durable))
		if night == 1 {
			c.Leader().Kill()
		}
		Await(t, fmt.Sprint("night ", night), func() bool {
			status, _ := c.Client().Schedule(t.Context(), "nightly")
			return len(slices.DeleteFunc(status.Runs, func(r job.Run) bool { return r.State != job.Succeeded })) > night
		})
	}
	for night, story := range stories {
		if hits := find(t, out, story); len(hits) != 1 || hits[0].Result != fmt.Sprintf("%s/run-%06d", out, night+1) || hits[0].Coverage != 1 {
			t.Errorf("the story of night %d is in %+v", night, hits)
		}
	}
	if hits, kept := find(t, out, notice), keptDocs(t, out); len(hits) != 1 || len(kept) != 3 || strings.TrimSpace(kept[2].Text) != stories[2] {
		t.Errorf("the notice is in %+v, and the corpus is %+v", hits, kept)
	}
}

func TestASeriesDoesNotDropItsBenchmarksUnnoticed(t *testing.T) {
	t.Parallel()
	rng, in, out, exams := rand.New(rand.NewPCG(9, 10)), t.TempDir(), t.TempDir(), t.TempDir()
	night := func(name string, flags ...string) *Process {
		Write(t, filepath.Join(in, name+".jsonl"), JSONL(Texts(Words(rng, 50))))
		return Minwise(t, append([]string{"clean", in, "--incremental", "--out", out}, flags...)...)
	}
	first, second := Write(t, exams+"/first.jsonl", JSONL(Texts(Words(rng, 30)))), Write(t, exams+"/second.jsonl", JSONL(Texts(Words(rng, 30))))
	night("1", "--benchmark", first, "--benchmark", second).Succeed(t)
	night("2").Fail(t, 2, "this run has none", "--steps dedup,trim")
	night("2", "--benchmark", first).Succeed(t)
	Read(t, out+"/run-000002").WantWarning(t, "was searched for second, and this run is not")
	night("3", "--steps", "dedup,trim").Succeed(t)
	Read(t, out+"/run-000003").WantWarning(t, "had the step decontaminate")
	night("4", "--write-kept=false").Fail(t, 2, "always writes kept/")
	night("4").Succeed(t)
}

func TestASeriesThatLacksSomeKeptTextIsNoInput(t *testing.T) {
	t.Parallel()
	rng, in := rand.New(rand.NewPCG(9, 11)), t.TempDir()
	spec := job.Spec{Inputs: []string{in}, Out: t.TempDir(), Incremental: true, WriteKept: true}
	Write(t, in+"/1.jsonl", JSONL(Texts(Words(rng, 50))))
	Run(t, spec)
	Write(t, in+"/2.jsonl", JSONL(Texts(Words(rng, 50))))
	spec.WriteKept = false
	Run(t, spec).WantWarning(t, "this run writes none")
	_, err := Try(t, job.Spec{Inputs: []string{spec.Out}})
	WantError(t, err, "run-000002 was run without --write-kept", spec.Out+"/*/kept")
	if r := Run(t, job.Spec{Inputs: []string{spec.Out + "/*/kept"}}); r.Documents != 1 {
		t.Errorf("the first run gave %d documents", r.Documents)
	}
}
