package minwise_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/minwise/minwise"
	"github.com/minwise/minwise/job"
)

func ExampleRun() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Panic(err)
	}
	defer os.RemoveAll(dir)
	corpus := filepath.Join(dir, "corpus.jsonl")
	if err := os.WriteFile(corpus, []byte(`{"id":"a","text":"It was the best of times, it was the worst of times."}
{"id":"b","text":"Call me Ishmael."}
{"id":"c","text":"It was the best of times; it was the worst of times, too."}
`), 0o666); err != nil {
		log.Panic(err)
	}

	spec := job.Spec{Inputs: []string{corpus}, Out: filepath.Join(dir, "result"), WriteKept: true}
	summary, err := minwise.Run(context.Background(), spec, minwise.WithThreads(2))
	if err != nil {
		log.Panic(err)
	}
	kept, _ := os.ReadFile(filepath.Join(spec.Out, "kept", "corpus.jsonl"))
	fmt.Printf("removed %d of %d\n%s", summary.Removed, summary.Documents, kept)
	// Output:
	// removed 1 of 3
	// {"id":"a","text":"It was the best of times, it was the worst of times."}
	// {"id":"b","text":"Call me Ishmael."}
}
