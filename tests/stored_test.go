package tests

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/minwise/minwise"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A sample holds a series whose first run is complete, and whose second was stopped with
// the files of nearly every stage in its work folder.
func TestStoredResultsPlansAndWorkStillOpen(t *testing.T) {
	spec := job.Spec{Inputs: []string{SampleBucket + "/in"}, Out: SampleBucket + "/series", Incremental: true, WriteKept: true, OnError: job.OnErrorSkip}
	run := func(store storage.Store, spec job.Spec) error {
		_, err := minwise.Run(t.Context(), spec, minwise.WithStore(store))
		return err
	}
	EachSample(t, func(dir string) {
		rng := newRNG()
		a, b := Words(rng, 30), Words(rng, 30)+" café 日本語"
		Write(t, dir+"/in/1.jsonl", string(JSONL(Texts(a, b, a+" more", "")))+"{bad}\n")
		Must(t, run(SampleStore(t, dir), spec))
		Write(t, dir+"/in/2.jsonl", JSONL(Texts(b+" again", a, "new text", "New text!")))
		err := run(&watchedStore{Store: SampleStore(t, dir), before: func(name string) error {
			if strings.Contains(name, "run-000002/documents") {
				return syscall.ENOSPC
			}
			return nil
		}}, spec)
		WantError(t, err, "no space")

		Write(t, dir+"/exam.jsonl", JSONL(Texts(a, Words(rng, 20), "short")))
		for _, other := range []job.Spec{
			{Kind: job.KindTrim, MinTokens: 10, Boundary: job.BoundaryToken},
			{Kind: job.KindDecontaminate, Benchmarks: []job.Benchmark{{Path: SampleBucket + "/exam.jsonl"}}},
		} {
			other.Inputs, other.Out = []string{SampleBucket + "/in"}, SampleBucket+"/"+other.Kind
			other.OnError = job.OnErrorSkip
			Must(t, run(SampleStore(t, dir), other))
		}
		newStoredShop().save(t, dir)
	}, func(t *testing.T, dir string) {
		store, first := SampleStore(t, dir), Read(t, dir+"/series/run-000001")
		first.WantRemoved(t, "2")
		if first.Rejected != 1 || first.Rows[2].Similarity != 26.0/27 {
			t.Errorf("%+v", first)
		}
		if r := reportIn(t, store, spec.Out+"/run-000001"); r.Clusters[0].Excerpt == "" {
			t.Errorf("its report is %+v", r)
		}

		// Work files are a cache, so a job may redo those of another release if it says so.
		redone := false
		Must(t, run(&watchedStore{Store: store, before: func(name string) error {
			redone = redone || strings.HasSuffix(name, "/sketch-0")
			return nil
		}}, spec))
		second := Read(t, dir+"/series/run-000002")
		second.WantRemoved(t, "0", "1", "3")
		if said := strings.Contains(fmt.Sprint(second.Warnings), "done again"); redone != said || redone && first.FormatVersion == job.FormatVersion {
			t.Errorf("tasks were redone: %v, with the warnings %q", redone, second.Warnings)
		}
		if err := run(store, spec); !errors.Is(err, job.ErrNothingNew) {
			t.Errorf("the series took its input again: %v", err)
		}

		// Today's sketches, digests and shingle summaries must meet the stored ones.
		Must(t, run(store, job.Spec{Inputs: []string{SampleBucket + "/in/2.jsonl"}, Out: SampleBucket + "/against", Against: []string{spec.Out + "/run-000001/kept"}}))
		if r := Read(t, dir+"/against"); r.RemovedByEarlier != 2 || r.Identical != 2 {
			t.Errorf("%+v", r.Rows)
		}
		if o := Minwise(t, "overlap", dir+"/series/run-000001", dir+"/against", "--json").Succeed(t); !strings.Contains(o, `"intersection": 56,`) {
			t.Error(o)
		}
		if kept, err := os.ReadFile(dir + "/series/run-000002/kept/2.jsonl"); err != nil || strings.Count(string(kept), "\n") != 1 {
			t.Errorf("kept %q: %v", kept, err)
		}
		if first.FormatVersion >= 2 {
			checkStoredKinds(t, store, dir)
		}
		if first.FormatVersion >= 3 {
			newStoredShop().check(t, dir)
		}
	})
}

func checkStoredKinds(t *testing.T, store storage.Store, dir string) {
	if r := Read(t, dir+"/trim"); len(r.Cuts) != 3 || r.Trim.TokensCut != 94 {
		t.Errorf("%+v", r.Cuts)
	}
	if r := Read(t, dir+"/decontaminate"); len(r.Hits) != 3 || fmt.Sprint(r.Items) != "[{exam 0 found 3 1} {exam 1 clean 0 0} {exam 2 too_short 0 0}]" {
		t.Errorf("%+v and %+v", r.Hits, r.Items)
	}
	for _, kind := range []string{job.KindTrim, job.KindDecontaminate} {
		if r := reportIn(t, store, SampleBucket+"/"+kind); len(r.Passages)+len(r.Hits) == 0 {
			t.Errorf("the report of %s is %+v", kind, r)
		}
	}
}
