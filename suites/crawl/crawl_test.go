// Package crawl tests the comparison of web pages on real sites, against what each marks as its content.
package crawl

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/minwise/minwise/internal/testkit/crawltest"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// A judged crawl has been deduplicated into out.
type judged struct{ crawl, out string }

// deduplicate builds a crawl, unless it is in the cache. Without packages it is the manuals crawl.
func deduplicate(t *testing.T, name string, flags []string, packages ...string) judged {
	crawl := filepath.Join(Root(t), ".cache", name)
	Output(t, Shared(t, "tools", "make-crawl"), slices.Concat(flags, []string{crawl}, packages)...)
	result := Run(t, job.Spec{Inputs: []string{filepath.Join(crawl, "warc")}, Format: job.FormatJSONL, OwnText: new(false)})
	return judged{crawl, result.Options.Out}
}

func (j judged) figures(t *testing.T, threshold string) map[string]float64 {
	printed := Output(t, "go", "-C", Shared(t, "tools", "judge"), "run", ".", "-threshold", threshold, "-out", j.out, filepath.Join(j.crawl, "content"))
	t.Logf("at %s: %s", threshold, printed)
	var figures map[string]float64
	Must(t, json.Unmarshal([]byte(printed), &figures))
	for _, name := range []string{"removed", "removed_wrongly", "duplicates_left"} {
		if _, ok := figures[name]; !ok {
			t.Fatalf("the judge gave no %s", name)
		}
	}
	return figures
}

// wantFewLost counts the removed pages of which no kept page has even half the content.
func (j judged) wantFewLost(t *testing.T, share float64) {
	figures := j.figures(t, "0.5")
	removed, lost := figures["removed"], figures["removed_wrongly"]
	if removed == 0 || lost > share*removed {
		t.Errorf("%v of the %v removed pages are lost, and at most %v%% may be", lost, removed, 100*share)
	}
}

func TestManualsCrawl(t *testing.T) {
	j := deduplicate(t, "crawl", nil)
	j.wantFewLost(t, 0.001)
	if left := j.figures(t, "0.9")["duplicates_left"]; left > 100 {
		t.Errorf("%v duplicates are left", left)
	}
}

func TestManualsCrawlWithoutItsMarks(t *testing.T) {
	deduplicate(t, "crawl-unmarked", []string{"--unmarked"}).wantFewLost(t, 0.01)
}

func TestSitesThatTheModelHasNotSeen(t *testing.T) {
	deduplicate(t, "crawl-unseen", []string{"--unmarked"}, crawltest.UnseenSites...).wantFewLost(t, 0.01)
}

// readPages returns the WCXB pages as a job would see them.
func readPages(t *testing.T) (pages []Doc) {
	for line := range strings.Lines(Minwise(t, "read", Shared(t, "pages", "pages.warc.xz")).Succeed(t)) {
		var page Doc
		Must(t, json.Unmarshal([]byte(line), &page))
		pages = append(pages, page)
	}
	return pages
}

// Stored results depend on this text. A change needs a new html.Version.
func TestGoldenTextOfRealPages(t *testing.T) {
	digest := sha256.New()
	for _, page := range readPages(t) {
		digest.Write(fmt.Appendf(nil, "%q %q\n", page.ID, page.Text))
	}
	if got, want := hex.EncodeToString(digest.Sum(nil)[:8]), "ac83c98a0b8feef9"; got != want {
		t.Errorf("the pages' text has the digest %s, want %s", got, want)
	}
}

func TestContentOfHeldOutPages(t *testing.T) {
	truth, err := crawltest.ReadTruth(Shared(t, "pages", "content.jsonl.xz"))
	Must(t, err)
	found := map[string]string{}
	for _, page := range readPages(t) {
		found[page.ID] = page.Text
	}
	f1 := crawltest.HeldOutF1(found, truth)
	t.Logf("F1 %.3f", f1)
	if f1 < 0.86 {
		t.Errorf("F1 is %.3f", f1)
	}
}
