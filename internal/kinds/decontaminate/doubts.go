package decontaminate

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/minwise/minwise/job"
)

// longItem is more tokens than a question has, outside the benchmarks of long contexts.
const longItem = 2000

// A tally counts the items of one benchmark.
type tally struct {
	items, answered int64
	// longEnough items have a whole shingle, and long ones are over longItem.
	longEnough, long int64
}

// checkItems fails, or warns, if a benchmark seems misread. A list of questions that is taken
// for one item is in no document, so the corpus would pass for clean.
func (n *pinner) checkItems(b job.Benchmark, doubts []string) error {
	switch {
	case n.tally.items == 0:
		return fmt.Errorf("%s holds no items", b.Path)
	case n.tally.items == 1 && len(doubts) > 0:
		return fmt.Errorf("it has only one item, and %s. For a text file that is one item, pass --benchmark-format text", strings.Join(doubts, "; "))
	case n.tally.longEnough == 0:
		return fmt.Errorf("no item in %s has as many tokens as --benchmark-shingle %d, so none could be found: check --benchmark-field, or lower --benchmark-shingle", b.Path, n.plan.Spec.BenchmarkShingle)
	}
	for _, doubt := range doubts {
		n.warn(b, doubt)
	}
	if 2*n.tally.long > n.tally.items {
		n.warn(b, fmt.Sprintf("%d of its %d items have over %d tokens: if each is a list of questions, a single one will not be found. "+
			"minwise read shows how a file is divided", n.tally.long, n.tally.items, longItem))
	}
	if b.AnswerField != "" && n.tally.answered == 0 {
		n.warn(b, fmt.Sprintf("no item has an answer in the field %q", b.AnswerField))
	}
	return nil
}

func (n *pinner) warn(b job.Benchmark, warning string) {
	n.plan.Warnings = append(n.plan.Warnings, "benchmark "+b.Name+": "+benchmarkFlags.Replace(warning))
}

// benchmarkFlags turns the readers' advice, which names the corpus's flags, into advice for a benchmark.
var benchmarkFlags = strings.NewReplacer(
	"--text-field", "--benchmark-field", "--id-field", "--benchmark-id-field", "--include", "--benchmark-include",
	"--input-format", "--benchmark-format", "--no-header", "--benchmark-no-header", "--encoding", "--benchmark-encoding",
)

// A benchmarkError is an error of reading whose advice is for a benchmark.
type benchmarkError struct{ cause error }

// joinedAnswers matches advice to join a question with its answer. In such an item, a question
// that leaked alone would fall short of the coverage.
var joinedAnswers = regexp.MustCompile(`(--text-field \S+)(?: --text-field (answer|solution|outputs?|targets|response|completion))+(,|$)`)

func (e benchmarkError) Error() string {
	return benchmarkFlags.Replace(joinedAnswers.ReplaceAllString(e.cause.Error(), "$1 --answer-field $2$3"))
}

func (e benchmarkError) Unwrap() error { return e.cause }
