package manuals

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

var evals = []string{"gsm8k-test", "humaneval", "mmlu-test"}

func eval(t *testing.T, name string) string { return Shared(t, "evals", name+".jsonl.gz") }

// search looks for the items of the three public benchmarks.
func search(t *testing.T, input, field string) *Result {
	spec := job.Spec{Kind: job.KindDecontaminate, Inputs: []string{input}, TextField: field, BenchmarkFields: []string{"question"}}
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
	if hard.Removed < 1310 || train.Removed < 3 || train.Removed > 10 {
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
