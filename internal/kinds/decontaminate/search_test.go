package decontaminate_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func TestAnItemIsFoundAnywhereInALongDocument(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	item := Words(rng, 20)
	var texts []string
	// Shingles are looked up 2,048 at a time.
	for before := 2020; before < 2060; before++ {
		texts = append(texts, strings.Repeat("word ", before)+item, strings.Repeat("word ", 2048+before)+item+" more")
	}
	exam := job.Benchmark{Path: Write(t, t.TempDir()+"/exam.jsonl", JSONL(Texts(item)))}
	r := Run(t, job.Spec{Kind: job.KindDecontaminate, Inputs: []string{Folder(t, Texts(texts...), 1)}, Benchmarks: []job.Benchmark{exam}})
	if len(r.Hits) != len(texts) || slices.ContainsFunc(r.Hits, func(h Hit) bool { return h.Coverage != 1 }) {
		t.Errorf("%d documents have the hits %+v", len(texts), r.Hits)
	}
}
