package tests

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// searchFault runs decontaminate on a folder of the shared faults, and returns what it printed.
func searchFault(t *testing.T, folder, benchmark string, flags ...string) (*Result, string) {
	t.Helper()
	dir, out := Shared(t, "faults", "benchmarks", folder), t.TempDir()
	printed := Minwise(t, append([]string{"decontaminate", dir + "/corpus.jsonl", "--benchmark", dir + "/" + benchmark, "--out", out}, flags...)...).Succeed(t)
	return Read(t, out), printed
}

func TestBenchmarksThatMislead(t *testing.T) {
	for _, c := range []struct {
		command, printed string
		items, removed   int64
	}{
		{"nested bench.json", "are in the field data.paragraphs.qas.question. The first is: In which year", 6, 6},
		{"nested bench.json --benchmark-field paragraphs.qas.question", "", 6, 6},
		{"nested tasks", "examples.input", 6, 6},
		{"nested tasks --benchmark-field examples.input", "", 6, 6},
		{"stock bench.jsonl", "", 2, 0},
		{"template bench.jsonl", "", 9, 0},
		{"scripts bench.jsonl --fail-if-found", "50.0% of bench could not be searched", 2, 0},
		{"symbols bench.jsonl --tokens symbols", "", 1, 0},
		{"hint bench.jsonl", "are in the field question.", 2, 2},
		{"escaped bench.jsonl", "", 2, 2},
		{"parent bench", "were skipped (1)", 6, 1},
		{"parent bench --benchmark-field input", "were skipped (1)", 6, 1},
		{"unsearchable bench.jsonl", "", 3, 3},
	} {
		words := strings.Fields(c.command)
		r, printed := searchFault(t, words[0], words[1], words[2:]...)
		if r.Benchmarks[0].Items != c.items || r.Removed != c.removed || !strings.Contains(printed, c.printed) {
			t.Errorf("%s: %s", c.command, printed)
		}
	}
	r, _ := searchFault(t, "ids", "bench", "--answer-field", "answer")
	if r.Items[0].Item != "biology.csv:0" || r.Hits[0].Item != "history.csv:0" || r.Hits[0].HasAnswer != "" {
		t.Errorf("%+v and %+v", r.Items, r.Hits)
	}
}

const (
	bridgeQuestion = "In which year did the old stone bridge of the capital fall down?"
	leavesQuestion = "Which gas do green leaves give off while the sun shines on them?"
	shortStem      = "Which is true?"
	shortChoices   = `"Owls hunt by night","Bats lay eggs","Moles can fly"`
)

func TestLayoutsThatNeedNoFlags(t *testing.T) {
	fill := strings.NewReplacer("Q1", bridgeQuestion, "Q2", leavesQuestion, "STEM", shortStem, "CHOICES", shortChoices, "LONG", Words(newRNG(), 80))
	in := Folder(t, Texts(bridgeQuestion, leavesQuestion, shortStem+" A. Owls hunt by night B. Bats lay eggs C. Moles can fly", shortStem+" Nobody knows."), 1)
	for name, c := range map[string]struct{ content, removed string }{
		"prompt.jsonl":       {`{"task_id":1,"prompt":"Q1","canonical_solution":"LONG"}`, "0"},
		"problem.json":       {`{"problem":"Q1","level":"5","solution":"LONG"}`, "0"},
		"capital.csv":        {"Question,Correct Answer,Pre-Revision Question\nQ2,LONG,LONG\n", "1"},
		"instruction.json":   {`[{"instruction":"In which year did","input":"the old stone bridge of the capital fall down?","output":"LONG"}]`, "0"},
		"choices.jsonl":      {`{"question":"Q1","choices":["LONG","b"],"answer":1}` + "\n" + `{"question":"STEM","choices":[CHOICES],"answer":0}`, "0 2"},
		"passage.jsonl":      {`{"passage":"LONG","question":"Q2","options":["(A) x"],"label":"A","other":{"solution":"LONG"}}`, "1"},
		"stem.jsonl":         {`{"question":{"stem":"STEM","choices":[{"text":"Owls hunt by night","label":"A"},{"text":"Bats lay eggs","label":"B"}]}}`, "2"},
		"columns.csv":        {"id,question,A,B,C,answer\n1,STEM,CHOICES,A\n", "2"},
		"headerless.csv":     {"Q1,one,two,three,C\nSTEM,CHOICES,A\n", "0 2"},
		"turns.jsonl":        {`{"question_id":81,"turns":["Q1"]}`, "0"},
		"tasks.json":         {`{"canary":"x","examples":[{"input":"Q1","target":"LONG"},{"input":"Q2","target":"no"}]}`, "0 1"},
		"questions.jsonl":    {`{"article":"LONG","questions":["Q1","Q2"]}`, "0 1"},
		"keyed.json":         {`{"a_1":{"passage":"LONG","qa_pairs":[{"question":"Q1"}]},"b_2":{"passage":"LONG","qa_pairs":[{"question":"Q2"}]}}`, "0 1"},
		"nested-choice.json": {`{"data":[{"story":"LONG","questions":[{"question":"Q1","options":["LONG"]},{"question":"STEM","options":[CHOICES]}]}]}`, "0 2"},
	} {
		t.Run(name, func(t *testing.T) {
			content := fill.Replace(c.content)
			benchmark := job.Benchmark{Path: Write(t, t.TempDir()+"/"+name, content)}
			Run(t, job.Spec{Kind: job.KindDecontaminate, Inputs: []string{in}, Benchmarks: []job.Benchmark{benchmark}}).WantRemoved(t, strings.Fields(c.removed)...)
		})
	}

	type story struct {
		Story     string   `parquet:"story"`
		Questions []string `parquet:"questions,list"`
	}
	table := t.TempDir() + "/stories.parquet"
	Must(t, parquet.WriteFile(table, []story{{"Once upon a time.", []string{bridgeQuestion, leavesQuestion}}}))
	Run(t, job.Spec{Kind: job.KindDecontaminate, Inputs: []string{in}, Benchmarks: []job.Benchmark{{Path: table}}}).WantRemoved(t, "0", "1")
}

func TestAStemThatSeveralItemsHaveNeedsItsChoices(t *testing.T) {
	const stem = "Which one of the following statements about animals is most accurate?"
	items := fmt.Sprintf("{\"question\":%[1]q,\"choices\":[%[2]s]}\n{\"question\":%[1]q,\"choices\":[\"Cats bark\",\"Dogs purr\"]}\n", stem, shortChoices)
	in := Folder(t, Texts(stem+" Fish sing, or frogs knit.", stem+" "+shortChoices), 1)
	benchmark := job.Benchmark{Path: Write(t, t.TempDir()+"/exam.jsonl", items)}
	Run(t, job.Spec{Kind: job.KindDecontaminate, Inputs: []string{in}, Benchmarks: []job.Benchmark{benchmark}}).WantRemoved(t, "1")
}

func TestANestedItemKeepsItsOwnFields(t *testing.T) {
	items := fmt.Sprintf(`{"id":"all","topic":"Bridges","qas":[{"id":"a","question":%q,"answers":[{"text":"in 1802"}]},{"id":"b","question":%q,"choices":[{"text":"oxygen"},{"text":"neon"}]}]}`,
		bridgeQuestion, leavesQuestion)
	benchmark := job.Benchmark{
		Path: Write(t, t.TempDir()+"/exam.jsonl", items), Fields: []string{"topic", "qas.question", "qas.choices.text"}, AnswerField: "qas.answers.text",
	}
	in := Folder(t, Texts("Bridges: "+bridgeQuestion+" In 1802.", "Bridges: "+leavesQuestion+" Oxygen, neon."), 1)
	r := Run(t, job.Spec{Kind: job.KindDecontaminate, Inputs: []string{in}, Benchmarks: []job.Benchmark{benchmark}})
	if fmt.Sprint(r.Items) != "[{exam a found 1 1} {exam b found 1 1}]" || r.Hits[0].HasAnswer != "true" {
		t.Errorf("%+v and %+v", r.Items, r.Hits)
	}
}

func TestABenchmarkThatCannotBeSearchedStopsTheJob(t *testing.T) {
	in := Folder(t, Texts(bridgeQuestion), 1)
	for content, want := range map[string]string{
		fmt.Sprintf(`{"question":%q,"prompt":%q}`, bridgeQuestion, leavesQuestion):      `--benchmark-field question, with which an item starts "In which`,
		fmt.Sprintf(`{"riddle":%q,"solution":%q}`, bridgeQuestion, Words(newRNG(), 80)): "try --benchmark-field riddle, with which",
		`{"question":"下列说法正确的是"}`:                                                       "too short",
		`{"question":"0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0"}`:                        "no item can be searched for",
	} {
		benchmark := Write(t, t.TempDir()+"/exam.jsonl", content)
		status := 1
		if strings.HasPrefix(want, "no item") {
			status = 2
		}
		Minwise(t, "decontaminate", in, "--benchmark", benchmark, "--out", t.TempDir(), "--fail-if-found").Fail(t, status, want)
	}

	// A file with many records is never skipped for lacking the field.
	dir := t.TempDir()
	Write(t, dir+"/a.json", fmt.Sprintf(`[{"question":%q}]`, leavesQuestion))
	Write(t, dir+"/b.json", fmt.Sprintf(`[{"riddle":%[1]q},{"riddle":%[1]q}]`, bridgeQuestion))
	Minwise(t, "decontaminate", in, "--benchmark", dir, "--out", t.TempDir()).Fail(t, 1, "b.json", "riddle")
	Minwise(t, "decontaminate", in, "--benchmark", dir, "--benchmark-field", "question", "--out", t.TempDir()).Fail(t, 1, "b.json", "riddle")
}

func TestAHitInEscapedTextCountsTheBytesThatReadPrints(t *testing.T) {
	const item = "def tally(rows):\n\t\"\"\"Add the rows up\nand give the total\nin é𝐀 as one number"
	const escaped = `def tally(rows):\n\t\"\"\"Add the rows up\nand give the total\nin \u00e9\ud835\udc00 as one number`
	notebook := `"source": ["` + strings.ReplaceAll(escaped, `\n`, "\\n\",\n  \"") + `"]`
	dir := t.TempDir()
	for i, text := range []string{escaped, strings.ReplaceAll(escaped, `\`, `\\`), notebook} {
		Write(t, fmt.Sprint(dir, "/", i, ".txt"), "Plain words come first, \\t then \xff\xfe\xfd\xfc and \xff: "+text+" and the end.")
	}
	r := Run(t, job.Spec{Kind: job.KindDecontaminate, Inputs: []string{dir}, Benchmarks: []job.Benchmark{{Path: Folder(t, Texts(item), 1)}}})
	if len(r.Hits) != 3 {
		t.Fatalf("%+v", r.Hits)
	}
	for _, hit := range r.Hits {
		var printed Doc
		Must(t, json.NewDecoder(strings.NewReader(Minwise(t, "read", hit.ID).Succeed(t))).Decode(&printed))
		if passage := printed.Text[hit.Start:hit.End]; !strings.HasPrefix(passage, "def tally") || !strings.HasSuffix(passage, "one number") || hit.Coverage != 1 {
			t.Errorf("%+v: %q", hit, passage)
		}
		wantText(t, Minwise(t, "explain", r.Options.Out, hit.ID).Succeed(t), "passage:  [[def tally")
	}
}

func TestItemsThatMayStayInKeptAreWarnedOf(t *testing.T) {
	t.Parallel()
	rng, exams := rand.New(rand.NewPCG(9, 12)), t.TempDir()
	page := Write(t, t.TempDir()+"/page.html", "<main><p>"+Words(rng, 80)+"</p></main>")
	first, second := Write(t, exams+"/1.jsonl", JSONL(Texts(Words(rng, 30)))), Write(t, exams+"/2.jsonl", JSONL(Texts(Words(rng, 30))))
	spec := job.Spec{Kind: job.KindDecontaminate, Inputs: []string{page, second}, Benchmarks: []job.Benchmark{{Path: first}}, WriteKept: true}
	r := Run(t, spec)
	r.WantWarning(t, second+" is read as part of the corpus")
	r.WantWarning(t, "only their main content was searched")
	spec.Inputs, spec.HTML = spec.Inputs[:1], job.HTMLAll
	if r := Run(t, spec); len(r.Warnings) > 0 {
		t.Errorf("it warns %q", r.Warnings)
	}
}
