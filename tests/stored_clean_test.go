package tests

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/minwise/minwise"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// A storedShop is the input of a series of clean, which stores keys, an index and a template.
type storedShop struct {
	terms, story, notice string
}

func newStoredShop() storedShop {
	rng := rand.New(rand.NewPCG(3, 3))
	return storedShop{Words(rng, 200) + ".", Words(rng, 100), Words(rng, 60) + "."}
}

func (storedShop) run(t *testing.T, dir, name string, pages ...[2]string) {
	var lines string
	for i, page := range pages {
		lines += fmt.Sprintf("{\"id\":\"%s%d\",\"site\":%q,\"text\":%q}\n", name, i, page[0], page[1])
	}
	Write(t, dir+"/pages/"+name+".jsonl", lines)
	spec := job.Spec{Kind: job.KindClean, Inputs: []string{SampleBucket + "/pages"}, Out: SampleBucket + "/clean", Incremental: true, SiteField: "site"}
	_, err := minwise.Run(t.Context(), spec, minwise.WithStore(SampleStore(t, dir)))
	Must(t, err)
}

func (s storedShop) product(name string) [2]string {
	return [2]string{"shop.example", "The " + name + " is for sale.\n" + s.terms}
}

func (s storedShop) save(t *testing.T, dir string) {
	s.run(t, dir, "a", s.product("kettle"), s.product("lamp"), s.product("chair"), [2]string{"", s.story}, [2]string{"", "Old news.\n" + s.notice})
}

func (s storedShop) check(t *testing.T, dir string) {
	s.run(t, dir, "b", s.product("table"), [2]string{"", s.story + " end"}, [2]string{"", Words(newRNG(), 80) + ".\n" + s.notice})
	r := Read(t, dir+"/clean/run-000002")
	r.WantRemoved(t, "b1")
	if len(r.Cuts) != 2 || r.Cuts[0].EarlierID != "a0" || r.Cuts[1].EarlierID != "a4" || r.Cuts[1].Tokens != 60 {
		t.Errorf("the cuts are %+v", r.Cuts)
	}
	for _, stage := range r.Stages {
		if stage.Name == "trim-survey" && stage.ShuffleBytes > 0 {
			t.Errorf("the stored index was not used: %+v", stage)
		}
	}
}
