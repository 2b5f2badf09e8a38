package decontaminate_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/text/plain"
	"github.com/minwise/minwise/job"
)

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// An exam is a benchmark's items, as tokens.
type exam struct {
	name               string
	questions, answers [][]string
}

func words(rng *rand.Rand, vocabulary, n int) (all []string) {
	for range n {
		all = append(all, fmt.Sprint("w", rng.IntN(vocabulary)))
	}
	return all
}

// newExam has short items, items under an instruction, copies, and items that repeat themselves.
func newExam(rng *rand.Rand, name string, vocabulary int) exam {
	e := exam{name: name, questions: [][]string{words(rng, 1e6, 30)}}
	instruction := words(rng, vocabulary, 12)
	for range rng.IntN(40) {
		question := words(rng, vocabulary, 1+rng.IntN(30))
		switch kind := rng.IntN(10); {
		case kind < 4:
			question = slices.Concat(instruction, question)
		case kind == 4:
			question = pick(rng, e.questions...)
		case kind == 5:
			question = slices.Concat(question, slices.Repeat(words(rng, vocabulary, 1+rng.IntN(3)), 10))
		case kind == 6:
			question = slices.Concat(pick(rng, e.questions...), question[:1])
		}
		e.questions = append(e.questions, question)
	}
	for range e.questions {
		e.answers = append(e.answers, words(rng, vocabulary, rng.IntN(2)*rng.IntN(15)))
	}
	return e
}

func (e exam) write(t *testing.T) job.Benchmark {
	var lines strings.Builder
	for i, question := range e.questions {
		fmt.Fprintf(&lines, "{\"id\":%d,\"q\":%q,\"a\":%q}\n", i, strings.Join(question, " "), strings.Join(e.answers[i], " "))
	}
	return job.Benchmark{Path: Write(t, t.TempDir()+"/"+e.name+".jsonl", lines.String())}
}

// leaks returns documents with whole items, parts of items and answers, in any spelling.
func leaks(rng *rand.Rand, exams []exam, vocabulary int) (docs []Doc) {
	for i := range 1 + rng.IntN(50) {
		var text strings.Builder
		for range rng.IntN(6) {
			e := pick(rng, exams...)
			item := rng.IntN(len(e.questions))
			q := e.questions[item]
			for _, word := range pick(rng, q, q[rng.IntN(len(q)):], q[:rng.IntN(len(q))], slices.Concat(q, e.answers[item]), words(rng, vocabulary, 20)) {
				text.WriteString(pick(rng, word, strings.ToUpper(word)) + pick(rng, " ", " ", "\n", ", ", " — "))
			}
		}
		docs = append(docs, Doc{ID: fmt.Sprint("doc-", i), Text: text.String()})
	}
	return docs
}

func runsOf(tokens []string, width int) (runs []string) {
	for end := width; end <= len(tokens); end++ {
		runs = append(runs, strings.Join(tokens[end-width:end], " "))
	}
	return runs
}

// instructions returns the runs that many different items have.
func (e exam) instructions(width int) map[string]bool {
	holders, different := map[string]map[string]bool{}, map[string]bool{}
	for _, question := range e.questions {
		item := strings.Join(question, " ")
		different[item] = true
		for _, run := range runsOf(question, width) {
			if holders[run] == nil {
				holders[run] = map[string]bool{}
			}
			holders[run][item] = true
		}
	}
	shared := map[string]bool{}
	for run, items := range holders {
		shared[run] = len(items) >= 10 || len(items) >= 3 && 2*len(items) >= len(different)
	}
	return shared
}

// coverage states the rule of docs/decontaminate.md, and also returns the item's own tokens.
func coverage(question, document []string, width int, instructions map[string]bool) (share float64, own int) {
	runs, inDocument := runsOf(question, width), runsOf(document, width)
	isShared, isCovered := make([]bool, len(question)), make([]bool, len(question))
	evidence, present, repeats := 0, 0, false
	for i, run := range runs {
		isRepeat := slices.Index(runs, run) < i
		repeats = repeats || isRepeat
		isEvidence := !isRepeat && !instructions[run]
		isPresent := isEvidence && slices.Contains(inDocument, run)
		for j := i; j < i+width; j++ {
			isShared[j] = isShared[j] || instructions[run]
			isCovered[j] = isCovered[j] || isPresent
		}
		if isEvidence {
			evidence++
		}
		if isPresent {
			present++
		}
	}
	covered := 0
	for j := range question {
		if !isShared[j] {
			own++
		}
		if !isShared[j] && isCovered[j] {
			covered++
		}
	}
	if present > 0 && present == evidence && (!repeats || evidence > 2*width) {
		return 1, own
	}
	return float64(covered) / float64(max(own, 1)), own
}

func hasAnswer(answer, document []string, options job.Spec) string {
	if len(answer) == 0 || options.AnswerField == "" {
		return ""
	}
	width := min(options.Shingle, len(answer))
	covered := map[int]bool{}
	for i, run := range runsOf(answer, width) {
		for j := i; j < i+width && slices.Contains(runsOf(document, width), run); j++ {
			covered[j] = true
		}
	}
	return fmt.Sprint(float64(len(covered))/float64(len(answer)) >= options.Coverage)
}

// bruteForce returns the rows of items/, and those of hits/ without their passages.
func bruteForce(t *testing.T, r *Result, exams []exam, docs []Doc) (items []Item, hits []Hit) {
	width := r.Options.Shingle
	var documents [][]string
	for _, doc := range docs {
		documents = append(documents, plain.Tokens(doc.Text))
	}
	for _, e := range exams {
		instructions := e.instructions(width)
		for i, question := range e.questions {
			item := Item{Benchmark: e.name, Item: fmt.Sprint(i), State: "clean"}
			if whole, own := coverage(question, question, width, instructions); own < width || whole < r.Options.Coverage {
				item.State = "too_short"
			}
			for doc := 0; doc < len(docs) && item.State != "too_short"; doc++ {
				share, _ := coverage(question, documents[doc], width, instructions)
				item.BestCoverage = max(item.BestCoverage, share)
				if share < r.Options.Coverage {
					continue
				}
				item.State = "found"
				item.Documents++
				hit := Hit{Doc: int64(doc), ID: docs[doc].ID, Benchmark: e.name, Item: item.Item, Coverage: share, HasAnswer: hasAnswer(e.answers[i], documents[doc], r.Options)}
				// Any passage will do that holds all the evidence.
				for _, got := range r.Hits {
					if got.Doc == hit.Doc && got.Benchmark == hit.Benchmark && got.Item == hit.Item {
						hit.Start, hit.End = got.Start, got.End
					}
				}
				if inPassage, _ := coverage(question, plain.Tokens(docs[doc].Text[hit.Start:hit.End]), width, instructions); inPassage != share {
					t.Fatalf("the passage of %+v covers %v", hit, inPassage)
				}
				hits = append(hits, hit)
			}
			items = append(items, item)
		}
	}
	slices.SortStableFunc(hits, func(a, b Hit) int { return int(a.Doc - b.Doc) })
	return items, hits
}

func TestEveryOptionEqualsBruteForce(t *testing.T) {
	states := map[string]int{}
	for seed := range uint64(60) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 19))
			vocabulary := pick[int](rng, 6, 100, 1e6)
			exams := []exam{newExam(rng, "first", vocabulary), newExam(rng, "second", vocabulary)}
			exams[1].questions[0] = exams[0].questions[0]
			docs := leaks(rng, exams, vocabulary)
			r := Run(t, job.Spec{
				Kind: job.KindDecontaminate, Inputs: []string{Folder(t, docs, 1+rng.IntN(3))},
				Benchmarks: []job.Benchmark{exams[0].write(t), exams[1].write(t)}, BenchmarkFields: []string{"q"}, AnswerField: pick(rng, "", "a"),
				Shingle: pick(rng, 3, 5, 8, 8), Coverage: pick(rng, 0.2, 0.5, 0.5, 0.8, 1),
				Format: pick(rng, "arrow", "parquet", "jsonl", "csv"), ShardSize: pick[job.Size](rng, 0, 4<<10),
			})
			want := *r
			want.Items, want.Hits = bruteForce(t, r, exams, docs)
			want.Rows = slices.Clone(r.Rows)
			for i := range want.Rows {
				want.Rows[i].Hits, want.Rows[i].Keep = 0, true
			}
			for _, hit := range want.Hits {
				want.Rows[hit.Doc].Hits++
				want.Rows[hit.Doc].Keep = false
			}
			r.WantSame(t, &want)
			for _, item := range r.Items {
				states[item.State]++
			}
		})
	}
	if min(states["clean"], states["found"], states["too_short"]) < 200 {
		t.Errorf("the items were %v, so the corpora test little", states)
	}
}
