package tests

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"

	"github.com/minwise/minwise"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func newRNG() *rand.Rand { return rand.New(rand.NewPCG(7, 7)) }

func runDocs(t *testing.T, spec job.Spec, docs []Doc) *Result {
	t.Helper()
	spec.Inputs = []string{Folder(t, docs, 1)}
	return Run(t, spec)
}

func runLines(t *testing.T, spec job.Spec, lines string) *Result {
	t.Helper()
	spec.Inputs = []string{Write(t, filepath.Join(t.TempDir(), "in.jsonl"), lines)}
	return Run(t, spec)
}

// script returns 300 random characters from a range, with a space now and then.
func script(rng *rand.Rand, first, count rune, spaced bool) string {
	var text []rune
	for range 300 {
		text = append(text, first+rng.Int32N(count))
		if spaced && rng.IntN(5) == 0 {
			text = append(text, ' ')
		}
	}
	return string(text)
}

func TestNothingToRemove(t *testing.T) {
	rng := newRNG()
	var paragraphs []string
	for range 5 {
		paragraphs = append(paragraphs, script(rng, 'ا', 18, true), script(rng, 'क', 20, true), script(rng, 'ก', 40, false), script(rng, '一', 2000, false))
	}
	template := Words(rng, 400)
	var pages []string
	for range 60 {
		pages = append(pages, template+" "+Words(rng, 50)) // 396/496
	}
	for name, texts := range map[string][]string{
		"unrelated": {Words(rng, 50), Words(rng, 50), Words(rng, 50)}, "no records": nil, "scripts": paragraphs, "template": pages,
	} {
		for _, format := range []string{job.FormatArrow, job.FormatParquet, job.FormatJSONL, job.FormatCSV} {
			r := runDocs(t, job.Spec{Format: format}, Texts(texts...))
			if r.Kept != int64(len(texts)) || r.Pairs != 0 {
				t.Errorf("%s: kept %d of %d, with %d pairs", name, r.Kept, len(texts), r.Pairs)
			}
			for _, table := range []string{"documents", "pairs"} {
				data, err := os.ReadFile(filepath.Join(r.Options.Out, table, "part-00000."+format))
				if err != nil || format != job.FormatJSONL && !strings.Contains(string(data), "similarity") {
					t.Errorf("%s: %s as %s has no schema: %v", name, table, format, err)
				}
			}
		}
	}
}

func TestIdenticalPairKeepsTheFirst(t *testing.T) {
	text := Words(newRNG(), 40)
	for _, files := range []int{1, 2} {
		r := Run(t, job.Spec{Inputs: []string{Folder(t, Texts(text, text), files)}})
		want := Row{Doc: 1, ID: "1", Source: r.Rows[1].Source, Row: int64(3 - files), Tokens: 40, DuplicateOf: "0", Similarity: 1, ClusterSize: 2}
		if !r.Rows[0].Keep || r.Rows[1] != want {
			t.Errorf("in %d files: %+v", files, r.Rows)
		}
	}
}

func TestShortAndEmptyDocuments(t *testing.T) {
	r := runLines(t, job.Spec{}, `{"id":0,"text":""}
{"id":1,"text":"!!!"}
{"id":2,"text":"hi"}
{"id":3,"text":"bye now"}
{"id":4,"text":"Hi"}
{"id":5,"text":null}`)
	r.WantRemoved(t, "4")
	if r.Empty != 3 || r.Pairs != 1 {
		t.Errorf("%d empty, %d pairs", r.Empty, r.Pairs)
	}
}

func TestChineseTextsOneCharacterApart(t *testing.T) {
	text := []rune(script(newRNG(), '一', 2000, false))
	first := string(text)
	text[150] = '龍'
	runDocs(t, job.Spec{}, Texts(first, string(text))).WantRemoved(t, "1")
}

func TestSpellingsOfOneTextAreIdentical(t *testing.T) {
	text := "Die Straße zum Café ist schön, naïve Ångström 42 mal"
	r := runDocs(t, job.Spec{}, Texts(text, norm.NFD.String(text), strings.ToUpper(text), width.Widen.String(text), strings.ReplaceAll(text, "m", "\u00adm")))
	if r.Identical != 4 || r.Kept != 1 {
		t.Errorf("%d identical, %d kept", r.Identical, r.Kept)
	}
}

func TestExactlyTheThresholdMatches(t *testing.T) {
	docs := Texts("a b c d e f g h", "a b c d e f g h i")
	runDocs(t, job.Spec{}, docs).WantRemoved(t, "1")
	runDocs(t, job.Spec{Threshold: 0.8000001}, docs).WantRemoved(t)
}

func TestChainOfEdits(t *testing.T) {
	rng := newRNG()
	texts := []string{Words(rng, 300)}
	for len(texts) < 120 {
		texts = append(texts, Edit(rng, texts[len(texts)-1], 2))
	}
	direct := runDocs(t, job.Spec{}, Texts(texts...))
	checkAgainstBruteForce(t, direct, Texts(texts...))
	if direct.Kept < 20 || !direct.Proven {
		t.Errorf("direct links kept %d", direct.Kept)
	}
	if r := runDocs(t, job.Spec{Link: job.LinkTransitive}, Texts(texts...)); r.Kept != 1 || r.Proven || r.Rows[119].Similarity != -1 {
		t.Errorf("transitive links kept %d, the last row being %+v", r.Kept, r.Rows[119])
	}
}

func TestEveryRecordHasItsOwnRow(t *testing.T) {
	r := runLines(t, job.Spec{}, `{"id":"x","text":"one"}
{"id":"x","text":"two"}
{"id":12345678901234567890,"text":"three"}
{"text":"four"}
{"id":null,"text":"FOUR"}`)
	source := r.Rows[0].Source
	var ids []string
	for _, row := range r.Rows {
		ids = append(ids, row.ID)
	}
	if want := []string{"x", "x", "12345678901234567890", source + ":4", source + ":5"}; !slices.Equal(ids, want) || r.Rows[4].DuplicateOf != want[3] {
		t.Errorf("got %+v, want ids %q", r.Rows, want)
	}
}

func TestKeepField(t *testing.T) {
	lines := `{"id":"none","text":"same"}
{"id":"old","text":"same","meta":{"date":"3 March 2019"}}
{"id":"new","text":"same","meta":{"date":"2024-01-02T10:00:00+02:00"}}
{"id":"tie","text":"same","meta":{"date":"Tue, 02 Jan 2024 08:00:00 GMT"}}`
	runLines(t, job.Spec{Keep: "max:meta.date"}, lines).WantRemoved(t, "none", "old", "tie")
	r := runLines(t, job.Spec{Keep: "min:meta.date"}, lines)
	r.WantRemoved(t, "none", "new", "tie")
	r.WantWarning(t, "come last")

	out := t.TempDir()
	_, err := Try(t, job.Spec{Inputs: r.Options.Inputs, Out: out, Keep: "max:date"})
	WantError(t, err, `"date"`, "--keep", `"text"`)
	Run(t, job.Spec{Inputs: r.Options.Inputs, Out: out}).WantRemoved(t, "old", "new", "tie")
}

func TestVerifySketchSaysThatNothingIsProven(t *testing.T) {
	docs := Corpus(1, 400)
	exact, r := runDocs(t, job.Spec{}, docs), runDocs(t, job.Spec{Verify: job.VerifySketch}, docs)
	r.WantWarning(t, "not proven")
	if r.Proven || r.Removed < exact.Removed*9/10 || r.Removed > exact.Removed*11/10 {
		t.Errorf("removed %d, and %d with exact verification", r.Removed, exact.Removed)
	}
	for _, p := range r.PairRows {
		equal := 0
		for i, value := range r.Sketches[p.A] {
			if value == r.Sketches[p.B][i] {
				equal++
			}
		}
		if p.Similarity != float64(equal)/128 || p.Similarity < 0.8 {
			t.Fatalf("%+v has %d equal values", p, equal)
		}
	}
}

func TestCSVCellsAreNotFormulas(t *testing.T) {
	ids := []string{"=1+1", "+x", "-x", "@SUM(A1)", "\t=x", " =x", "'quoted", "plain, \"text\"\nhere"}
	docs := Texts(slices.Repeat([]string{"same"}, len(ids))...)
	for i := range docs {
		docs[i].ID = ids[i]
	}
	r := runDocs(t, job.Spec{Format: job.FormatCSV}, docs)
	r.WantRemoved(t, ids[1:]...)
	for _, table := range []string{"documents", "pairs"} {
		data, err := os.ReadFile(filepath.Join(r.Options.Out, table, "part-00000.csv"))
		Must(t, err)
		for cell := range strings.SplitSeq(string(data), ",") {
			cell = strings.TrimLeft(cell, "\" ")
			if strings.IndexAny(cell, "=+-@\t") == 0 {
				t.Errorf("%s has the cell %q", table, cell)
			}
		}
	}
}

// crowd runs a job on n variations of one page, in little memory.
func crowd(t *testing.T, n int, vary func(i int) string) *job.Summary {
	t.Helper()
	var lines strings.Builder
	for i := range n {
		fmt.Fprintf(&lines, "{\"text\":%q}\n", vary(i))
	}
	spec := job.Spec{Inputs: []string{Write(t, filepath.Join(t.TempDir(), "in.jsonl"), lines.String())}, Out: t.TempDir()}
	summary, err := minwise.Run(t.Context(), spec, minwise.WithMemory(64<<20))
	Must(t, err)
	return summary
}

func TestMillionIdenticalDocuments(t *testing.T) {
	if s := crowd(t, 1e6, func(int) string { return "the very same few words each time" }); s.Kept != 1 || s.Pairs != 1e6-1 || s.DenseGroups != 0 {
		t.Errorf("kept %d, with %d pairs and %d dense groups", s.Kept, s.Pairs, s.DenseGroups)
	}
}

func TestNearCopiesCostNoSquare(t *testing.T) {
	rng := newRNG()
	page := Words(rng, 150)
	// Four times the documents would be sixteen times the work for all pairs.
	var pairs, compared [2]int64
	for i, n := range []int{25000, 100000} {
		s := crowd(t, n, func(int) string { return Edit(rng, page, 1) })
		for _, stage := range s.Stages {
			compared[i] += stage.Counts["compared"]
		}
		pairs[i] = s.Pairs
		if s.Kept != 1 || s.Pairs > 256*int64(n) || s.DenseGroups == 0 || !s.Proven {
			t.Errorf("of %d, kept %d, with %d pairs and %d dense groups", n, s.Kept, s.Pairs, s.DenseGroups)
		}
	}
	t.Log(pairs, compared)
	if pairs[1] > 5*pairs[0] || compared[0] == 0 || compared[1] > 5*compared[0] {
		t.Errorf("pairs grew as %v, and comparisons as %v", pairs, compared)
	}
}

func TestTruePairsHiddenAmongThousandsOfTemplatePages(t *testing.T) {
	rng := newRNG()
	template := Words(rng, 200)
	var texts, twins []string
	for i := range 9000 {
		if i%300 == 299 {
			texts, twins = append(texts, Edit(rng, texts[i-1], 2)), append(twins, fmt.Sprint(i))
		} else {
			texts = append(texts, template+" "+Words(rng, 36))
		}
	}
	r := runDocs(t, job.Spec{}, Texts(texts...))
	r.WantRemoved(t, twins...)
	if r.DenseGroups != 0 {
		t.Errorf("%d dense groups", r.DenseGroups)
	}
}

func TestMaxPairs(t *testing.T) {
	rng := newRNG()
	page := Words(rng, 300)
	var texts []string
	for range 300 {
		texts = append(texts, Edit(rng, page, 1))
	}
	all := runDocs(t, job.Spec{MaxPairs: new(0)}, Texts(texts...))
	few := runDocs(t, job.Spec{MaxPairs: new(3)}, Texts(texts...))
	if all.Pairs != 300*299/2 || all.DenseGroups+all.Capped != 0 || few.Pairs > 3*300 || few.Kept != 1 || few.Capped == 0 {
		t.Errorf("%d pairs in all, and %d with a limit, which kept %d", all.Pairs, few.Pairs, few.Kept)
	}
}
