package report

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/minwise/minwise/job"
)

func TestMergeJSONKeepsTheOrderOfFields(t *testing.T) {
	got, err := mergeJSON(map[string]any{"b": nil, "c": []int{1}}, struct{}{}, map[string]string{"a": "<", "b": "later"})
	if want := `{"b":"later","c":[1],"a":"\u003c"}`; string(got) != want || err != nil {
		t.Errorf("got %s and %v, want %s", got, err, want)
	}
}

func TestInsertKeepsTheFirstInOrder(t *testing.T) {
	var list, dropped []int
	for _, n := range []int{5, 1, 9, 3, 7} {
		var fell []int
		list, fell = Insert(list, n, 3, cmp.Compare[int])
		dropped = append(dropped, fell...)
	}
	if !slices.Equal(list, []int{1, 3, 5}) || !slices.Equal(dropped, []int{9, 7}) {
		t.Errorf("kept %v, and dropped %v", list, dropped)
	}
}

func TestADiffMarksWordsAndSpellsOutControlCharacters(t *testing.T) {
	var printed strings.Builder
	PrintDiff(&printed, DiffWords("the red fox ran", "the \x1b[2Jblue fox ran", 100), false)
	if got := printed.String(); !strings.Contains(got, "the [-red-] {+") || !strings.Contains(got, "blue+} fox ran") || strings.Contains(got, "\x1b") {
		t.Errorf("%q", got)
	}
}

func TestShortenedKeepsWholeCharacters(t *testing.T) {
	for limit := 10; limit < 20; limit++ {
		if got := Shortened(strings.Repeat("日本\n", 50), limit); !utf8.ValidString(got) || len(got) > 2*limit || strings.Contains(got, "\n") {
			t.Errorf("%q at %d", got, limit)
		}
	}
}

func TestManySitesKeepThoseThatLostTheMost(t *testing.T) {
	sites := siteCounter{}
	for i := range maxSites + 10 {
		if i%1000 == 0 {
			sites.add([]byte("shop"), Source{Documents: 1, Removed: 1})
		}
		sites.add([]byte(strconv.Itoa(i)), Source{Documents: 1})
	}
	if first := mostLost(sites.list())[0]; len(sites) > maxSites || first.Name != "shop" || first.Removed != maxSites/1000+1 {
		t.Errorf("%d sites, first %+v", len(sites), first)
	}
}

func TestASummaryWithStepsStartsWithTheFunnel(t *testing.T) {
	s := &job.Summary{
		Documents: 10, Kept: 4, Removed: 6, Options: job.Spec{Steps: []string{"a", "b"}},
		Steps: []job.StepSummary{
			{Name: "a", DocumentsIn: 10, DocumentsOut: 8, TokensIn: 200, TokensOut: 150},
			{Name: "b", DocumentsIn: 8, DocumentsOut: 4, TokensIn: 150, TokensOut: 50},
			{Name: "added", DocumentsIn: 4, DocumentsOut: 4, TokensIn: 50, TokensOut: 50},
		},
	}
	p := Presenter{Figures: func(c Context) Figures { return Figures{Lines: []Line{c.RemovedLine("")}} }}
	var printed strings.Builder
	PrintSummary(&printed, s, Presenters{"a": p, "b": p, "added": p})
	got := strings.Join(strings.Fields(printed.String()), " ")
	if !strings.HasPrefix(got, "DOCUMENTS SHARE TOKENS SHARE input 10 100.0% 200 100.0% after a 8 80.0% 150 75.0% after b 4 40.0% 50 25.0%") ||
		!strings.Contains(got, "Step 2, b: Removed 4 50.0%") || strings.Contains(got, "after added") {
		t.Error(got)
	}
}
