package worker_test

import (
	"context"
	"log"

	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
	"github.com/minwise/minwise/worker"
)

// A scheduler of one's own calls this for each task that minwise plan lists.
func ExampleRunTask() {
	store, err := storage.New(storage.Options{})
	if err == nil {
		err = worker.RunTask(context.Background(), worker.Config{Store: store}, "s3://corpus/result", job.Task{Stage: "sketch", Index: 7})
	}
	if err != nil {
		log.Fatal(err)
	}
}
