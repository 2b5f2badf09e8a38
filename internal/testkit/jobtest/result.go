package jobtest

import (
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/executor/local"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// A Row is one of documents/. Nulls are "" and -1.
type Row struct {
	Doc                      int64
	ID, Source               string
	Row, Tokens              int64
	Keep                     bool
	DuplicateOf, DuplicateIn string
	DuplicateOfDoc           int64
	Similarity               float64
	ClusterSize              int64
	TokensCut, Hits          int64
	Site, RemovedBy          string
	InDoubt                  bool
}

// A Pair is one row of pairs/.
type Pair struct {
	A, B          int64
	IDA, IDB, AIn string
	Similarity    float64
}

// A Cut is one row of cuts/.
type Cut struct {
	Doc, Start, End, Tokens, EarlierDoc int64
	ID, EarlierID                       string
}

// A Hit is one row of hits/. HasAnswer is "true", "false" or "".
type Hit struct {
	Doc, Start, End                int64
	ID, Benchmark, Item, HasAnswer string
	Coverage                       float64
}

// An Item is one row of items/.
type Item struct {
	Benchmark, Item, State string
	Documents              int64
	BestCoverage           float64
}

// A Result is a whole result in memory.
type Result struct {
	*job.Summary
	Rows     []Row
	PairRows []Pair
	// Rejects holds "source:row: reason".
	Rejects  []string
	Sketches [][]uint32
	Cuts     []Cut
	Hits     []Hit
	Items    []Item
}

// Store returns a store of local files, and of the S3 in the environment.
func Store(t testing.TB) storage.Store {
	t.Helper()
	store, err := storage.New(storage.Options{WebRate: 1e6})
	Must(t, err)
	return store
}

// Try runs a job in this process. Without an Out it gets a new folder.
func Try(t testing.TB, spec job.Spec) (*job.Summary, error) {
	t.Helper()
	if spec.Out == "" {
		spec.Out = t.TempDir()
	}
	return local.Runner{Store: Store(t)}.Run(t.Context(), spec)
}

// Run is Try for a job that must succeed.
func Run(t testing.TB, spec job.Spec) *Result {
	t.Helper()
	summary, err := Try(t, spec)
	Must(t, err)
	return Read(t, summary.Options.Out)
}

// RemovedIDs lists the removed documents.
func (r *Result) RemovedIDs() (ids []string) {
	for _, row := range r.Rows {
		if !row.Keep {
			ids = append(ids, row.ID)
		}
	}
	return ids
}

// WantRemoved fails the test unless exactly these documents were removed.
func (r *Result) WantRemoved(t testing.TB, ids ...string) {
	t.Helper()
	if got := r.RemovedIDs(); !slices.Equal(got, ids) {
		t.Errorf("removed %q, want %q", got, ids)
	}
}

// WantWarning fails the test unless a warning mentions text.
func (r *Result) WantWarning(t testing.TB, text string) {
	t.Helper()
	if !strings.Contains(strings.Join(r.Warnings, "\n"), text) {
		t.Errorf("no warning mentions %q: %q", text, r.Warnings)
	}
}

// Anywhere drops the sources and rows, which differ between copies of a corpus.
func (r *Result) Anywhere() *Result {
	for i := range r.Rows {
		r.Rows[i].Source, r.Rows[i].Row = "", 0
	}
	return r
}

// WantSame fails the test unless two results have the same rows in every table.
func (r *Result) WantSame(t testing.TB, want *Result) {
	t.Helper()
	same(t, "documents", r.Rows, want.Rows, func(a, b Row) bool { return a == b })
	same(t, "pairs", r.PairRows, want.PairRows, func(a, b Pair) bool { return a == b })
	same(t, "rejects", r.Rejects, want.Rejects, func(a, b string) bool { return a == b })
	same(t, "sketches", r.Sketches, want.Sketches, slices.Equal)
	same(t, "cuts", r.Cuts, want.Cuts, func(a, b Cut) bool { return a == b })
	same(t, "hits", r.Hits, want.Hits, func(a, b Hit) bool { return a == b })
	same(t, "items", r.Items, want.Items, func(a, b Item) bool { return a == b })
	if r.DenseGroups != want.DenseGroups || r.Recall != want.Recall {
		t.Errorf("dense groups and recall are %d and %v, want %d and %v", r.DenseGroups, r.Recall, want.DenseGroups, want.Recall)
	}
}

func same[T any](t testing.TB, name string, got, want []T, equal func(a, b T) bool) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if !equal(got[i], want[i]) {
			t.Fatalf("%s, row %d:\n got %+v\nwant %+v", name, i, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%s has %d rows, want %d", name, len(got), len(want))
	}
}
