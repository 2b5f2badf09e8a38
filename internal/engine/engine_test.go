package engine_test

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/job"
)

func empty(string) string { return "" }

func TestStagesMustRunInOrder(t *testing.T) {
	p := newWorld(t, toy{homes[0], 3, 2, 40}).newProcess(nil)
	must(t, p.run(job.Task{Stage: "read"}))
	err := p.run(job.Task{Stage: "find"})
	if early, ok := errors.AsType[*engine.NotReadyError](err); !ok || early.Missing != (job.Task{Stage: "read", Index: 1}) {
		t.Errorf("got %v", err)
	}
}

func TestSpentFilesGoWhenTheirLastReaderIsDone(t *testing.T) {
	w := newWorld(t, toy{homes[0], 3, 2, 40})
	for _, step := range []struct {
		until        string
		read, copies int
	}{{"copy", 3, 0}, {"rest", 0, 3}} {
		must(t, w.newProcess(nil).runUntil(step.until))
		if len(w.names("/files/read-")) != step.read || len(w.names("/files/find-")) != 2 || len(w.names("/files/copy-")) != step.copies {
			t.Errorf("before %s: %v", step.until, w.names("/files/"))
		}
	}
	must(t, w.newProcess(nil).runUntil("total"))
	if left := w.names("/files/find-"); len(left) > 0 {
		t.Errorf("%v were left", left)
	}
}

func TestACommitThatWasAlteredIsNotBelieved(t *testing.T) {
	w := newWorld(t, toy{homes[0], 3, 2, 40})
	must(t, w.newProcess(nil).runUntil("total"))
	for _, name := range w.names("copy-") {
		w.alter(name, func(data string) string { return keptCount.ReplaceAllString(data, `"kept":77`) })
	}
	must(t, w.newProcess(nil).run(job.Task{Stage: "total"}))
	w.wantResult("with altered counts")
}

// A power cut leaves the work files empty, and all threads meet that at once.
func TestRepairRunsEachLostTaskOnce(t *testing.T) {
	var calls []int64
	for _, shards := range []int{50, 200} {
		w := newWorld(t, toy{homes[0], shards, 4, 20})
		must(t, w.newProcess(nil).runUntil("copy"))
		for _, name := range w.names("/files/") {
			w.alter(name, empty)
		}
		p := w.newProcess(nil)
		must(t, p.tasks.RunAlone(t.Context()))
		var threads sync.WaitGroup
		for index := range shards {
			threads.Go(func() {
				if err := p.run(job.Task{Stage: "copy", Index: index}); err != nil {
					t.Error(err)
				}
			})
		}
		threads.Wait()
		must(t, p.runUntil(""))
		w.wantResult("after a power cut")
		for name, writes := range w.writes {
			if strings.Contains(name, "/commits/") && writes > 2 {
				t.Errorf("%s was written %d times", name, writes)
			}
		}
		calls = append(calls, p.calls.Load())
	}
	if calls[1] > 5*calls[0] {
		t.Errorf("for four times the shards, the store's calls grew as %v", calls)
	}
}

func TestAStoreThatKeepsDamagingFilesIsBlamed(t *testing.T) {
	w := newWorld(t, toy{homes[0], 3, 2, 40})
	err := w.newProcess(func() error {
		for _, name := range w.names("/files/read-1") {
			w.alter(name, func(data string) string { return strings.Repeat("x", len(data)) })
		}
		return nil
	}).runUntil("")
	if err == nil || !strings.Contains(err.Error(), "check the disk or store") {
		t.Errorf("got %v", err)
	}
}

func TestANewProcessReadsAStageInFewCalls(t *testing.T) {
	for _, home := range homes {
		w := newWorld(t, toy{home, 400, 4, 5})
		must(t, w.newProcess(nil).runUntil("copy"))
		p := w.newProcess(nil)
		must(t, p.run(job.Task{Stage: "copy"}))
		if calls := p.calls.Load(); calls > 25 {
			t.Errorf("one task of 400 in %s made %d calls", home, calls)
		}
	}
}

func TestRelaysKeepCallsFromGrowingWithShardsTimesPartitions(t *testing.T) {
	const shards, partitions = 128, 16
	var calls []int64
	for _, home := range homes {
		w := newWorld(t, toy{home, shards, partitions, 8000})
		var total int64
		for _, stage := range w.job(nil).Stages() {
			// A process for each stage has no file in its cache.
			p := w.newProcess(nil)
			for index := range stage.Tasks {
				must(t, p.run(job.Task{Stage: stage.Name, Index: index}))
			}
			total += p.calls.Load()
		}
		w.wantResult(home)
		calls = append(calls, total)
		relayed := slices.ContainsFunc(w.job(nil).Stages(), func(s job.Stage) bool { return s.Name == "combine-seen" })
		if relayed != (home == homes[1]) {
			t.Errorf("the stages in %s are %v", home, w.job(nil).Stages())
		}
	}
	if calls[0] < 2*shards*partitions || calls[1] > calls[0]/2 {
		t.Errorf("calls in a folder and in a remote store: %v", calls)
	}
}
