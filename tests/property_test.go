package tests

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/text/plain"
	"github.com/minwise/minwise/job"
)

// keepOrder returns the documents' positions, the best to keep first.
func keepOrder(keep string, docs []Doc) []int {
	order, merit := make([]int, len(docs)), make([]float64, len(docs))
	for i, doc := range docs {
		order[i], merit[i] = i, map[string]float64{"longest": float64(len(plain.Tokens(doc.Text))), "max:score": doc.Score, "min:score": -doc.Score}[keep]
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(merit[b], merit[a]) })
	return order
}

// checkAgainstBruteForce works a result out again from all pairs of texts. Banding
// may miss a pair, so it decides on the true pairs that the result lists, and
// returns how many there are of those and in all.
func checkAgainstBruteForce(t *testing.T, r *Result, docs []Doc) (found, truth int) {
	t.Helper()
	sets, order := make([]map[string]bool, len(docs)), keepOrder(r.Options.Keep, docs)
	listed := map[[2]int]float64{}
	for _, p := range r.PairRows {
		listed[[2]int{int(p.A), int(p.B)}] = p.Similarity
		if p.IDA != docs[p.A].ID || p.IDB != docs[p.B].ID {
			t.Fatalf("wrong ids in %+v", p)
		}
	}
	if len(listed) != len(r.PairRows) || !slices.IsSortedFunc(r.PairRows, func(p, q Pair) int { return cmp.Or(cmp.Compare(p.A, q.A), cmp.Compare(p.B, q.B)) }) {
		t.Fatal("pairs are repeated or out of order")
	}

	firstWithTokens, rank := map[string]int{}, make([]int, len(docs))
	standIn, kept := make([]int, len(docs)), make([]int, len(docs))
	for i, b := range order {
		tokens := strings.Join(plain.Tokens(docs[b].Text), " ")
		sets[b], standIn[b], kept[b], rank[b] = plain.Shingles(docs[b].Text, r.Options.Shingle), b, b, i
		if first, ok := firstWithTokens[tokens]; ok && tokens != "" {
			standIn[b] = first
			if listed[[2]int{first, b}] != 1 {
				t.Fatalf("%d is not listed as a copy of %d", b, first)
			}
			delete(listed, [2]int{first, b})
			continue
		}
		firstWithTokens[tokens] = b
		for _, a := range order[:i] {
			exact := plain.Resemblance(sets[a], sets[b])
			if standIn[a] != a || exact < r.Options.Threshold {
				continue
			}
			truth++
			if listed[[2]int{a, b}] != exact {
				continue
			}
			found++
			delete(listed, [2]int{a, b})
			if r.Options.Link == job.LinkDirect && kept[a] == a && kept[b] == b {
				kept[b] = a
			} else if from, to := kept[a], kept[b]; r.Options.Link == job.LinkTransitive {
				if rank[from] < rank[to] {
					from, to = to, from
				}
				for _, member := range order[:i+1] {
					if kept[member] == from {
						kept[member] = to
					}
				}
			}
		}
	}
	if len(listed) > 0 {
		t.Fatalf("false pairs, or wrong similarities: %v", listed)
	}

	sizes := map[int]int64{}
	for i := range docs {
		sizes[kept[standIn[i]]]++
	}
	for i, got := range r.Rows {
		k := kept[standIn[i]]
		want := Row{
			Doc: int64(i), ID: docs[i].ID, Source: got.Source, Row: got.Row, Tokens: int64(len(plain.Tokens(docs[i].Text))),
			Keep: k == i, DuplicateOfDoc: -1, Similarity: -1, ClusterSize: sizes[k],
		}
		if k != i {
			want.DuplicateOf, want.DuplicateOfDoc = docs[k].ID, int64(k)
			if r.Options.Link == job.LinkDirect || got.Similarity != -1 {
				want.Similarity = plain.Resemblance(sets[k], sets[i])
			}
		}
		if got != want {
			t.Fatalf("got  %+v\nwant %+v", got, want)
		}
	}
	return found, truth
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func TestJobEqualsBruteForce(t *testing.T) {
	var found, truth int
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 2))
		docs := Corpus(seed, 1+rng.IntN(200))
		spec := job.Spec{
			Inputs:    []string{Folder(t, docs, 1+rng.IntN(4))},
			Threshold: pick(rng, 0.3, 0.6, 0.8, 0.8, 0.9, 1), Shingle: pick(rng, 1, 3, 5, 5), Hashes: pick(rng, 64, 128, 128, 200), Seed: &seed,
			Family: pick(rng, "", "", "linear", "polynomial"), Bits: pick(rng, 32, 32, 16, 8, 5, 1), Rows: pick(rng, 0, 0, 0, 1),
			Link: pick(rng, job.LinkDirect, job.LinkTransitive), Keep: pick(rng, "first", "longest", "max:score", "min:score"),
			Format: pick(rng, "arrow", "parquet", "jsonl", "csv"), ShardSize: pick[job.Size](rng, 0, 8<<10, 32<<10), Partitions: rng.IntN(5),
		}
		f, n := checkAgainstBruteForce(t, Run(t, spec), docs)
		found, truth = found+f, truth+n
	}
	if truth < 2000 || float64(found) < 0.995*float64(truth) {
		t.Errorf("found %d of %d true pairs", found, truth)
	}
}

func TestSameRowsWhateverTheResources(t *testing.T) {
	rng, docs := newRNG(), Corpus(3, 12000)
	// A dense group, with enough text to make verification spill.
	page := Words(rng, 300)
	for range 1500 {
		docs = append(docs, Doc{ID: "copy", Text: Edit(rng, page, 1+rng.IntN(2)), Score: rng.Float64()})
	}
	spec := job.Spec{Inputs: []string{Folder(t, docs, 3)}, Keep: "max:score", MaxPairs: new(20)}
	want := Run(t, spec)
	if want.DenseGroups == 0 {
		t.Error("the corpus has no dense group")
	}
	for _, c := range []struct {
		threads, partitions int
		memory, shard       job.Size
	}{{1, 1, 32 << 20, 1 << 30}, {8, 0, 2 << 30, 200 << 10}, {8, 13, 64 << 20, 1 << 20}} {
		spec.Out, spec.ShardSize, spec.Partitions = t.TempDir(), c.shard, c.partitions
		_, err := minwise.Run(t.Context(), spec, minwise.WithThreads(c.threads), minwise.WithMemory(c.memory), minwise.WithTempDir(t.TempDir()))
		Must(t, err)
		Read(t, spec.Out).WantSame(t, want)
	}
}
