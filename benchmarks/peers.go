package main

import (
	"fmt"
	"os"
	"path/filepath"
	"time"
)

var (
	deduplicators = []peer{
		{"Daft", 10 * time.Minute}, {"rensa", 10 * time.Minute}, {"FastSketchLSH", 10 * time.Minute},
		{"Dolma", 10 * time.Minute}, {"datatrove", 10 * time.Minute}, {"text-dedup", 10 * time.Minute},
	}
	extractors = []peer{{"Resiliparse", 3 * time.Minute}, {"Trafilatura", 3 * time.Minute}}
)

// An entry is one tool's row in a comparison.
type entry struct {
	name    string
	cost    sample
	verdict verdict
	failure error
}

// peers compares minwise with other tools, from the same files to a list of removals.
func (b *bench) peers() {
	if !haveShared() {
		return
	}
	if os.Geteuid() != 0 {
		fmt.Println("Skipped: it needs root, to give the peers a network with no way out.")
		return
	}
	corpus := get(filepath.Abs(b.realCorpus()))
	manuals, fastest := b.compareOnTexts("The manuals", corpus)
	ours := manuals[0]
	fmt.Printf("minwise lists %d false pairs, and %.4f of the true ones.\n\n", ours.verdict.FalsePairs, ours.verdict.PairRecall)
	ours.cost.printStages()
	fmt.Println()
	small := b.job(nil, corpus, "--memory", "256MiB")

	short, _ := b.compareOnTexts("Short texts", b.shortTexts("short", 1e6))
	crawl := b.compareOnCrawl(b.buildCrawl("crawl", nil), fastest)

	leadTarget("the manuals", manuals)
	leadTarget("short texts", short)
	leadTarget("the crawl", crawl)
	target("Peak memory over --memory 256MiB", small.rss/256, 1.5, 1.2)
	target("Shuffle bytes a document", ours.cost.shuffled(), 1000, 300)
}

// compareOnTexts prints and returns an entry for minwise and then for each deduplicator. It also returns the fastest of those.
func (b *bench) compareOnTexts(title, corpus string) ([]entry, peer) {
	b.job(nil, corpus, "--format", "jsonl")
	entries := []entry{{name: "minwise", verdict: judge(b.out(), corpus, "0.8")}}
	for _, p := range deduplicators {
		e := entry{name: p.name}
		if e.cost, e.failure = p.run(corpus, b.peerOut()); e.failure == nil {
			e.verdict = judge(b.peerResult(corpus), corpus, "0.8")
		}
		entries = append(entries, e)
	}

	// The two whose ratio counts are timed again, in turn.
	fastest, ours := deduplicators[0], func() sample { return b.job(nil, corpus) }
	if i, ok := fastestOf(entries[1:]); ok {
		fastest = deduplicators[i]
		timed := b.inTurn(ours, func() sample { return get(fastest.run(corpus, b.peerOut())) })
		entries[0].cost, entries[1+i].cost = timed[0], timed[1]
	} else {
		entries[0].cost = b.inTurn(ours)[0]
	}
	printComparison(title, entries)
	return entries, fastest
}

// compareOnCrawl prints and returns an entry for minwise, and then for each extractor followed by the deduplicator.
func (b *bench) compareOnCrawl(crawl string, deduplicator peer) []entry {
	warc, extracted := filepath.Join(crawl, "warc"), filepath.Join(b.scratch, "extracted")
	b.job(nil, warc, "--format", "jsonl")
	entries := []entry{{name: "minwise", verdict: judgeCrawl(b.out(), crawl)}}
	entries[0].cost = b.inTurn(func() sample { return b.job(nil, warc) })[0]
	for _, p := range extractors {
		e := entry{name: p.name + ", then " + deduplicator.name}
		if e.cost, e.failure = p.run(warc, extracted); e.failure == nil {
			var second sample
			second, e.failure = deduplicator.run(extracted, b.peerOut())
			e.cost.cpu, e.cost.rss = e.cost.cpu+second.cpu, max(e.cost.rss, second.rss)
		}
		if e.failure == nil {
			e.verdict = judgeCrawl(b.peerResult(filepath.Join(crawl, "content")), crawl)
		}
		entries = append(entries, e)
	}
	printComparison("The crawl", entries)
	return entries
}

func (b *bench) peerOut() string { return filepath.Join(b.scratch, "peer") }

// peerResult makes a result for the judge from the last peer's removals, and returns its folder.
func (b *bench) peerResult(corpus string) string {
	result := filepath.Join(b.peerOut(), "result")
	child("decisions", corpus, filepath.Join(b.peerOut(), "removed.txt"), result)
	// The summary tells the judge how to split texts into words, which must be the same for all.
	check(os.Link(filepath.Join(b.out(), "summary.json"), filepath.Join(result, "summary.json")))
	return result
}

// fastestOf returns the index of the entry that finished in the least CPU time, if any finished.
func fastestOf(entries []entry) (index int, ok bool) {
	for i, e := range entries {
		if e.failure == nil && (!ok || e.cost.cpu < entries[index].cost.cpu) {
			index, ok = i, true
		}
	}
	return index, ok
}

func printComparison(title string, entries []entry) {
	summary := entries[0].cost.summary
	fmt.Printf("%s: %d documents, %.0f MB of text.\n\n", title, summary.Documents, float64(summary.TextBytes)/1e6)
	header("", "CPU s", "peak MiB", "removed", "removed wrongly", "duplicates left")
	for _, e := range entries {
		if e.failure != nil {
			row(e.name, e.cost.cpu, e.cost.rss, e.failure, "", "")
		} else {
			row(e.name, e.cost.cpu, e.cost.rss, e.verdict.Removed, e.verdict.Lost, e.verdict.Left)
		}
	}
	fmt.Println()
}

func leadTarget(corpus string, entries []entry) {
	what, ours, peers := "The fastest peer's CPU time over minwise's, on "+corpus, entries[0], entries[1:]
	if i, ok := fastestOf(peers); ok {
		target(fmt.Sprintf("%s (%s)", what, peers[i].name), peers[i].cost.cpu/ours.cost.cpu, 3, 10)
	} else {
		fmt.Printf("- %s: no peer finished\n", what)
	}
}
