package coordinator_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"sync"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/coordinator"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
	"github.com/minwise/minwise/worker"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// This runs a coordinator, a worker and a client in one program.
func ExampleRun() {
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)
	check(os.WriteFile(dir+"/in.jsonl", []byte(`{"text":"Hello, world"}`+"\n"+`{"text":"hello world!"}`), 0o666))
	store, err := storage.New(storage.Options{Allow: []string{dir}})
	check(err)

	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	address := make(chan string)
	running.Go(func() {
		check(coordinator.Run(ctx, coordinator.Config{
			Data: dir + "/data", Store: store, Listen: "127.0.0.1:0", Cluster: cluster.Config{Gossip: "127.0.0.1:0"},
			Listening: func(api, gossip string) {
				running.Go(func() {
					check(worker.Run(ctx, worker.Config{Store: store, Cluster: cluster.Config{Join: []string{gossip}}}))
				})
				address <- api
			},
		}))
	})

	c := client.New(nil, <-address)
	status, err := c.Submit(ctx, job.Spec{Inputs: []string{dir + "/in.jsonl"}, Out: dir + "/out"}, "")
	check(err)
	status, err = c.Wait(ctx, status.ID, nil)
	check(err)
	fmt.Println(status.State, "and removed", status.Counts.Removed)
	// Output: succeeded and removed 1
}
