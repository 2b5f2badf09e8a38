package client_test

import (
	"context"
	"fmt"
	"log"

	"github.com/minwise/minwise/client"
	"github.com/minwise/minwise/cluster"
	"github.com/minwise/minwise/job"
)

// The coordinator package's example runs this against a cluster of its own.
func Example() {
	credential, err := cluster.Load("team.pem")
	if err != nil {
		log.Fatal(err)
	}
	ctx, c := context.Background(), client.New(credential, "coordinator-1:7420", "coordinator-2:7420")
	defer c.Close()
	status, err := c.Submit(ctx, job.Spec{Inputs: []string{"s3://corpus/crawl"}, Out: "s3://corpus/result", WriteKept: true}, "crawl-2026-12")
	if err == nil {
		status, err = c.Wait(ctx, status.ID, nil)
	}
	if err != nil {
		log.Print(err)
		return
	}
	fmt.Println(status.State, status.Error)
}
