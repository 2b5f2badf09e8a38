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

	"github.com/minwise/minwise/internal/corpus"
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
	if lost := j.figures(t, "0.5")["removed_wrongly"]; lost > 8 {
		t.Errorf("%v pages are lost", lost)
	}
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

// readPages returns a set of labelled pages as a job with an extractor would see them.
func readPages(t *testing.T, set string, extractor int) (pages []Doc) {
	spec, err := job.Spec{Inputs: []string{Shared(t, "pages", set+"pages.warc.xz")}, Out: "out"}.Resolve()
	Must(t, err)
	object, err := Store(t).Stat(t.Context(), spec.Inputs[0])
	Must(t, err)
	reader := corpus.NewReader(Store(t), spec)
	reader.Extractor = extractor
	_, err = reader.Read(t.Context(), corpus.Piece{Object: object}, corpus.Visitor{Document: func(_ int64, r *corpus.Record) error {
		pages = append(pages, Doc{ID: string(r.ID), Text: strings.ToValidUTF8(string(r.Text), "\ufffd")})
		return nil
	}})
	Must(t, err)
	return pages
}

// Stored results depend on this text. A change needs a new version.
func TestGoldenTextOfRealPages(t *testing.T) {
	for extractor, want := range map[int]string{1: "ac83c98a0b8feef9", 2: "cff79718a36e4aac"} {
		digest := sha256.New()
		for _, page := range readPages(t, "", extractor) {
			digest.Write(fmt.Appendf(nil, "%q %q\n", page.ID, page.Text))
		}
		if got := hex.EncodeToString(digest.Sum(nil)[:8]); got != want {
			t.Errorf("the text of extractor %d has the digest %s, want %s", extractor, got, want)
		}
	}
}

func TestContentOfHeldOutPages(t *testing.T) {
	for set, least := range map[string]float64{"": 0.87, "more-": 0.85} {
		truth, err := crawltest.ReadTruth(Shared(t, "pages", set+"content.jsonl.xz"))
		Must(t, err)
		found := map[string]string{}
		for _, page := range readPages(t, set, corpus.LatestExtractor) {
			found[page.ID] = page.Text
		}
		f1 := crawltest.HeldOutF1(found, truth)
		t.Logf("%spages: F1 %.4f", set, f1)
		if f1 < least {
			t.Errorf("F1 on the held-out %spages is %.4f, and must be %v", set, f1, least)
		}
	}
}
