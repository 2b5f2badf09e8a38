package tests

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// keptLines decodes the records of a result's kept/ folder of JSON Lines.
func keptLines[T any](t *testing.T, out string) (records []T) {
	t.Helper()
	for _, name := range glob(t, out, "kept/*") {
		data, err := os.ReadFile(name)
		Must(t, err)
		for line := range strings.Lines(string(data)) {
			var record T
			Must(t, json.Unmarshal([]byte(line), &record))
			records = append(records, record)
		}
	}
	return records
}

func TestTrimLeavesWholeSentences(t *testing.T) {
	for name, want := range map[string]string{
		"abbrev":  "from the first of March.\nFishermen objected.",
		"wrapped": "from the first of March. Work\nwill start",
		"thai":    "วันนี้อากาศดีและตลาดมีคนมาก",
	} {
		r := Run(t, job.Spec{Kind: job.KindTrim, Inputs: []string{Shared(t, "faults", "cuts", name+".jsonl")}, WriteKept: true})
		got := keptLines[Doc](t, r.Options.Out)[1].Text
		if !strings.Contains(got, want) || name == "thai" && got != want || name == "wrapped" && len(r.Cuts) > 0 {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func TestAPassageOutlivesTheRemovalOfItsFirstCopy(t *testing.T) {
	r := Run(t, job.Spec{Kind: job.KindTrim, Inputs: []string{Shared(t, "faults", "cuts", "min-kept.jsonl")}, MinKept: 100})
	r.WantRemoved(t, "b")
	if r.Rows[2].TokensCut != 0 {
		t.Errorf("%+v", r.Cuts)
	}

	// Of the many copies that follow it, one stays.
	rng := newRNG()
	first, second := Words(rng, 200)+". ", Words(rng, 120)+"."
	r = Run(t, job.Spec{Kind: job.KindTrim, Inputs: []string{Folder(t, Texts(first, first+second, second, second, second), 2)}, MaxCut: 0.5})
	r.WantRemoved(t, "1", "3", "4")
	r.WantWarning(t, "--max-cut 0.5 also removed documents (1) with tokens that were not cut (120), of which 120 are new text")
	wantText(t, Minwise(t, "explain", r.Options.Out, "1").Succeed(t), "more than --max-cut")
}

func TestACutNamesNoDocumentOfWhichNothingIsLeft(t *testing.T) {
	rng := newRNG()
	// Some documents join two earlier ones. The last repeats a passage that spans such a joint.
	const links = 8
	var texts, halves []string
	for range links + 1 {
		halves = append(halves, Words(rng, 30))
		texts = append(texts, Words(rng, 30)+" "+halves[len(halves)-1])
	}
	var joined string
	for i := 1; i <= links; i++ {
		texts = append(texts, texts[i-1]+" "+texts[i])
		joined = halves[i-1] + " " + texts[i]
	}
	texts = append(texts, "own "+joined)
	r := Run(t, job.Spec{Kind: job.KindTrim, Inputs: []string{Folder(t, Texts(texts...), 3)}, Boundary: job.BoundaryToken, ShardSize: 1 << 10})
	if last := r.Cuts[len(r.Cuts)-1]; r.Removed != links || last.Tokens != 90 || last.EarlierDoc != links-1 {
		t.Errorf("%+v", r.Cuts)
	}
}

func TestACutIsFollowedThroughAChainOfEmptiedDocuments(t *testing.T) {
	rng := newRNG()
	first := Words(rng, 60)
	texts, chain := []string{first}, strings.Fields(first)
	// Each link starts with a run that first appeared across the joint of the link before it.
	for range 5 {
		texts = append(texts, Words(rng, 60))
		link := strings.Join(chain[:min(len(chain), 60)], " ") + " " + texts[len(texts)-1]
		texts, chain = append(texts, link), strings.Fields(link)[11:]
	}
	texts = append(texts, "own "+strings.Join(chain[:50], " "))
	r := Run(t, job.Spec{Kind: job.KindTrim, Inputs: []string{Folder(t, Texts(texts...), 3)}, Boundary: job.BoundaryToken, ShardSize: 1 << 10})
	if last := r.Cuts[len(r.Cuts)-1]; r.Removed != 5 || last.Doc != 11 || last.EarlierDoc != 0 {
		t.Errorf("%+v", r.Cuts)
	}
}

func TestTheRecipeKeepsOneWholeCopyOfEachArticle(t *testing.T) {
	rng := newRNG()
	var articles, teasers, wrapped []string
	header, footer := Words(rng, 60)+".\n\n", "\n\n"+Words(rng, 70)+"."
	for range 50 {
		var article string
		for range 10 + rng.IntN(30) {
			article += Words(rng, 8+rng.IntN(20)) + []string{". ", ". ", ".\n\n"}[rng.IntN(3)]
		}
		articles = append(articles, strings.TrimSpace(article))
		teasers = append(teasers, article[:len(article)*6/10]+"… Read more")
		wrapped = append(wrapped, header+article+footer, Words(rng, 40)+".\n\n"+article+Words(rng, 30))
	}
	in, out := Folder(t, Texts(append(append(teasers, articles...), wrapped...)...), 3), t.TempDir()
	Minwise(t, "trim", in, "--keep", "longest", "--max-cut", "0.5", "--out", out, "--write-kept").Succeed(t)
	var all string
	kept := keptLines[Doc](t, out)
	for _, doc := range kept {
		all += doc.Text + "\n"
	}
	for i, article := range articles {
		if strings.Count(all, article) != 1 || strings.Count(all, article[:100]) != 1 || len(kept) != len(articles) {
			t.Fatalf("%d documents are left, with %d copies of article %d", len(kept), strings.Count(all, article), i)
		}
	}
	wantText(t, Minwise(t, "report", out).Succeed(t), "over --max-cut", "SHARE CUT", "90% to 100%", "before: [-", "after: ")
	Minwise(t, "report", out, "--html", out+"/report.html").Succeed(t)
	page, err := os.ReadFile(out + "/report.html")
	Must(t, err)
	wantText(t, string(page), "How much documents lose", "<del>")
}

func TestTrimSparesSystemPromptsAndWholeTurns(t *testing.T) {
	rng := newRNG()
	rules, stock := Words(rng, 60)+".", Words(rng, 60)+"."
	type chat struct{ Messages []struct{ Content string } }
	var lines string
	for _, turns := range [][2]string{{"One?", stock}, {"Two?", stock}, {stock + "\n\nThree?", "Yes.\n\n" + stock}} {
		lines += fmt.Sprintf(`{"messages":[{"role":"system","content":%q},{"role":"user","content":%q},{"role":"assistant","content":%q}]}`+"\n", rules, turns[0], turns[1])
	}
	in := Write(t, t.TempDir()+"/chats.jsonl", lines)
	for _, spec := range []job.Spec{
		{Kind: job.KindTrim}, {Kind: job.KindTrim, Unit: job.UnitLine}, {Kind: job.KindTrim, Boundary: job.BoundaryToken}, {Kind: job.KindClean, Steps: []string{job.KindTrim}},
	} {
		spec.Inputs, spec.TextField, spec.WriteKept = []string{in}, "messages.content", true
		got := fmt.Sprint(keptLines[chat](t, Run(t, spec).Options.Out))
		got = strings.NewReplacer(rules, "rules", stock, "stock", "\n", "").Replace(got)
		if got != "[{[{rules} {One?} {stock}]} {[{rules} {Two?} {stock}]} {[{rules} {Three?} {Yes.}]}]" {
			t.Errorf("%s %s%s: %s", spec.Kind, spec.Unit, spec.Boundary, got)
		}
	}
}

func TestCutsCountTheBytesThatReadPrints(t *testing.T) {
	shared := Words(newRNG(), 60) + "."
	dir := t.TempDir()
	Write(t, dir+"/a.txt", shared)
	broken := Write(t, dir+"/b.txt", "Plain words come first, then \xff and \xfe\xfd\xfc\xfb here. "+shared+" The end.")
	r := Run(t, job.Spec{Kind: job.KindTrim, Inputs: []string{dir}})
	var printed Doc
	Must(t, json.NewDecoder(strings.NewReader(Minwise(t, "read", broken).Succeed(t))).Decode(&printed))
	if got := printed.Text[r.Cuts[0].Start:r.Cuts[0].End]; got != " "+shared+" " {
		t.Errorf("%q", got)
	}
	wantText(t, Minwise(t, "explain", r.Options.Out, broken).Succeed(t), "[- "+shared[:20])
}

func TestCleanCutsParagraphsUnlessItIsToldOtherwise(t *testing.T) {
	for want, spec := range map[string]job.Spec{job.BoundaryParagraph: {}, job.BoundaryLine: {Boundary: job.BoundaryLine}, "": {Unit: job.UnitLine}} {
		spec.Kind, spec.Inputs, spec.Out = job.KindClean, []string{"in"}, "out"
		got, err := spec.Resolve()
		if err != nil || got.Boundary != want {
			t.Errorf("%q, not %q: %v", got.Boundary, want, err)
		}
	}
}
