package dedup_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/kinds/dedup"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func isOnPlainDisk(t *testing.T, name string) bool {
	store := Store(t)
	object, err := store.Stat(t.Context(), name)
	Must(t, err)
	file, err := store.Open(t.Context(), object, 0, object.Size)
	Must(t, err)
	defer file.Close()
	return documents.IsOnPlainDisk(file)
}

func sentToVerify(r *Result) int64 {
	return r.Stages[slices.IndexFunc(r.Stages, func(s job.StageSummary) bool { return s.Name == "shingle" })].ShuffleBytes
}

func TestReferencesGiveTheRowsThatTextsGive(t *testing.T) {
	dedup.SetLimits(t, 8, 64, 8) // so that there is a dense group
	rng := rand.New(rand.NewPCG(3, 3))
	common := Words(rng, 300)
	plain, packed := t.TempDir(), t.TempDir()
	var texts []string
	// There are more files than a task keeps open, and each has a near-copy of a text in another.
	for file := range 100 {
		texts = append(texts, Words(rng, 1000))
		docs := Texts(texts[file], Edit(rng, texts[file/2], 3)+"\n\"é\"", Edit(rng, common, 1))
		for i := range docs {
			docs[i].ID = fmt.Sprint(file, "-", i)
		}
		Write(t, fmt.Sprintf("%s/%03d.jsonl", plain, file), JSONL(docs))
		Write(t, fmt.Sprintf("%s/%03d.jsonl.gz", packed, file), Gzip(t, JSONL(docs)))
	}
	if !isOnPlainDisk(t, plain+"/000.jsonl") {
		t.Skip(os.TempDir(), "is not on ext4 or XFS")
	}
	got, want := Run(t, job.Spec{Inputs: []string{plain}, Partitions: 1}), Run(t, job.Spec{Inputs: []string{packed}, Partitions: 1})
	if len(want.RemovedIDs()) != 199 || !slices.Equal(got.RemovedIDs(), want.RemovedIDs()) || !slices.Equal(got.PairRows, want.PairRows) {
		t.Errorf("removed %d with references, and %d without", len(got.RemovedIDs()), len(want.RemovedIDs()))
	}
	if sentToVerify(got) > sentToVerify(want)/2 {
		t.Errorf("sent %d bytes with references, and %d without", sentToVerify(got), sentToVerify(want))
	}
}
