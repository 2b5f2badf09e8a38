package tests

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/minwise/minwise"
	"github.com/minwise/minwise/internal/report"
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
	}, func(t *testing.T, dir string) {
		store, first := SampleStore(t, dir), Read(t, dir+"/series/run-000001")
		if first.WantRemoved(t, "2"); first.Rejected != 1 || first.Rows[2].Similarity != 26.0/27 {
			t.Errorf("%+v", first)
		}
		if r, err := report.Build(t.Context(), store, spec.Out+"/run-000001"); err != nil || r.Clusters[0].Excerpt == "" {
			t.Errorf("its report is %+v: %v", r, err)
		}

		Must(t, run(&watchedStore{Store: store, before: func(name string) error {
			if strings.Contains(name, "/files/") {
				t.Errorf("%s was made again", name)
			}
			return nil
		}}, spec))
		Read(t, dir+"/series/run-000002").WantRemoved(t, "0", "1", "3")
		if err := run(store, spec); !errors.Is(err, job.ErrNothingNew) {
			t.Errorf("the series took its input again: %v", err)
		}

		// Today's sketches, digests and shingle summaries must meet the stored ones.
		Must(t, run(store, job.Spec{Inputs: []string{SampleBucket + "/in/2.jsonl"}, Out: SampleBucket + "/against", Against: []string{spec.Out + "/run-000001/kept"}}))
		if r := Read(t, dir+"/against"); r.RemovedByEarlier != 2 || r.Identical != 2 {
			t.Errorf("%+v", r.Rows)
		}
		if o, err := report.FindOverlap(t.Context(), store, []string{spec.Out + "/run-000001", SampleBucket + "/against"}); err != nil || o.Intersection != 56 {
			t.Errorf("%+v: %v", o, err)
		}
		if kept, err := os.ReadFile(dir + "/series/run-000002/kept/2.jsonl"); err != nil || strings.Count(string(kept), "\n") != 1 {
			t.Errorf("kept %q: %v", kept, err)
		}
	})
}
