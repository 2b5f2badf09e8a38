package decontaminate_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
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
		i := rng.IntN(vocabulary)
		all = append(all, []string{fmt.Sprint("w", i), fmt.Sprint("w", i), fmt.Sprint("w", i), fmt.Sprint(i), string(rune('一' + i%9000)), string(rune('ก' + i%30))}[i%6])
	}
	return all
}

// newExam has short items, items under an instruction, copies, and items that repeat themselves.
func newExam(rng *rand.Rand, name string, vocabulary int) exam {
	e := exam{name: name, questions: [][]string{words(rng, 1e6, 30)}}
	instruction := words(rng, vocabulary, 12)
	for range rng.IntN(40) {
		question := words(rng, vocabulary, 1+rng.IntN(pick(rng, 12, 45)))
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

func isNumber(token string) bool { return token[0] <= '9' }

func withOtherNumbers(rng *rand.Rand, question []string) []string {
	changed := slices.Clone(question)
	for i, token := range question {
		if isNumber(token) {
			changed[i] = pick(rng, token, token, "77", "77", "none")
		}
	}
	return changed
}

// leaks returns documents with whole items, parts of items and answers, in any spelling.
func leaks(rng *rand.Rand, exams []exam, vocabulary int) (docs []Doc) {
	for i := range 1 + rng.IntN(50) {
		var text strings.Builder
		for range rng.IntN(6) {
			e := pick(rng, exams...)
			item := rng.IntN(len(e.questions))
			q := e.questions[item]
			for _, word := range pick(rng, q, withOtherNumbers(rng, q), withOtherNumbers(rng, q), q[rng.IntN(len(q)):], q[:rng.IntN(len(q))], slices.Concat(q, e.answers[item]), words(rng, vocabulary, 20)) {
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
	holders := map[string]map[string]bool{}
	for _, question := range e.questions {
		item := strings.Join(question, " ")
		for _, run := range runsOf(question, width) {
			if holders[run] == nil {
				holders[run] = map[string]bool{}
			}
			holders[run][item] = true
		}
	}
	shared := map[string]bool{}
	for run, items := range holders {
		shared[run] = len(items) >= 3
	}
	return shared
}

// worth weighs a token in twentieths of a word.
func worth(token string) int {
	switch first := []rune(token)[0]; {
	case first >= '一':
		return 12
	case first >= 'ก':
		return 5
	}
	return 20
}

// A question states the rule of docs/decontaminate.md for one item.
type question struct {
	job.Spec
	tokens, runs []string
	// evidence gives the first token of each run that is evidence.
	evidence           map[string]int
	isShared           []bool
	whole, own         int
	ownTokens, repeats int
}

func newQuestion(options job.Spec, tokens []string, instructions map[string]bool) *question {
	q := &question{Spec: options, tokens: tokens, runs: runsOf(tokens, options.Shingle), evidence: map[string]int{}, isShared: make([]bool, len(tokens))}
	for i, run := range q.runs {
		if slices.Index(q.runs, run) < i {
			q.repeats++
		} else if !instructions[run] {
			q.evidence[run] = i
		}
		for j := i; j < i+q.Shingle && instructions[run]; j++ {
			q.isShared[j] = true
		}
	}
	for i, token := range tokens {
		q.whole += worth(token)
		if !q.isShared[i] {
			q.own += worth(token)
			q.ownTokens++
		}
	}
	return q
}

// bridged returns how many tokens beyond a run count across changed numbers. Both lists lead away from it.
func bridged(item, document []string) (n int) {
	for i := range min(len(item), len(document)) {
		isChanged := item[i] != document[i]
		if isChanged && (!isNumber(item[i]) || !isNumber(document[i])) || isChanged && i > 0 && item[i-1] != document[i-1] || !isChanged && i == 0 {
			break
		}
		if !isNumber(item[i]) {
			n = i + 1
		}
	}
	return n
}

func reversed(tokens []string) []string {
	tokens = slices.Clone(tokens)
	slices.Reverse(tokens)
	return tokens
}

// A verdict has the tokens of a hit's passage.
type verdict struct {
	coverage   float64
	isHit      bool
	first, end int
}

func (q *question) byRuns(document []string) (v verdict) {
	runs, present := runsOf(document, q.Shingle), map[string]bool{}
	isCovered, extents := make([]bool, len(q.tokens)), map[int][2]int{}
	for j, run := range runs {
		if i, ok := q.evidence[run]; ok {
			present[run] = true
			before, after := bridged(reversed(q.tokens[:i]), reversed(document[:j])), q.Shingle+bridged(q.tokens[i+q.Shingle:], document[j+q.Shingle:])
			copy(isCovered[i-before:], slices.Repeat([]bool{true}, before+after))
			extents[j] = [2]int{j - before, j + after}
		}
	}
	if len(present) == 0 {
		return v
	}
	sum := 0
	for i, token := range q.tokens {
		if !q.isShared[i] && (isCovered[i] || len(present) == len(q.evidence) && (q.repeats == 0 || len(present) > 2*q.Shingle)) {
			sum += worth(token)
		}
	}
	v.coverage = float64(sum) / float64(q.own)
	v.isHit = v.coverage >= q.Coverage && sum >= min(q.own, 40*q.Shingle)

	from, to := 0, len(runs)
	for start := range runs {
		missing := maps.Clone(present)
		for end := start; end < len(runs) && end-start < to-from && len(missing) > 0; end++ {
			if delete(missing, runs[end]); len(missing) == 0 {
				from, to = start, end
			}
		}
	}
	v.first = len(document)
	for j, extent := range extents {
		if j >= from && j <= to {
			v.first, v.end = min(v.first, extent[0]), max(v.end, extent[1])
		}
	}
	return v
}

func (q *question) verbatim(document []string) verdict {
	if i := slices.Index(runsOf(document, len(q.tokens)), strings.Join(q.tokens, " ")); i >= 0 {
		return verdict{1, true, i, i + len(q.tokens)}
	}
	return verdict{}
}

// judge returns nil for an item that is too short.
func (q *question) judge() func(document []string) verdict {
	switch least := 15 * q.Shingle; {
	case q.ownTokens >= q.Shingle && q.own >= least && q.byRuns(q.tokens).isHit:
		return q.byRuns
	case q.whole >= least && 2*q.repeats < len(q.runs) && (len(q.evidence) > 0 || q.whole >= 40*q.Shingle):
		return q.verbatim
	}
	return nil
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

// bruteForce returns the rows of items/ and hits/.
func bruteForce(r *Result, exams []exam, docs []Doc) (items []Item, hits []Hit) {
	var documents [][]string
	for _, doc := range docs {
		documents = append(documents, plain.Tokens(doc.Text))
	}
	for _, e := range exams {
		instructions := e.instructions(r.Options.Shingle)
		for i, tokens := range e.questions {
			item := Item{Benchmark: e.name, Item: fmt.Sprint(i), State: "clean"}
			judge := newQuestion(r.Options, tokens, instructions).judge()
			if judge == nil {
				item.State = "too_short"
			}
			for doc := 0; doc < len(docs) && judge != nil; doc++ {
				v := judge(documents[doc])
				item.BestCoverage = max(item.BestCoverage, v.coverage)
				if !v.isHit {
					continue
				}
				item.State = "found"
				item.Documents++
				places := tokenPattern.FindAllStringIndex(docs[doc].Text, -1)
				hits = append(hits, Hit{
					Doc: int64(doc), ID: docs[doc].ID, Benchmark: e.name, Item: item.Item, Coverage: v.coverage,
					Start: int64(places[v.first][0]), End: int64(places[v.end-1][1]), HasAnswer: hasAnswer(e.answers[i], documents[doc], r.Options),
				})
			}
			items = append(items, item)
		}
	}
	slices.SortStableFunc(hits, func(a, b Hit) int { return int(a.Doc - b.Doc) })
	return items, hits
}

var tokenPattern = regexp.MustCompile(`[\pL\pN]+`)

func TestEveryOptionEqualsBruteForce(t *testing.T) {
	states := map[string]int{}
	for seed := range uint64(60) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 19))
			vocabulary := pick[int](rng, 7, 100, 1e6)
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
			want.Items, want.Hits = bruteForce(r, exams, docs)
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
