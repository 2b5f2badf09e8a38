package tests

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// A keptRow is a document of kept/, as minwise read prints it.
type keptRow struct {
	ID, Text string
	Compared bool
}

func readKept(t *testing.T, out string) (rows []keptRow) {
	t.Helper()
	for line := range strings.Lines(Minwise(t, "read", out+"/kept").Succeed(t)) {
		rows = append(rows, decode[keptRow](t, line))
	}
	return rows
}

func TestCleanKeepsTheTextOfTheThreeCommands(t *testing.T) {
	t.Parallel()
	for seed := range uint64(8) {
		rng := rand.New(rand.NewPCG(seed, 23))
		docs := Corpus(seed, 150+rng.IntN(200))
		input := Folder(t, docs, 1+rng.IntN(4))
		benchmarks := OtherKinds(t, docs, input)[1].Benchmarks
		threshold, minTokens := 0.6+0.3*rng.Float64(), 8+rng.IntN(20)
		rules := [][]string{{"first"}, {"longest"}, {"max:score"}, {"min:score", "longest"}}[seed%4]
		shardSize := job.Size(8+rng.IntN(40)) << 10

		searched := Run(t, job.Spec{Kind: job.KindDecontaminate, Inputs: []string{input}, Benchmarks: benchmarks, WriteKept: true})
		unique := Run(t, job.Spec{Inputs: []string{searched.Options.Out + "/kept"}, Threshold: threshold, KeepRules: rules, WriteKept: true})
		trimmed := Run(t, job.Spec{
			Kind: job.KindTrim, Inputs: []string{unique.Options.Out + "/kept"}, MinTokens: minTokens, Boundary: job.BoundaryToken, KeepRules: rules, WriteKept: true,
		})
		cleaned := Run(t, job.Spec{
			Kind: job.KindClean, Inputs: []string{input}, Benchmarks: benchmarks, Threshold: threshold, MinTokens: minTokens,
			Boundary: job.BoundaryToken, KeepRules: rules, ShardSize: shardSize,
		})
		wantSameKept(t, cleaned.Options.Out, trimmed.Options.Out)

		removedBy := map[string][]string{}
		for _, row := range cleaned.Rows {
			removedBy[row.RemovedBy] = append(removedBy[row.RemovedBy], row.ID)
		}
		for i, alone := range []*Result{searched, unique, trimmed} {
			if got := removedBy[alone.Options.Kind]; !slices.Equal(got, alone.RemovedIDs()) || cleaned.Steps[i] != alone.Steps[0] {
				t.Errorf("seed %d: the step %+v removed %q, and alone %+v removed %q", seed, cleaned.Steps[i], got, alone.Steps[0], alone.RemovedIDs())
			}
		}
		if searched.Removed == 0 || unique.Removed == 0 || len(cleaned.Cuts) == 0 {
			t.Errorf("seed %d: a step found nothing: %+v", seed, cleaned.Steps)
		}
		for _, cut := range cleaned.Cuts {
			if row := cleaned.Rows[cut.Doc]; row.ID != cut.ID || cleaned.Rows[cut.EarlierDoc].ID != cut.EarlierID {
				t.Fatalf("seed %d: %+v does not count documents in the input", seed, cut)
			}
		}
	}
}

func TestCleanKeepsNoSolutionOfABenchmark(t *testing.T) {
	t.Parallel()
	var benchmarks []job.Benchmark
	var questions, solved []Doc
	for _, name := range []string{"gsm8k-test", "humaneval"} {
		path := Shared(t, "evals", name+".jsonl.gz")
		benchmarks = append(benchmarks, job.Benchmark{Path: path, Fields: []string{"question"}})
		for line := range strings.Lines(Minwise(t, "read", path, "--text-field", "question").Succeed(t)) {
			item := decode[keptRow](t, line)
			questions = append(questions, Doc{ID: item.ID, Text: "Try this.\n\n" + item.Text})
		}
		for line := range strings.Lines(Minwise(t, "read", path, "--text-field", "question", "--text-field", "answer").Succeed(t)) {
			item := decode[keptRow](t, line)
			solved = append(solved, Doc{ID: "solved " + item.ID, Text: item.Text})
		}
	}
	docs := slices.Concat(questions, solved, []Doc{{ID: "unrelated", Text: Words(newRNG(), 80)}})
	r := Run(t, job.Spec{Kind: job.KindClean, Inputs: []string{Folder(t, docs, 2)}, Benchmarks: benchmarks})
	if kept := readKept(t, r.Options.Out); len(solved) != 1319+164 || len(kept) != 1 || kept[0].ID != "unrelated" {
		t.Errorf("of %d solutions, kept/ has %d documents, first %+v", len(solved), len(kept), kept[0])
	}
}

func TestExplainFollowsOnWhenALaterStepRemovesTheKeptDocument(t *testing.T) {
	rng := newRNG()
	passage := Words(rng, 70)
	docs := Texts(passage+".\n\n"+Words(rng, 200), passage, strings.ToUpper(passage), Words(rng, 20))
	first, second := Folder(t, docs[:2], 1), Folder(t, docs[2:], 1)
	out := t.TempDir()
	wantText(t, Minwise(t, "clean", first, second, "--out", out).Succeed(t), "after dedup  3", "after trim   2")
	wantText(t, Minwise(t, "explain", out, "2").Succeed(t),
		"2 was removed by dedup", "It duplicates 1, which a later step removed", "Then 1 was removed by trim", "first appear in 0")
	wantText(t, Minwise(t, "explain", out, "2", "--json").Succeed(t), `"removed_by": "dedup"`, `"then": {`, `"tokens_cut": 70`)
	r := decode[printedReport](t, Minwise(t, "report", out, "--json").Succeed(t))
	if len(r.Inputs) != 2 || r.Inputs[0].Name != first || r.Inputs[0].TokensCut != 70 || len(r.LostTo) != 1 || r.LostTo[0].Input != second || r.LostTo[0].To != first {
		t.Errorf("the inputs are %+v, and their losses %+v", r.Inputs, r.LostTo)
	}
}

func TestCleanChoosesItsSteps(t *testing.T) {
	chat := `{"messages":[{"role":"user","content":"one two three"}]}` + "\n"
	in, exam := Write(t, t.TempDir()+"/chats.jsonl", chat), Folder(t, Texts(Words(newRNG(), 20)), 1)
	for want, flags := range map[string][]string{
		"[dedup]":                    {},
		"[dedup trim]":               {"--min-tokens", "20"},
		"[decontaminate dedup]":      {"--benchmark", exam},
		"[decontaminate dedup trim]": {"--benchmark", exam, "--steps", "trim,dedup", "--steps", "decontaminate"},
	} {
		printed := Minwise(t, append([]string{"clean", in, "--text-field", "messages.content", "--out", t.TempDir(), "--json"}, flags...)...).Succeed(t)
		if got := fmt.Sprint(decode[job.Summary](t, printed).Options.Steps); got != want {
			t.Errorf("%q runs %s, want %s", flags, got, want)
		}
	}
	out := t.TempDir()
	Minwise(t, "clean", in, "--out", out, "--steps", "dedup", "--benchmark", exam).Fail(t, 2, "--benchmark", "steps are dedup")
	Minwise(t, "clean", in, "--out", out, "--steps", "decontaminate").Fail(t, 2, "--benchmark is required")
	Minwise(t, "clean", in, "--out", out, "--steps", "sort").Fail(t, 2, "--steps", "decontaminate, dedup, trim")
	Minwise(t, "clean", in, "--out", out, "--fail-if-found").Fail(t, 2, "--benchmark")
}

func TestLaterKeepRulesBreakTies(t *testing.T) {
	t.Parallel()
	rng := newRNG()
	var docs []Doc
	for group := range 60 {
		text := Words(rng, 200)
		for range 6 {
			docs = append(docs, Doc{ID: fmt.Sprint(group), Text: text + strings.Repeat(" more", rng.IntN(3)), Score: float64(rng.IntN(3))})
		}
	}
	rng.Shuffle(len(docs), func(i, j int) { docs[i], docs[j] = docs[j], docs[i] })
	inputs := []string{Folder(t, docs[:180], 2), Folder(t, docs[180:], 2)}
	keys := map[string]func(int) int{
		"input": func(i int) int { return i / 180 }, "longest": func(i int) int { return -len(docs[i].Text) },
		"max:score": func(i int) int { return -int(docs[i].Score) }, "min:score": func(i int) int { return int(docs[i].Score) },
	}
	for _, rules := range [][]string{{"input", "longest"}, {"max:score", "longest"}, {"longest", "input", "min:score"}, {"longest", "input"}} {
		best := map[string]int{}
		for i, doc := range docs {
			order := 0
			for _, rule := range rules {
				order = cmp.Or(order, keys[rule](i)-keys[rule](best[doc.ID]))
			}
			if _, seen := best[doc.ID]; !seen || order < 0 {
				best[doc.ID] = i
			}
		}
		for i, row := range Run(t, job.Spec{Inputs: inputs, KeepRules: rules, ShardSize: 30 << 10, Partitions: 5}).Rows {
			if row.Keep != (best[row.ID] == i) {
				t.Fatalf("--keep %q: %+v, but the best of its group is %d", rules, row, best[row.ID])
			}
		}
	}
}
