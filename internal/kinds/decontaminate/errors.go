package decontaminate

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/job"
)

// A layoutError says that the fields of a file's items are not known, or not those that were named.
type layoutError struct {
	file string
	// problem is what is wrong with the named fields. If none were named, names lists those of the file.
	problem     string
	names       []string
	suggestions []suggestion
	// isLone says that the file is one record with nothing like an item in it.
	isLone bool
}

// A suggestion is some fields to try, with the start of the first item that they give.
type suggestion struct {
	fields               []string
	answerField, example string
}

func (e *layoutError) Error() string {
	const mostNames = 30
	problem := e.problem
	if problem == "" {
		problem = fmt.Sprintf("it is not clear which field holds the items (the fields there are %q)", e.names[:min(len(e.names), mostNames)])
	}
	if len(e.suggestions) == 0 {
		return fmt.Sprintf("%s: %s: choose one with --benchmark-field", e.file, problem)
	}
	var ways []string
	for _, s := range e.suggestions {
		var flags []string
		for _, field := range s.fields {
			flags = append(flags, "--benchmark-field "+shellWord(field))
		}
		if s.answerField != "" {
			flags = append(flags, "--answer-field "+shellWord(s.answerField))
		}
		ways = append(ways, strings.Join(flags, " ")+", with which an item starts "+scan.Quote(s.example))
	}
	return fmt.Sprintf("%s: %s: try %s", e.file, problem, strings.Join(ways, ", or "))
}

func shellWord(word string) string {
	isPlain := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_-.", r) }
	if strings.TrimFunc(word, isPlain) == "" {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// benchmarkFlags turns the readers' advice, which names the corpus's flags, into advice for a benchmark.
var benchmarkFlags = strings.NewReplacer(
	"--text-field", "--benchmark-field", "--id-field", "--benchmark-id-field", "--include", "--benchmark-include",
	"--input-format", "--benchmark-format", "--no-header", "--benchmark-no-header", "--encoding", "--benchmark-encoding",
)

// A benchmarkError is an error of reading whose advice is for a benchmark.
type benchmarkError struct {
	name  string
	cause error
}

func (e benchmarkError) Error() string {
	return fmt.Sprintf("benchmark %s: %s", e.name, benchmarkFlags.Replace(e.cause.Error()))
}

func (e benchmarkError) Unwrap() error { return e.cause }

func noItems(b job.Benchmark) error { return fmt.Errorf("%s holds no items", b.Path) }
