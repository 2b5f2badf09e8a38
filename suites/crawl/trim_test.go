package crawl

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func keptPages(t *testing.T, r *Result) map[string]string {
	texts := map[string]string{}
	names, err := filepath.Glob(r.Options.Out + "/kept/*")
	Must(t, err)
	for _, name := range names {
		data, err := os.ReadFile(name)
		Must(t, err)
		for line := range strings.Lines(string(data)) {
			var page Doc
			Must(t, json.Unmarshal([]byte(line), &page))
			texts[page.ID] = page.Text
		}
	}
	return texts
}

func isBalanced(text string) bool {
	same := func(opening, closing string) bool {
		return strings.Count(text, opening) == strings.Count(text, closing)
	}
	return same("(", ")") && same("[", "]") && same("{", "}")
}

func TestTrimmingParagraphsBreaksNoCode(t *testing.T) {
	crawl := filepath.Join(Root(t), ".cache", "crawl")
	Output(t, Shared(t, "tools", "make-crawl"), crawl)
	unique := Run(t, job.Spec{Inputs: []string{filepath.Join(crawl, "warc")}, WriteKept: true, KeptFormat: job.FormatJSONL})
	spec := job.Spec{Kind: job.KindTrim, Inputs: []string{unique.Options.Out + "/kept"}, Boundary: job.BoundaryToken}
	byToken := Run(t, spec)
	spec.Boundary, spec.WriteKept = job.BoundaryParagraph, true
	byParagraph := Run(t, spec)

	before := keptPages(t, unique)
	var balanced, broken int
	for id, after := range keptPages(t, byParagraph) {
		if after != before[id] && isBalanced(before[id]) {
			balanced++
			if !isBalanced(after) {
				broken++
			}
		}
	}
	share := float64(byParagraph.Trim.TokensCut) / float64(byToken.Trim.TokensCut)
	t.Logf("%d of %d cut pages no longer balance, and %.3f of the repeated tokens are cut", broken, balanced, share)
	if balanced == 0 || broken > balanced/1000 || share < 0.5 {
		t.Error("that is too many pages, or too few tokens")
	}
	for _, r := range []*Result{byToken, byParagraph} {
		for _, cut := range r.Cuts {
			if !r.Rows[cut.EarlierDoc].Keep {
				t.Fatalf("%+v names a page that was removed", cut)
			}
		}
	}
}
