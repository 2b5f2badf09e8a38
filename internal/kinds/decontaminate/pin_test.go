package decontaminate_test

import (
	"fmt"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func TestAnAnswerMayBeANumber(t *testing.T) {
	const question = "How many eggs are left in the basket after the market closes?"
	dir := t.TempDir()
	type whole struct {
		Text   string `parquet:"text"`
		Answer int64  `parquet:"answer"`
	}
	type fraction struct {
		Text   string  `parquet:"text"`
		Answer float64 `parquet:"answer"`
	}
	jobtest.Must(t, parquet.WriteFile(dir+"/whole.parquet", []whole{{question, 18000000}}))
	jobtest.Must(t, parquet.WriteFile(dir+"/fraction.parquet", []fraction{{question, 18000000}}))
	benchmarks := []string{dir + "/whole.parquet", dir + "/fraction.parquet"}
	for i, answer := range []string{`18000000`, `18000000.0`, `"18000000"`} {
		benchmarks = append(benchmarks, jobtest.Write(t, fmt.Sprint(dir, "/", i, ".jsonl"), fmt.Sprintf(`{"text":%q,"answer":%s}`, question, answer)))
	}
	in := jobtest.Folder(t, jobtest.Texts(question+" There are 18000000.", question+" There are 0."), 1)
	for _, path := range benchmarks {
		r := jobtest.Run(t, job.Spec{
			Kind: job.KindDecontaminate, Inputs: []string{in}, Out: t.TempDir(), Benchmarks: []job.Benchmark{{Path: path, AnswerField: "answer"}},
		})
		if len(r.Hits) != 2 || r.Hits[0].HasAnswer != "true" || r.Hits[1].HasAnswer != "false" {
			t.Errorf("%s: %+v", path, r.Hits)
		}
	}
}
