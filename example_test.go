package minwise_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/minwise/minwise"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
	"github.com/minwise/minwise/worker"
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

// A scheduler of your own would run each stage's tasks on many machines.
func ExamplePlan() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Panic(err)
	}
	defer os.RemoveAll(dir)
	corpus := filepath.Join(dir, "corpus.jsonl")
	if err := os.WriteFile(corpus, []byte(`{"text":"Call me Ishmael. All rights reserved."}
{"text":"It was a dark night. All rights reserved."}
`), 0o666); err != nil {
		log.Panic(err)
	}

	ctx := context.Background()
	planned, err := minwise.Plan(ctx, job.Spec{Kind: job.KindTrim, MinTokens: 3, Inputs: []string{corpus}, Out: filepath.Join(dir, "result"), WriteKept: true})
	if err != nil {
		log.Panic(err)
	}
	store, err := storage.New(storage.Options{})
	if err != nil {
		log.Panic(err)
	}
	for _, stage := range planned.Stages {
		for index := range stage.Tasks {
			if err := worker.RunTask(ctx, worker.Config{Store: store}, planned.Out, job.Task{Stage: stage.Name, Index: index}); err != nil {
				log.Panic(err)
			}
		}
	}
	kept, _ := os.ReadFile(filepath.Join(planned.Out, "kept", "corpus.jsonl"))
	fmt.Printf("%s", kept)
	// Output:
	// {"text":"Call me Ishmael. All rights reserved."}
	// {"text":"It was a dark night."}
}
