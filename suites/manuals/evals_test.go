package manuals

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

var evals = []string{"gsm8k-test", "humaneval", "mmlu-test"}

func eval(t *testing.T, name string) string { return Shared(t, "evals", name+".jsonl.gz") }

// search looks for the items of the three public benchmarks.
func search(t *testing.T, input, field string) *Result {
	spec := job.Spec{Kind: job.KindDecontaminate, Inputs: []string{input}, TextField: field}
	for _, name := range evals {
		spec.Benchmarks = append(spec.Benchmarks, job.Benchmark{Path: eval(t, name)})
	}
	return Run(t, spec)
}

func read(t *testing.T, args ...string) (docs []Doc) {
	for line := range strings.Lines(Minwise(t, append([]string{"read"}, args...)...).Succeed(t)) {
		var doc Doc
		Must(t, json.Unmarshal([]byte(line), &doc))
		docs = append(docs, doc)
	}
	return docs
}

func TestRealPagesHoldNoItem(t *testing.T) {
	for _, input := range []string{corpus(t), Shared(t, "pages", "pages.warc.xz")} {
		if r := search(t, input, ""); r.Removed != 0 || r.Documents < 1000 {
			t.Errorf("of %d documents in %s, these were flagged: %+v", r.Documents, input, r.Hits)
		}
	}
}

func TestQuestionsWithOtherNumbersAreFoundAndOtherQuestionsAreNot(t *testing.T) {
	hard, train := search(t, eval(t, "gsm-hard"), "question"), search(t, eval(t, "gsm8k-train"), "question")
	t.Logf("flagged %d of gsm-hard, and %d of gsm8k-train", hard.Removed, train.Removed)
	if hard.Removed < 1314 || train.Removed < 3 || train.Removed > 10 {
		t.Fail()
	}
}

func rewrap(text string) string {
	var wrapped strings.Builder
	for i, word := range strings.Fields(text) {
		wrapped.WriteString(word + []string{" ", " ", " ", " ", "\n> "}[i%5])
	}
	return wrapped.String()
}

func TestItemsPlantedInRealPagesAreFound(t *testing.T) {
	pages, rng := read(t, Shared(t, "pages", "pages.warc.xz")), rand.New(rand.NewPCG(1, 19))
	var items []Doc
	for _, name := range evals {
		items = append(items, read(t, eval(t, name), "--text-field", "question")...)
	}
	same := func(text string) string { return text }
	for form, change := range map[string]func(string) string{"as they are": same, "rewrapped": rewrap, "in capitals": strings.ToUpper, "in chat turns": same} {
		var lines bytes.Buffer
		field := "text"
		for _, item := range items {
			words := strings.Fields(pages[rng.IntN(len(pages))].Text)
			words = words[:min(len(words), 400)]
			at := rng.IntN(len(words) + 1)
			before, after := strings.Join(words[:at], " "), strings.Join(words[at:], " ")
			record := map[string]any{"id": item.ID, "text": before + " " + change(item.Text) + " " + after}
			if form == "in chat turns" {
				field = "messages.content"
				record = map[string]any{"id": item.ID, "messages": []map[string]string{
					{"role": "system", "content": before}, {"role": "user", "content": item.Text}, {"role": "assistant", "content": after},
				}}
			}
			Must(t, json.NewEncoder(&lines).Encode(record))
		}
		r := search(t, Write(t, t.TempDir()+"/planted.jsonl", lines.Bytes()), field)
		var found, sought int64
		for _, hit := range r.Hits {
			if hit.Item == hit.ID {
				found++
			}
		}
		for _, b := range r.Benchmarks {
			sought += b.Items - b.TooShort
		}
		t.Logf("%s: found %d of %d, with %d too short", form, found, sought, int64(len(items))-sought)
		if float64(found) < 0.995*float64(sought) || sought < int64(len(items))*9/10 {
			t.Fail()
		}
	}
}

// searchIn looks for the items of one benchmark, which is read as it is.
func searchIn(t *testing.T, docs []Doc, benchmark string) *Result {
	return Run(t, job.Spec{Kind: job.KindDecontaminate, Inputs: []string{Folder(t, docs, 1)}, Benchmarks: []job.Benchmark{{Path: benchmark}}})
}

func searchFor(t *testing.T, docs, items []Doc) *Result {
	return searchIn(t, docs, Write(t, t.TempDir()+"/items.jsonl", JSONL(items)))
}

func TestShortTasksInTheSameWordsAreNotFound(t *testing.T) {
	var halves [2][]Doc
	for i, task := range read(t, eval(t, "mbpp"), "--text-field", "question") {
		halves[i%2] = append(halves[i%2], task)
	}
	r := searchFor(t, halves[1], halves[0])
	t.Logf("flagged %d of %d: %+v", r.Removed, r.Documents, r.Hits)
	if r.Removed > 2 || r.Documents != 213 {
		t.Fail()
	}
}

// xquad returns the file of a language, its articles, and the questions on each.
func xquad(t *testing.T, language string) (name string, articles []Doc, questions [][]Doc) {
	name = Shared(t, "evals", "xquad-"+language+".json.gz")
	packed, err := os.ReadFile(name)
	Must(t, err)
	in, err := gzip.NewReader(bytes.NewReader(packed))
	Must(t, err)
	var file struct {
		Data []struct {
			Title      string
			Paragraphs []struct {
				Context string
				Qas     []struct{ ID, Question string }
			}
		}
	}
	Must(t, json.NewDecoder(in).Decode(&file))
	for _, data := range file.Data {
		article := Doc{ID: data.Title}
		var asked []Doc
		for _, paragraph := range data.Paragraphs {
			article.Text += paragraph.Context + "\n\n"
			for _, qa := range paragraph.Qas {
				asked = append(asked, Doc{ID: qa.ID, Text: qa.Question})
			}
		}
		articles, questions = append(articles, article), append(questions, asked)
	}
	return name, articles, questions
}

func TestQuestionsInEveryScriptAreFoundAndUnrelatedArticlesAreNot(t *testing.T) {
	for language, least := range map[string]int64{"en": 950, "th": 1000, "zh": 800} {
		name, articles, questions := xquad(t, language)
		first, second := searchFor(t, articles[24:], slices.Concat(questions[:24]...)), searchFor(t, articles[:24], slices.Concat(questions[24:]...))
		all := searchIn(t, slices.Concat(questions...), name).Benchmarks[0]
		t.Logf("%s: flagged %d and %d of 24 articles, and found %d of %d questions", language, first.Removed, second.Removed, all.Found, all.Items)
		if first.Removed+second.Removed > 0 || all.Found < least || all.Items != 1190 {
			t.Fail()
		}
	}
}

func TestItemsInsideJSONStringsAreFound(t *testing.T) {
	docs := read(t, eval(t, "humaneval"), "--text-field", "question")
	for depth := 1; depth <= 2; depth++ {
		for i, doc := range docs {
			record, err := json.Marshal(map[string]string{"prompt": doc.Text})
			Must(t, err)
			docs[i].Text = string(record)
		}
		found := searchIn(t, docs, eval(t, "humaneval")).Benchmarks[0].Found
		t.Logf("within %d strings: found %d of %d", depth, found, len(docs))
		if found != 164 {
			t.Fail()
		}
	}
}
