package decontaminate

import (
	_ "embed"
	"errors"
	"slices"
	"time"

	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/job"
)

//go:embed report.html
var page string

// Kind is this kind of job.
var Kind = &kind.Kind{
	Name: job.KindDecontaminate,
	Command: kind.Command{
		Use:   "decontaminate INPUT... --benchmark FILE --out OUT",
		Short: "Find the items of benchmarks inside a corpus",
		Long: `Find the documents that contain an item of a benchmark, on this machine. hits/ has the evidence.
Paraphrases and translations are not found.`,
		Example: `  minwise decontaminate corpus/ --benchmark gsm8k.jsonl --benchmark mmlu/ --out clean --write-kept
  minwise decontaminate chats.jsonl --text-field messages.content --config benchmarks.yaml --out check --fail-if-found`,
		Defaults: map[string]string{"shingle": "8"},
		Flags:    addFlags,
	},
	Tables:    []string{HitsTable, ItemsTable},
	Prepare:   prepare,
	FindFiles: findBenchmarks,
	Stages:    stages,
	Phases:    []kind.Phase{{Name: "search", Last: searchStage, Weight: 15}},
	Gate:      gate,
	Cost: kind.Cost{
		PerToken: 10 * time.Nanosecond, PerDocument: 500 * time.Nanosecond, DiskPerDocument: 280, RequestsPerShard: 12,
	},
	Presenter: report.Presenter{
		Figures: figures, Chapter: buildChapter, Page: report.ParsePage(page), Explain: explain, EmptyChapter: new(chapter), EmptyStory: new(story),
	},
}

// gate is the verdict of --fail-if-found.
func gate(s *job.Summary) error {
	var notSearched string
	for _, b := range s.Benchmarks {
		notSearched += report.When(b.TooShort > 0, "; %s", shareNotSearched(b))
	}
	if slices.ContainsFunc(s.Benchmarks, func(b job.BenchmarkSummary) bool { return b.Documents > 0 }) {
		return kind.FoundError("the corpus contains items of a benchmark" + notSearched)
	}
	if s.Documents == s.Empty {
		return errors.New("--fail-if-found cannot pass, because the input has no text to search")
	}
	// Only a result of the first rule can have such a benchmark.
	if i := slices.IndexFunc(s.Benchmarks, func(b job.BenchmarkSummary) bool { return b.TooShort == b.Items }); i >= 0 {
		return errors.New("--fail-if-found cannot pass, because " + shareNotSearched(s.Benchmarks[i]))
	}
	return nil
}
