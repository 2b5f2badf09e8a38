package tests

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
)

func TestCrawlsInTurnEqualOneBatch(t *testing.T) {
	matchedEarlier := int64(0)
	for seed := range uint64(15) {
		rng := rand.New(rand.NewPCG(seed, 3))
		docs, crawls := Corpus(seed, 100+rng.IntN(300)), 2+rng.IntN(3)
		spec := job.Spec{
			Threshold: pick(rng, 0.7, 0.8, 0.9), Bits: pick(rng, 32, 16, 8), Verify: pick(rng, "exact", "exact", "sketch"),
			ShardSize: pick[job.Size](rng, 0, 16<<10), Format: pick(rng, "arrow", "csv"), Inputs: []string{Folder(t, docs, crawls)},
		}
		batch, resultOf := Run(t, spec), map[string]*Result{}
		for _, crawl := range glob(t, spec.Inputs[0], "*") {
			spec.Inputs = []string{crawl}
			r := Run(t, spec)
			for _, row := range r.Rows {
				want := batch.Rows[len(resultOf)]
				resultOf[row.ID] = r
				in := resultOf[row.DuplicateOf]
				if row.Keep != want.Keep || row.DuplicateOf != want.DuplicateOf || row.Similarity != want.Similarity ||
					!row.Keep && (in.Rows[row.DuplicateOfDoc].ID != row.DuplicateOf || (in == r) != (row.DuplicateIn == "") || in != r && row.DuplicateIn != in.Options.Out) {
					t.Fatalf("seed %d: in turn %+v\nin one batch %+v", seed, row, want)
				}
			}
			for _, p := range r.PairRows {
				if in := resultOf[p.IDA]; in.Rows[p.A].ID != p.IDA || (in == r) != (p.AIn == "") || r.Rows[p.B].ID != p.IDB {
					t.Fatalf("seed %d: %+v", seed, p)
				}
			}
			spec.Against, matchedEarlier = append(spec.Against, r.Options.Out), matchedEarlier+r.RemovedByEarlier
		}
	}
	if matchedEarlier < 300 {
		t.Errorf("only %d documents matched an earlier result", matchedEarlier)
	}
}

func TestEarlierDocumentsComeFirstAndStay(t *testing.T) {
	rng := newRNG()
	text := Words(rng, 100)
	near := text + " and a little more"
	old := runDocs(t, job.Spec{}, Texts("unrelated", text))
	for _, spec := range []job.Spec{{}, {Keep: "longest"}, {Link: job.LinkTransitive}} {
		spec.Against = []string{old.Options.Out}
		r := runDocs(t, spec, Texts(near, near, text, "new"))
		r.WantRemoved(t, "0", "1", "2")
		for _, row := range r.Rows[:3] {
			if row.DuplicateOf != "1" || row.DuplicateOfDoc != 1 || row.DuplicateIn != old.Options.Out || row.ClusterSize != 4 {
				t.Errorf("%+v", row)
			}
		}
	}
}

func TestSketchOptionsComeFromEarlierResults(t *testing.T) {
	docs := Corpus(1, 50)
	old := runDocs(t, job.Spec{Shingle: 3, Hashes: 64, Seed: new(uint64(9)), Family: "linear"}, docs)
	r := runDocs(t, job.Spec{Against: []string{old.Options.Out}}, docs)
	if o := r.Options; o.Shingle != 3 || o.Hashes != 64 || *o.Seed != 9 || o.Family != "linear" || r.Kept != r.Empty {
		t.Errorf("kept %d with %+v", r.Kept, o)
	}
	for want, spec := range map[string]job.Spec{
		"--shingle 3, and this job has 5": {Shingle: 5}, "--hashes 64": {Hashes: 128}, "--seed 9": {Seed: new(uint64(1))}, "--family linear": {Family: "multiply"},
		"--shingle 5, and this job has 3": {Against: []string{runDocs(t, job.Spec{}, docs).Options.Out}},
		"--bits 2":                        {Against: []string{runDocs(t, job.Spec{Bits: 2, Against: []string{old.Options.Out}}, docs).Options.Out}},
		"holds no minwise job":            {Against: []string{t.TempDir()}},
	} {
		spec.Inputs, spec.Against = old.Options.Inputs, append([]string{old.Options.Out}, spec.Against...)
		_, err := Try(t, spec)
		WantError(t, err, want)
	}
	plan := old.Options.Out + "/_minwise/plan.json"
	data, err := os.ReadFile(plan)
	Must(t, err)
	Write(t, plan, strings.Replace(string(data), old.TextModel, "0/older", 1))
	_, err = Try(t, job.Spec{Inputs: old.Options.Inputs, Against: []string{old.Options.Out}})
	WantError(t, err, "text model 0/older")
}

func TestEarlierTextThatIsGone(t *testing.T) {
	docs := Corpus(4, 400)
	old := Run(t, job.Spec{Inputs: []string{Folder(t, docs[:300], 2)}, WriteKept: true, ShardSize: 30 << 10})
	spec := job.Spec{Inputs: []string{Folder(t, docs[300:], 1)}, Against: []string{old.Options.Out}}
	want, from, to := Run(t, spec), old.Options.Inputs[0], t.TempDir()+"/day=1"
	Must(t, os.Rename(from, to))

	for _, mend := range []func(*job.Spec){
		func(s *job.Spec) { s.Relocate = []string{from + " => " + to} },
		func(s *job.Spec) { s.Against = []string{old.Options.Out + "/kept"} },
	} {
		mended := spec
		mended.Out = t.TempDir()
		_, err := Try(t, mended)
		WantError(t, err, from, "--relocate", old.Options.Out+"/kept", "--verify sketch")
		mend(&mended)
		Run(t, mended).WantSame(t, want)
	}
	// Other text at the new place proves nothing.
	spec.Relocate = []string{from + "=" + Folder(t, Corpus(5, 300), 2)}
	_, err := Try(t, spec)
	WantError(t, err, "gone or has changed")
	spec.Relocate, spec.Verify = nil, job.VerifySketch
	if Run(t, spec).RemovedByEarlier == 0 {
		t.Error("--verify sketch found no earlier match")
	}
}

func TestOnlyEarlierShardsWithCandidatesAreRead(t *testing.T) {
	rng := newRNG()
	a, b := Words(rng, 100), Words(rng, 100)
	old := Run(t, job.Spec{Inputs: []string{Folder(t, Texts(a, b), 2)}})
	Must(t, os.Remove(old.Rows[1].Source))
	// An exact repeat needs no text at all.
	runDocs(t, job.Spec{Against: []string{old.Options.Out}}, Texts(a+" more", b)).WantRemoved(t, "0", "1")
}

func wantNothingNew(t *testing.T, spec job.Spec) {
	t.Helper()
	before := len(glob(t, spec.Out, "run-*"))
	if _, err := Try(t, spec); !errors.Is(err, job.ErrNothingNew) || len(glob(t, spec.Out, "run-*")) != before {
		t.Fatalf("with nothing new: %v", err)
	}
}

func TestSeriesTakesEachObjectOnce(t *testing.T) {
	in, rng := t.TempDir(), newRNG()
	a, b := Words(rng, 100), Words(rng, 100)
	spec := job.Spec{Inputs: []string{in}, Out: in + "/series", Incremental: true, ReadyMarker: "DONE", Window: 2}
	drop := func(day int, texts ...string) {
		Write(t, fmt.Sprint(in, "/day", day, "/x/pages.jsonl"), JSONL(Texts(texts...)))
		wantNothingNew(t, spec)
		Write(t, fmt.Sprint(in, "/day", day, "/DONE"), "")
	}
	drop(1, a)
	Run(t, spec).WantRemoved(t)
	drop(2, b, a+" again")
	if r := Run(t, spec); r.Objects != 1 || r.Rows[1].DuplicateIn != spec.Out+"/run-000001" || r.Options.Out != spec.Out+"/run-000002" {
		t.Errorf("%s: %+v", r.Options.Out, r.Rows)
	}

	// A failed run's input is taken again, with what has come since.
	drop(3, "three")
	stopAt(t, spec, "commits/group-0")
	Write(t, in+"/day3/late.jsonl", JSONL(Texts("late")))
	Run(t, spec)
	if third, fourth := Read(t, spec.Out+"/run-000003"), Read(t, spec.Out+"/run-000004"); third.Documents != 1 || fourth.Documents != 1 {
		t.Errorf("runs of %d and %d documents", third.Documents, fourth.Documents)
	}

	// Runs outside the window do not count, and may be deleted.
	Must(t, os.RemoveAll(spec.Out+"/run-000001"))
	drop(5, a, "Late")
	Run(t, spec).WantRemoved(t, "1")
	wantNothingNew(t, spec)

	spec.Incremental, spec.ReadyMarker, spec.Window = false, "", 0
	_, err := Try(t, spec)
	WantError(t, err, "--incremental")
}

func TestSeriesTreatsAReplacedObjectAsNew(t *testing.T) {
	rng := newRNG()
	a, b, c := Words(rng, 100), Words(rng, 100), Words(rng, 100)
	for _, writeKept := range []bool{false, true} {
		spec := job.Spec{Inputs: []string{Folder(t, Texts(a, b, c), 1)}, Out: t.TempDir(), Incremental: true, WriteKept: writeKept}
		name := Run(t, spec).Rows[0].Source
		Write(t, name, JSONL(Texts("inserted", a, a+" more", c+" changed")))
		r := Run(t, spec)
		r.WantWarning(t, name)
		if writeKept {
			r.WantRemoved(t, "1", "2", "3")
		} else {
			r.WantRemoved(t, "1", "2")
			r.WantWarning(t, "were not compared (1)")
		}
	}
}

func TestSeriesIsSafeAgainstASecondCopy(t *testing.T) {
	s3test.Start(t)
	for _, out := range []string{t.TempDir(), s3test.Bucket + "/series"} {
		spec := job.Spec{Inputs: []string{t.TempDir()}, Out: out, Incremental: true}
		var sources []string
		for day := range 3 {
			name := Write(t, fmt.Sprint(spec.Inputs[0], "/", day, ".jsonl"), JSONL(Corpus(uint64(day), 30)))
			var copies sync.WaitGroup
			for range 3 {
				copies.Go(func() {
					if _, err := Try(t, spec); err != nil && !errors.Is(err, job.ErrNothingNew) {
						t.Error(err)
					}
				})
			}
			copies.Wait()
			for _, row := range Read(t, fmt.Sprintf("%s/run-%06d", out, day+1)).Rows {
				sources = append(sources, row.Source)
			}
			if got := slices.Compact(slices.Clone(sources)); len(sources) != 30*(day+1) || got[day] != name {
				t.Fatalf("%s: the runs took %v", out, got)
			}
		}
		wantNothingNew(t, spec)
	}
}
