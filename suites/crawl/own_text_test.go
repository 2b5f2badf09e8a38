package crawl

import (
	"encoding/json"
	"path"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func TestManualsCrawlByItsOwnText(t *testing.T) {
	crawl := filepath.Join(Root(t), ".cache", "crawl")
	Output(t, Shared(t, "tools", "make-crawl"), crawl)
	r := Run(t, job.Spec{Inputs: []string{filepath.Join(crawl, "warc")}, Format: job.FormatJSONL, WriteKept: true, WriteRemoved: true, KeptFormat: "jsonl"})
	j := judged{crawl, r.Options.Out}
	j.wantFewLost(t, 0.001)
	if left := j.figures(t, "0.9")["duplicates_left"]; left > 600 {
		t.Errorf("%v duplicates are left", left)
	}
	titles := map[string]string{}
	for line := range strings.Lines(Minwise(t, "read", j.out+"/kept", j.out+"/removed", "--text-field", "title").Succeed(t)) {
		var page Doc
		Must(t, json.Unmarshal([]byte(line), &page))
		titles[page.ID] = page.Text
	}
	// LLVM has hundreds of pages that differ only in a hash in their names, and have the same title.
	var outsideLLVM, otherTitle int
	for _, row := range r.Rows {
		site := strings.Split(row.ID, "/")[2]
		if row.Keep || site != strings.Split(row.DuplicateOf, "/")[2] || path.Base(row.ID) == path.Base(row.DuplicateOf) {
			continue
		}
		if !strings.HasPrefix(site, "llvm") {
			outsideLLVM++
		}
		if titles[row.ID] != titles[row.DuplicateOf] {
			otherTitle++
		}
	}
	t.Logf("Of the pages that went for one of their site with another name, %d are not LLVM's, and %d have another title too", outsideLLVM, otherTitle)
	if outsideLLVM > 200 || otherTitle > 200 || len(titles) != len(r.Rows) {
		t.Error("that is too many")
	}
}
