package main

import (
	"bufio"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/minwise/minwise/internal/testkit/crawltest"
)

// shared holds the crawl's builder, the judge and the labelled pages.
const shared = "../../shared"

// haveShared prints that the part is skipped, if it returns false.
func haveShared() bool {
	_, err := os.Stat(shared)
	if err != nil {
		fmt.Printf("Skipped: %s is absent.\n", get(filepath.Abs(shared)))
	}
	return err == nil
}

// A contest is one crawl, deduplicated by minwise alone and after go-trafilatura.
type contest struct {
	ours, theirs verdict
	theirCPU     float64
}

func (b *bench) crawl() {
	if !haveShared() {
		return
	}
	measure(nil, "go", "build", "-o", b.extractor(), "./extract")
	marked := b.buildCrawl("crawl", nil)
	warc := filepath.Join(marked, "warc")
	timed := b.inTurn(func() sample { return child("inflate", warc) }, func() sample { return b.job(nil, warc) })
	inflating, whole := timed[0].cpu, timed[1].cpu
	ours, theirs := b.extractPages("minwise"), b.extractPages("trafilatura")

	manuals := b.contest(marked)
	unmarked := b.contest(b.buildCrawl("crawl-unmarked", []string{"--unmarked"}))
	unseen := b.contest(b.buildCrawl("crawl-unseen", []string{"--unmarked"}, crawltest.UnseenSites...))

	fmt.Printf("%d pages. compress/gzip inflates them in %.1f CPU s.\n\n", timed[1].summary.Documents, inflating)
	header("", "minwise", "go-trafilatura, then minwise")
	for _, c := range []struct {
		name string
		contest
	}{{"manuals crawl", manuals}, {"the same, unmarked", unmarked}, {"other sites, unmarked", unseen}} {
		row(c.name+": pages lost", c.ours.lost(), c.theirs.lost())
		row(c.name+": duplicates left", c.ours.Left, c.theirs.Left)
	}
	row("manuals crawl: CPU s", whole, manuals.theirCPU)
	row("WCXB: F1 on the held-out pages", ours.F1, theirs.F1)
	row("magic-html: F1 on the held-out pages", ours.MoreF1, theirs.MoreF1)
	row("WCXB: MB of HTML a CPU second", ours.Speed, theirs.Speed)
	fmt.Println()
	target("Pages lost", float64(manuals.ours.Lost), 8, 1)
	target("Duplicates left", float64(manuals.ours.Left), 100, 16)
	target("Pages lost when unmarked, in percent", unmarked.ours.lostPercent(), 5, 1)
	target("F1 on the held-out WCXB pages", ours.F1, 0.87, 0.89)
	target("F1 on the held-out magic-html pages", ours.MoreF1, 0.85, 0.88)
	target("CPU time over compress/gzip", whole/inflating, 2, 1.6)
	target("Speed of extraction over go-trafilatura", ours.Speed/theirs.Speed, 30, 80)
}

// buildCrawl returns a folder with warc/ and content/. Without packages it is the manuals crawl.
func (b *bench) buildCrawl(name string, flags []string, packages ...string) string {
	dir := filepath.Join(b.cache, name)
	measure(nil, filepath.Join(shared, "tools", "make-crawl"), slices.Concat(flags, []string{dir}, packages)...)
	return dir
}

// contest runs go-trafilatura only once, since that takes minutes.
func (b *bench) contest(crawl string) (c contest) {
	warc, extracted := filepath.Join(crawl, "warc"), filepath.Join(b.scratch, "extracted.jsonl")
	b.job(nil, warc, "--format", "jsonl", "--own-text=false")
	c.ours = judgeCrawl(b.out(), crawl)

	conversion := measure(nil, b.extractor(), "convert", warc, extracted)
	c.theirCPU = conversion.cpu + b.job(nil, extracted, "--format", "jsonl").cpu
	c.theirs = judgeCrawl(b.out(), crawl)
	return c
}

func (b *bench) extractor() string { return filepath.Join(b.scratch, "extract") }

// An extraction is an extractor's score on the held-out pages of each set, and its MB a CPU second on WCXB.
type extraction struct{ F1, MoreF1, Speed float64 }

func (b *bench) extractPages(name string) (e extraction) {
	scored := measure(nil, b.extractor(), "score", name, filepath.Join(shared, "pages"))
	check(json.Unmarshal([]byte(scored.output), &e))
	return e
}

// inflateOnly is the baseline: what it costs compress/gzip just to unpack a folder of WARC files.
func inflateOnly(args []string) {
	for _, name := range get(filepath.Glob(filepath.Join(args[0], "*.warc.gz"))) {
		file := get(os.Open(name))
		get(io.Copy(io.Discard, get(gzip.NewReader(bufio.NewReaderSize(file, 1<<16)))))
		check(file.Close())
	}
}
