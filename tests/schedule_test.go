package tests

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/minwise/minwise/internal/cluster/wire"
	"github.com/minwise/minwise/internal/objects"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

func TestScheduleTakesEachCrawlOnceThroughALeadersDeath(t *testing.T) {
	s3test.Start(t)
	c, docs := StartCluster(t, 3, s3test.Bucket), Corpus(12, 600)
	c.AddWorker()
	api, in := c.Client(), s3test.Bucket+"/crawls"
	put := func(name string, data []byte) {
		Must(t, objects.Write(t.Context(), Store(t), in+name, data, storage.Durable))
	}
	drop := func(day int) {
		for half := range 2 {
			put(fmt.Sprintf("/day%d/%d.jsonl", day, half), JSONL(docs[200*day+100*half:][:100]))
		}
		put(fmt.Sprintf("/day%d/_SUCCESS", day), nil)
	}
	var status job.ScheduleStatus
	awaitRuns := func(state job.State, n int) (runs []job.Run) {
		Await(t, fmt.Sprint(n, " runs that are ", state), func() bool {
			status, _ = api.Schedule(t.Context(), "crawl")
			runs = slices.DeleteFunc(slices.Clone(status.Runs), func(r job.Run) bool { return r.State != state })
			return len(runs) >= n
		})
		return runs
	}
	metrics := func() string {
		_, text := ask(t, wire.NewConn(load(t, c.Secret)), "GET https://"+c.Leader().API+"/metrics", "")
		return text
	}

	add := []string{"schedule", "add", "crawl", "--cron", "*/2 * * * * *", "--timezone", "Asia/Tokyo", in, "--out", s3test.Bucket + "/unique", "--ready-marker", "_SUCCESS"}
	wantText(t, c.Command(add...).Succeed(t), "JST")
	c.Command(append(add, "--threshold", "0.5")...).Fail(t, 1, "already a schedule")
	c.Command("schedule", "add", "x", "--cron", "daily", in, "--out", in).Fail(t, 2, "--cron")
	awaitRuns(job.Empty, 1)
	drop(0)
	awaitRuns(job.Succeeded, 1)

	leader := c.Leader()
	status, err := api.Schedule(t.Context(), "crawl")
	Must(t, err)
	drop(1)
	Await(t, "a due time", func() bool { return !time.Now().Before(status.Next[0]) })
	leader.Kill()
	awaitRuns(job.Succeeded, 2)

	// The third crawl fails until its bad file is mended.
	c.Command("schedule", "pause", "crawl").Succeed(t)
	Await(t, "the last run to end", func() bool { s, _ := api.Schedule(t.Context(), "crawl"); return s.Runs[len(s.Runs)-1].State.Ended() })
	drop(2)
	put("/day2/1.jsonl", []byte("{\"text\":\"x\"}\n{oops"))
	c.Command("schedule", "trigger", "crawl").Succeed(t)
	awaitRuns(job.Failed, 1)
	wantText(t, metrics(), `minwise_schedule_last_run_failed{schedule="crawl"} 1`, `minwise_schedule_paused{schedule="crawl"} 1`)
	drop(2)
	c.Command("schedule", "resume", "crawl").Succeed(t)
	runs := awaitRuns(job.Succeeded, 3)
	wantText(t, metrics(), `minwise_schedule_last_run_failed{schedule="crawl"} 0`, "minwise_schedule_late_seconds")

	var removed []string
	for day, run := range runs {
		r := Read(t, run.Out)
		if last := r.Rows[len(r.Rows)-1]; r.Documents != 200 || *run.Counts != *r.Counts() || r.Rows[0].ID != docs[200*day].ID || !strings.Contains(last.Source, fmt.Sprint("day", day)) {
			t.Errorf("run %d has %d documents, from %s to %s", day, r.Documents, r.Rows[0].Source, last.Source)
		}
		removed = append(removed, r.RemovedIDs()...)
	}
	runDocs(t, job.Spec{}, docs).WantRemoved(t, removed...)
	for i, run := range status.Runs[1:] {
		if before := status.Runs[i]; !run.Due.After(before.Due) || run.Started.Before(before.Ended) {
			t.Errorf("%+v follows %+v", run, before)
		}
	}
	wantText(t, c.Command("schedule", "show", "crawl").Succeed(t), "nothing new", "run-000003", "record 2")
	wantText(t, c.Command("schedule", "list").Succeed(t), "crawl", "*/2")
	c.Command("schedule", "remove", "crawl").Succeed(t)
	c.Command("schedule", "show", "crawl").Fail(t, 1, "no schedule")
}
