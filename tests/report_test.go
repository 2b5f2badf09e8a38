package tests

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/report"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/internal/text/plain"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
)

// rowsOf reads a JSON Lines table without the product's own reader.
func rowsOf(t *testing.T, out, table string) (rows []map[string]any) {
	for _, part := range glob(t, out, table, "*") {
		file, err := os.Open(part)
		Must(t, err)
		for lines := bufio.NewScanner(file); lines.Scan(); {
			rows = append(rows, decode[map[string]any](t, lines.Text()))
		}
		Must(t, file.Close())
	}
	return rows
}

func TestReportEqualsTheTables(t *testing.T) {
	docs := Corpus(13, 3000)
	old := runDocs(t, job.Spec{}, docs[:500])
	spec := job.Spec{Inputs: []string{Folder(t, docs[500:], 20)}, Against: []string{old.Options.Out}, Threshold: 0.75, Format: job.FormatJSONL, ShardSize: 200 << 10}
	out := Run(t, spec).Options.Out
	r := decode[printedReport](t, Minwise(t, "report", out, "--json").Succeed(t))

	texts, sources, clusters, removedBytes := map[any]string{}, map[string]report.Source{}, map[any]float64{}, 0
	for _, doc := range docs {
		texts[doc.ID] = doc.Text
	}
	for _, row := range rowsOf(t, out, "documents") {
		s := sources[row["source"].(string)]
		s.Name = row["source"].(string)
		s.Documents++
		s.Tokens += int64(row["tokens"].(float64))
		if row["keep"] == false {
			s.Removed, removedBytes = s.Removed+1, removedBytes+len(texts[row["id"]])
			clusters[row["duplicate_of"]] = cmp.Or(clusters[row["duplicate_of"]], 1) + 1
		}
		sources[s.Name] = s
	}
	var similarities []float64
	for _, row := range rowsOf(t, out, "pairs") {
		similarities = append(similarities, row["similarity"].(float64))
	}
	sizes := slices.Sorted(maps.Values(clusters))
	checkBins := func(name string, bins []report.Bin, values []float64, holds func(report.Bin, float64) bool) {
		total := 0
		for _, bin := range bins {
			n := len(slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !holds(bin, v) }))
			total += n
			if bin.Count != int64(n) {
				t.Errorf("%s: %+v, want %d", name, bin, n)
			}
		}
		if total != len(values) || total < 100 {
			t.Errorf("%s: the bins hold %d of %d", name, total, len(values))
		}
	}
	checkBins("similarity", r.Similarities, similarities, func(b report.Bin, v float64) bool { return v >= b.From && (v < b.To || b.From == 1) })
	checkBins("size", r.ClusterSizes, sizes, func(b report.Bin, v float64) bool { return v >= b.From && v <= b.To })
	for i, c := range r.Clusters {
		if want := sizes[len(sizes)-1-i]; float64(c.Size) != want || clusters[c.Kept.ID] != want || !strings.HasPrefix(texts[c.Kept.ID], strings.TrimSuffix(c.Excerpt, "…")) || c.Excerpt == "" {
			t.Errorf("cluster %d is %+v, want a size of %v", i, c, want)
		}
	}
	for _, s := range r.Sources {
		if s != sources[s.Name] {
			t.Errorf("%+v, want %+v", s, sources[s.Name])
		}
		delete(sources, s.Name)
	}
	for _, s := range sources {
		r.Others.Removed -= s.Removed
		if s.Removed > r.Sources[len(r.Sources)-1].Removed {
			t.Errorf("%+v is not listed", s)
		}
	}
	for _, p := range r.ClosestCalls {
		if exact := plain.Resemblance(plain.Shingles(texts[p.A.ID], 5), plain.Shingles(texts[p.B.ID], 5)); exact != p.Similarity || exact >= 0.77 || len(p.Diff) < 2 {
			t.Errorf("%+v is exactly %v", p, exact)
		}
	}
	if r.Others.Removed != 0 || r.OtherCount != 5 || len(r.Clusters) != 8 || len(r.ClosestCalls) != 5 || r.Summary.RemovedBytes != int64(removedBytes) || r.Summary.Clusters != int64(len(sizes)) {
		t.Errorf("%+v", r)
	}

	for _, spec.Format = range []string{job.FormatArrow, job.FormatParquet, job.FormatCSV} {
		other := decode[printedReport](t, Minwise(t, "report", Run(t, spec).Options.Out, "--json").Succeed(t))
		other.Summary, other.Others = r.Summary, r.Others
		if !reflect.DeepEqual(other, r) {
			t.Errorf("from %s tables: %+v", spec.Format, other)
		}
	}

	Must(t, os.RemoveAll(spec.Inputs[0]))
	wantText(t, Minwise(t, "report", out).Succeed(t), "input is gone", "SIMILARITY", "largest clusters")
	Minwise(t, "report", t.TempDir()).Fail(t, 1, "no minwise job")
}

func TestExplain(t *testing.T) {
	text := Words(newRNG(), 100)
	old := runDocs(t, job.Spec{}, []Doc{{ID: "first", Text: text + " alpha"}})
	r := runDocs(t, job.Spec{Against: []string{old.Options.Out}}, []Doc{{ID: "x", Text: "own words"}, {ID: "x", Text: text + " beta"}, {ID: "copy", Text: "Own words."}})
	wantText(t, Minwise(t, "explain", r.Options.Out, "x").Succeed(t),
		"2 documents have this id", "x was kept", "copy (doc 2, record 3", "x was removed", "record 2 of "+r.Rows[0].Source,
		"duplicates first, which was kept in "+old.Options.Out, "record 1 of "+old.Rows[0].Source, fmt.Sprintf("exact resemblance is %.4f", 96.0/98), "[-alpha-] {+beta+}")
	Minwise(t, "explain", r.Options.Out, "y").Fail(t, 1, `no document with the id "y"`)
}

func TestControlCharactersNeverReachTheTerminal(t *testing.T) {
	const hostile = "\x1b]0;title\x07\x1b[2J\r\u009b31m\u202e"
	text := hostile + Words(newRNG(), 60)
	in := Write(t, t.TempDir()+"/"+hostile+".jsonl", string(JSONL([]Doc{{ID: "a" + hostile, Text: text}, {ID: hostile, Text: text + hostile + "x"}}))+hostile+"\n{\"text\":\"\xff\"}")
	out := t.TempDir() + "/" + hostile
	for _, args := range [][]string{
		{"run", in, "--out", out}, {"run", in, "--out", out, "--on-error", "skip"}, {"report", out}, {"report", out, "--json"},
		{"explain", out, hostile}, {"explain", out, "a" + hostile}, {"status", out}, {"overlap", out, out}, {"plan", in, "--out", out, "--on-error", "skip"},
	} {
		p := Minwise(t, args...)
		p.Exit()
		all := p.Printed() + p.Log()
		if strings.ContainsFunc(all, func(r rune) bool { return r != '\n' && unicode.In(r, unicode.Cc, unicode.Bidi_Control) }) || !strings.Contains(all, "0;title") {
			t.Errorf("%s printed %q", args[0], all)
		}
	}
}

func TestOverlapCoversTheTruth(t *testing.T) {
	docs := Corpus(14, 3000)
	var outs []string
	var sets []map[string]bool
	for _, part := range [][]Doc{docs[:2000], docs[1000:], docs[500:2500], Texts("a b c d e f")} {
		set := map[string]bool{}
		for _, doc := range part {
			maps.Copy(set, plain.Shingles(doc.Text, 5))
		}
		outs, sets = append(outs, runDocs(t, job.Spec{ShardSize: 100 << 10, Seed: new(uint64(len(outs)))}, part).Options.Out), append(sets, set)
	}
	shared := func(sets ...map[string]bool) (n int64) {
		for shingle := range sets[0] {
			if !slices.ContainsFunc(sets, func(set map[string]bool) bool { return !set[shingle] }) {
				n++
			}
		}
		return n
	}
	printed := Minwise(t, "overlap", outs[0], outs[1], outs[2], "--json").Succeed(t)
	var o struct {
		Low, High   int64
		Containment [][]float64
		Margin      float64 `json:"containment_margin"`
	}
	Must(t, json.Unmarshal([]byte(printed), &o))
	if truth := shared(sets[:3]...); o.Low > truth || o.High < truth || o.High-o.Low > truth/5 {
		t.Errorf("the truth is %d: %s", truth, printed)
	}
	if truth := float64(shared(sets[0], sets[2])) / float64(len(sets[0])); math.Abs(o.Containment[0][2]-truth) > o.Margin {
		t.Errorf("containment is %v: %s", truth, printed)
	}
	wantText(t, Minwise(t, "overlap", outs[0], outs[3]).Succeed(t), "corpora: ")
	wantText(t, Minwise(t, "overlap", outs[3], outs[3]).Succeed(t), "exactly 2")
	Minwise(t, "overlap", outs[0], runDocs(t, job.Spec{Shingle: 3}, docs[:5]).Options.Out).Fail(t, 1, "--shingle 5")
	Minwise(t, "overlap", outs[0]).Fail(t, 2, "two results")
}

// A printedReport is what a script reads of report --json, whatever the job's kind.
type printedReport struct {
	report.Report
	Similarities []report.Bin
	ClusterSizes []report.Bin `json:"cluster_sizes"`
	Clusters     []struct {
		Kept    report.Ref
		Size    int64
		Excerpt string
	} `json:"largest_clusters"`
	ClosestCalls []struct {
		A, B       report.Ref
		Similarity float64
		Diff       []report.Span
	} `json:"closest_calls"`
	LostTo []struct {
		Input, To string
		Documents int64
	} `json:"lost_to"`
	Passages []any `json:"most_repeated"`
	Hits     []any `json:"closest_hits"`
}

func reportIn(t *testing.T, store storage.Store, out string) printedReport {
	t.Helper()
	r, err := report.Build(t.Context(), store, out, kinds.Presenters())
	Must(t, err)
	data, err := json.Marshal(r)
	Must(t, err)
	return decode[printedReport](t, string(data))
}

func TestAReportForetellsWhatHigherThresholdsRemove(t *testing.T) {
	t.Parallel()
	docs := Corpus(31, 500)
	for _, keep := range []string{"first", "max:score"} {
		out := runDocs(t, job.Spec{Threshold: 0.7, Keep: keep}, docs).Options.Out
		var report struct {
			Thresholds []struct {
				Threshold         float64
				Documents, Tokens int64
			}
		}
		Must(t, json.Unmarshal([]byte(Minwise(t, "report", out, "--json").Succeed(t)), &report))
		if len(report.Thresholds) != 7 {
			t.Fatalf("the levels are %+v", report.Thresholds)
		}
		for _, level := range report.Thresholds {
			r := runDocs(t, job.Spec{Threshold: level.Threshold, Keep: keep, Bands: 32, Rows: 4}, docs)
			if step := r.Steps[0]; level.Documents != r.Removed || level.Tokens != step.TokensIn-step.TokensOut {
				t.Errorf("--keep %s: foretold %+v, and the job has %+v", keep, level, step)
			}
		}
	}
}
