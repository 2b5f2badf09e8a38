// Package manuals tests on real pages: Debian's documentation packages.
package manuals

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"

	"github.com/minwise/minwise/internal/corpus/arrowio"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/testkit/s3test"
	"github.com/minwise/minwise/job"
)

func corpus(t *testing.T) string {
	dir := filepath.Join(Root(t), ".cache", "manuals")
	Output(t, Shared(t, "tools", "make-corpus"), dir)
	return dir
}

func files(t *testing.T, pattern string) []string {
	names, err := filepath.Glob(filepath.Join(corpus(t), pattern))
	Must(t, err)
	return names
}

func TestJudge(t *testing.T) {
	for _, threshold := range []float64{0.8, 0.9} {
		r := Run(t, job.Spec{Inputs: []string{corpus(t)}, Threshold: threshold, Format: job.FormatJSONL})
		score := judge(t, r, "-threshold", fmt.Sprint(threshold))
		if score("pairs_false") != 0 || score("removed_wrongly") != 0 || score("bad_witnesses") != 0 || score("pair_recall") < 0.995 {
			t.Errorf("at %v, the score is too low", threshold)
		}
	}
}

func TestJudgeOfTrim(t *testing.T) {
	for boundary, least := range map[string]float64{job.BoundaryToken: 1, job.BoundarySentence: 0.9} {
		r := Run(t, job.Spec{Kind: job.KindTrim, Inputs: []string{corpus(t)}, Boundary: boundary, WriteKept: true})
		score := judge(t, r, "-passages", "50")
		if score("documents_losing_new_text") != 0 || score("documents_altered") != 0 || score("share_of_repeats_cut") < least {
			t.Errorf("with --boundary %s, the score is too low", boundary)
		}
	}
}

// judge scores a result on the corpus, and returns its figures by name.
func judge(t *testing.T, r *Result, options ...string) func(name string) float64 {
	printed := Output(t, "go", slices.Concat([]string{"-C", Shared(t, "tools", "judge"), "run", "."}, options, []string{"-out", r.Options.Out, corpus(t)})...)
	t.Log(printed)
	var score map[string]float64
	Must(t, json.Unmarshal([]byte(printed), &score))
	return func(name string) float64 {
		value, ok := score[name]
		if !ok {
			t.Fatalf("the judge gave no %s", name)
		}
		return value
	}
}

type page struct {
	ID   string `json:"id"   parquet:"id"`
	Text string `json:"text" parquet:"text,snappy"`
}

var converters = map[string]func(t *testing.T, pages []page, to io.Writer){
	".jsonl.zst": func(t *testing.T, pages []page, to io.Writer) {
		w, err := zstd.NewWriter(to, zstd.WithEncoderLevel(zstd.SpeedFastest))
		Must(t, err)
		for _, p := range pages {
			Must(t, json.NewEncoder(w).Encode(p))
		}
		Must(t, w.Close())
	},
	".parquet": func(t *testing.T, pages []page, to io.Writer) {
		Must(t, parquet.Write(to, pages, parquet.MaxRowsPerRowGroup(1000), parquet.SkipPageBounds("text"), parquet.SkipPageStatistics("text")))
	},
	".arrow": func(t *testing.T, pages []page, to io.Writer) {
		schema := arrow.NewSchema([]arrow.Field{{Name: "id", Type: arrow.BinaryTypes.String}, {Name: "text", Type: arrow.BinaryTypes.String}}, nil)
		w, err := arrowio.NewFileWriter(to, schema)
		Must(t, err)
		builder := array.NewRecordBuilder(memory.DefaultAllocator, schema)
		for batch := range slices.Chunk(pages, 500) {
			for _, p := range batch {
				builder.Field(0).(*array.StringBuilder).Append(p.ID)
				builder.Field(1).(*array.StringBuilder).Append(p.Text)
			}
			Must(t, w.Write(builder.NewRecord()))
		}
		Must(t, w.Close())
	},
}

func convert(t *testing.T, extension string) string {
	dir := t.TempDir()
	for _, name := range files(t, "*.jsonl") {
		in, err := os.Open(name)
		Must(t, err)
		var pages []page
		for lines := json.NewDecoder(bufio.NewReader(in)); lines.More(); {
			pages = append(pages, page{})
			Must(t, lines.Decode(&pages[len(pages)-1]))
		}
		out, err := os.Create(filepath.Join(dir, strings.TrimSuffix(filepath.Base(name), ".jsonl")+extension))
		Must(t, err)
		converters[extension](t, pages, out)
		Must(t, out.Close())
		Must(t, in.Close())
	}
	return dir
}

func TestEveryFormatAndStoreGivesTheSameDecisions(t *testing.T) {
	want := Run(t, job.Spec{Inputs: []string{corpus(t)}}).Anywhere()
	for _, extension := range []string{".jsonl", ".jsonl.zst", ".parquet", ".arrow"} {
		t.Run(extension, func(t *testing.T) {
			server, folder := s3test.Start(t), corpus(t)
			if converters[extension] != nil {
				folder = convert(t, extension)
				Run(t, job.Spec{Inputs: []string{folder}}).Anywhere().WantSame(t, want)
			}
			spec := job.Spec{Inputs: []string{s3test.Upload(t, folder, s3test.Bucket+"/in")}, Out: s3test.Bucket + "/out", WriteKept: true}
			Run(t, spec).Anywhere().WantSame(t, want)

			// With the same seed, even the pairs that were missed are missed again.
			if again := Run(t, job.Spec{Inputs: []string{spec.Out + "/kept"}}); again.Documents != want.Kept || again.Removed != 0 {
				t.Errorf("kept/ has %d documents, of which %d were removed", again.Documents, again.Removed)
			}

			spec.Out, spec.WriteKept, spec.ShardSize, spec.Partitions = s3test.Bucket+"/troubled", false, 40<<20, 3
			server.RunTroubled(t, spec, 3, 2*time.Second, 8).Anywhere().WantSame(t, want)
		})
	}
}

func TestAnotherSeedFindsLittleLeftInKept(t *testing.T) {
	r := Run(t, job.Spec{Inputs: []string{corpus(t)}, WriteKept: true})
	if again := Run(t, job.Spec{Inputs: []string{r.Options.Out + "/kept"}, Seed: new(uint64(2))}); again.Removed > r.Removed/100 {
		t.Errorf("after %d were removed, %d more were", r.Removed, again.Removed)
	}
}

func TestLLVMManualsInTurnEqualOneBatch(t *testing.T) {
	manuals := files(t, "llvm-*.jsonl")
	var removed, earlier []string
	for _, manual := range manuals {
		r := Run(t, job.Spec{Inputs: []string{manual}, Against: earlier})
		removed, earlier = append(removed, r.RemovedIDs()...), append(earlier, r.Options.Out)
	}
	Run(t, job.Spec{Inputs: manuals}).WantRemoved(t, removed...)
	if len(manuals) != 5 || len(removed) < 1000 {
		t.Errorf("%d manuals lost %d pages", len(manuals), len(removed))
	}
}
