package dedup_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/kinds/dedup"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/text/plain"
	"github.com/minwise/minwise/job"
)

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// sites returns the pages of a few templates: near-copies, pages with tails of very different
// lengths, pages that lack part of their template, and edits of any of those. No two are identical.
func sites(rng *rand.Rand, n int) []Doc {
	templates := make([]string, 1+rng.IntN(4))
	for i := range templates {
		templates[i] = Words(rng, 30+rng.IntN(50))
	}
	nearCopies := rng.IntN(8)
	var docs []Doc
	for len(docs) < n {
		text := pick(rng, templates...)
		switch kind := rng.IntN(12); {
		case kind < nearCopies:
			text = Edit(rng, text, 1+rng.IntN(2))
		case kind < 9 || len(docs) == 0:
			text += " " + Words(rng, 1+rng.IntN(pick(rng, 5, 20, 100)))
		case kind < 10:
			text = strings.Join(strings.Fields(text)[rng.IntN(15):], " ") + " " + Words(rng, 1)
		default:
			text = Edit(rng, pick(rng, docs...).Text, 1)
		}
		docs = append(docs, Doc{ID: fmt.Sprint(len(docs)), Text: text, Score: float64(rng.IntN(5))})
	}
	return docs
}

// A truth knows the resemblance of every two documents, by id.
type truth struct {
	threshold float64
	sets      map[string]map[string]bool
}

func newTruth(docs []Doc, options job.Spec) truth {
	tr := truth{options.Threshold, map[string]map[string]bool{}}
	for _, doc := range docs {
		tr.sets[doc.ID] = plain.Shingles(doc.Text, options.Shingle)
	}
	return tr
}

func (tr truth) resemblance(a, b string) float64 { return plain.Resemblance(tr.sets[a], tr.sets[b]) }

// A verdict counts what a result missed.
type verdict struct {
	// left counts the kept documents that match a kept one before them.
	left int
	// partial counts the documents of which pairs/ lacks a match.
	partial int
}

// judge ends the test at anything false in the result of a job on own, against the kept
// documents of earlier results.
func (tr truth) judge(t *testing.T, r *Result, earlier []string, own []Doc) (v verdict) {
	t.Helper()
	listed, rows := map[[2]string]bool{}, map[string]Row{}
	for _, p := range r.PairRows {
		if listed[[2]string{p.IDA, p.IDB}] || p.Similarity != tr.resemblance(p.IDA, p.IDB) || p.Similarity < tr.threshold {
			t.Fatalf("%+v is false, or listed twice", p)
		}
		listed[[2]string{p.IDA, p.IDB}] = true
	}
	for _, row := range r.Rows {
		rows[row.ID] = row
	}
	if r.Options.Keep == "max:score" {
		own = slices.SortedStableFunc(slices.Values(own), func(a, b Doc) int { return cmp.Compare(b.Score, a.Score) })
	}
	before := slices.Clone(earlier)
	isKept := func(id string) bool { return rows[id].Keep || slices.Contains(earlier, id) }
	for _, doc := range own {
		row := rows[doc.ID]
		matches := slices.DeleteFunc(slices.Clone(before), func(a string) bool { return tr.resemblance(a, doc.ID) < tr.threshold })
		if slices.ContainsFunc(matches, func(a string) bool { return !listed[[2]string{a, doc.ID}] }) {
			v.partial++
		}
		if row.Keep && slices.ContainsFunc(matches, isKept) {
			v.left++
		}
		witnessed := listed[[2]string{row.DuplicateOf, doc.ID}] && row.Similarity == tr.resemblance(row.DuplicateOf, doc.ID)
		if !row.Keep && (!isKept(row.DuplicateOf) || !slices.Contains(before, row.DuplicateOf) || r.Proven && !witnessed) {
			t.Fatalf("%+v has no proof", row)
		}
		if !r.Options.OnlyAgainst {
			before = append(before, doc.ID)
		}
	}
	return v
}

func randomOptions(rng *rand.Rand) job.Spec {
	return job.Spec{
		Threshold: pick(rng, 0.5, 0.7, 0.8, 0.8, 0.9), Shingle: pick(rng, 1, 3, 5), Keep: pick(rng, "first", "max:score"),
		MaxPairs: new(pick(rng, 0, 1, 2, 6)), ShardSize: pick[job.Size](rng, 0, 16<<10), Partitions: rng.IntN(4),
	}
}

// With one value in a band and buckets of one, every pair is the join's to find, and it is exact.
func TestCrowdsEqualBruteForce(t *testing.T) {
	var open int64
	for seed := range uint64(40) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 15))
			dedup.SetLimits(t, 1, pick(rng, 1, 3, 10), pick(rng, 1, 4))
			docs, spec := sites(rng, 150), randomOptions(rng)
			spec.Inputs, spec.Rows = []string{Folder(t, docs, 2)}, 1
			spec.Link = pick(rng, job.LinkDirect, job.LinkDirect, job.LinkTransitive)
			r := Run(t, spec)
			v := newTruth(docs, r.Options).judge(t, r, nil, docs)
			if v.left > 0 || int64(v.partial) > r.Capped || *spec.MaxPairs == 0 && r.Capped > 0 {
				t.Errorf("%+v, with %d capped", v, r.Capped)
			}
			open += r.DenseGroups

			spec.ShardSize, spec.Partitions = 8<<10, 5
			Run(t, spec).WantSame(t, r)
		})
	}
	if open < 100 {
		t.Errorf("only %d lists stayed open", open)
	}
}

// Here some of a document's buckets are crowds and some are not, and banding may miss a pair.
func TestCrowdsBesideSmallBuckets(t *testing.T) {
	var left, removed int
	for seed := range uint64(30) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 16))
			dedup.SetLimits(t, pick(rng, 3, 8, 20), pick(rng, 2, 10), 2)
			docs, spec := sites(rng, 200), randomOptions(rng)
			spec.Inputs = []string{Folder(t, docs, 2)}
			r := Run(t, spec)
			left += newTruth(docs, r.Options).judge(t, r, nil, docs).left
			removed += int(r.Removed)
		})
	}
	if removed < 1500 || left > removed/1000 {
		t.Errorf("%d duplicates were removed, and %d left", removed, left)
	}
}

func TestASiteSpreadOverSeveralRuns(t *testing.T) {
	for seed := range uint64(24) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 17))
			dedup.SetLimits(t, 1, pick(rng, 1, 3, 10), pick(rng, 1, 4))
			docs, spec := sites(rng, 180), randomOptions(rng)
			spec.Rows, spec.WriteKept, spec.Incremental = 1, true, seed%2 == 0
			input := t.TempDir()
			if spec.Incremental {
				spec.Out = t.TempDir()
			}
			var earlier []string
			for run, own := range slices.Collect(slices.Chunk(docs, 60)) {
				spec.Inputs = []string{Write(t, fmt.Sprintf("%s/%d.jsonl", input, run), JSONL(own))}
				spec.OnlyAgainst = run == 2 && seed%4 == 1
				r := Run(t, spec)
				if v := newTruth(docs, r.Options).judge(t, r, earlier, own); v.left > 0 || int64(v.partial) > r.Capped {
					t.Fatalf("run %d: %+v, with %d capped", run, v, r.Capped)
				}
				for _, row := range r.Rows {
					if row.Keep {
						earlier = append(earlier, row.ID)
					}
				}
				if !spec.Incremental {
					spec.Against = append(spec.Against, r.Options.Out)
				}
			}
		})
	}
}

// Under --verify sketch, the join must find the pairs that screening finds.
func TestCrowdsOfSketches(t *testing.T) {
	for seed := range uint64(6) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 18))
			spec := job.Spec{Inputs: []string{Folder(t, sites(rng, 120), 2)}, Verify: job.VerifySketch, Rows: 1, MaxPairs: new(0), Bits: pick(rng, 32, 16)}
			want := Run(t, spec)
			dedup.SetLimits(t, 1, 3, 2)
			Run(t, spec).WantSame(t, want)
			spec.MaxPairs = new(1)
			Run(t, spec).WantRemoved(t, want.RemovedIDs()...)
		})
	}
}
