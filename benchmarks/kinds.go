package main

import (
	"bufio"
	"compress/gzip"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// generateProse writes pages of which one in fifty repeats a passage of another. With -footer,
// every page ends in the same 60 tokens.
func generateProse(args []string) {
	flags := flag.NewFlagSet("prose", flag.ExitOnError)
	pages, footer := flags.Uint64("pages", 1e6, "to write"), flags.Bool("footer", false, "end every page alike")
	check(flags.Parse(args))
	if flags.NArg() != 1 {
		log.Fatal("usage: benchmarks prose [-pages N] [-footer] FOLDER")
	}
	check(os.MkdirAll(flags.Arg(0), 0o777))
	out, finish := create(filepath.Join(flags.Arg(0), "prose.jsonl"), false)
	defer finish()
	w := newWeb(100, false)
	var line []byte
	for page := range *pages {
		line = append(strconv.AppendUint(append(line[:0], `{"id":"`...), page, 10), `","text":"`...)
		passage := page
		if page%50 == 49 {
			passage = page / 2
		}
		line = w.appendWords(line, rand.NewPCG(page, 9), 24)
		line = w.appendWords(line, rand.NewPCG(passage, 10), 72)
		if *footer {
			line = w.appendWords(line, rand.NewPCG(0, 11), 60)
		}
		line = append(line, "\"}\n"...)
		get(out.Write(line))
	}
}

// trim measures the cutting of repeated passages in the manuals.
func (b *bench) trim() {
	corpus := b.realCorpus()
	all := b.inTurn(func() sample { return child("json", corpus) }, func() sample { return b.ofKind("trim", corpus, "--write-kept") })
	parse, s := all[0], all[1]
	s.printStages()
	fmt.Printf("\nIt took %.2f CPU seconds and %.0f MiB, and cut %d of %d tokens.\n\n", s.cpu, s.rss, s.summary.Trim.TokensCut, s.summary.Trim.Tokens)
	target("CPU time over encoding/json's parsing", s.cpu/parse.cpu, 4, 2)
}

// trimCrawl compares the boundaries on what deduplicating leaves of the manuals crawl.
func (b *bench) trimCrawl() {
	if _, err := os.Stat(shared); err != nil {
		fmt.Printf("Skipped: %s is absent.\n", get(filepath.Abs(shared)))
		return
	}
	unique := filepath.Join(b.scratch, "unique")
	b.jobIn(unique, nil, filepath.Join(b.buildCrawl("crawl", nil), "warc"), "--write-kept", "--kept-format", "jsonl")
	by := func(boundary string) func() sample {
		return func() sample {
			return b.ofKind("trim", filepath.Join(unique, "kept"), "--boundary", boundary, "--write-kept")
		}
	}
	all := b.inTurn(by("token"), by("sentence"), by("paragraph"))
	share := func(s sample) float64 {
		return float64(s.summary.Trim.TokensCut) / float64(all[0].summary.Trim.TokensCut)
	}
	header("--boundary", "CPU s", "pages cut", "share of the repeated tokens cut")
	for _, s := range all {
		row(s.summary.Options.Boundary, s.cpu, s.summary.Trim.DocumentsCut, share(s))
	}
	fmt.Println()
	target("Share that paragraph cuts", share(all[2]), 0.5, 0.7)
	target("CPU time of paragraph over sentence", all[2].cpu/all[1].cpu, 1.15, 1)
}

// trimScale measures it on generated pages, in little memory.
func (b *bench) trimScale() {
	header("documents", "footer", "GB of text", "CPU s", "peak MiB", "shuffle over text", "tokens cut")
	corpus := filepath.Join(b.scratch, "prose")
	var rss, growth, shuffled float64
	for _, footer := range []bool{false, true} {
		var cpu []float64
		for _, pages := range []int{1e6, 1e7} {
			child("prose", "-pages", strconv.Itoa(pages), "-footer="+strconv.FormatBool(footer), corpus)
			s := b.ofKind("trim", corpus, "--memory", "256MiB")
			share := float64(s.summary.ShuffleBytes) / float64(s.summary.TextBytes)
			row(pages, footer, float64(s.summary.TextBytes)/1e9, s.cpu, s.rss, share, s.summary.Trim.TokensCut)
			cpu, rss = append(cpu, s.cpu), max(rss, s.rss)
			if !footer {
				shuffled = max(shuffled, share)
			}
		}
		growth = max(growth, cpu[1]/cpu[0])
	}
	fmt.Println()
	target("Shuffle bytes over text bytes, with few repeats", shuffled, 0.5, 0.2)
	target("CPU time for ten times the documents", growth, 12, 10.5)
	target("Peak memory over --memory 256MiB", rss/256, 1.5, 1.2)
}

var benchmarkNames = []string{"gsm8k-test", "humaneval", "mmlu-test"}

// multiplyItems writes so many copies of the benchmarks' questions, all but the first with their
// words in another order.
func multiplyItems(args []string) {
	evals, copies := args[0], get(strconv.Atoi(args[1]))
	out, finish := create(args[2], false)
	defer finish()
	lines, rng := json.NewEncoder(out), rand.New(rand.NewPCG(1, 12))
	for _, name := range benchmarkNames {
		file := get(os.Open(filepath.Join(evals, name+".jsonl.gz")))
		for items := json.NewDecoder(bufio.NewReader(get(gzip.NewReader(file)))); items.More(); {
			var item struct{ Question string }
			check(items.Decode(&item))
			words := strings.Fields(item.Question)
			for range copies {
				check(lines.Encode(map[string]string{"question": strings.Join(words, " ")}))
				rng.Shuffle(len(words), func(i, j int) { words[i], words[j] = words[j], words[i] })
			}
		}
		check(file.Close())
	}
}

// decontaminate measures the search of the manuals for public benchmarks, and for more items.
func (b *bench) decontaminate() {
	if _, err := os.Stat(b.evals); err != nil {
		fmt.Printf("Skipped: pass -evals with a folder of %s as .jsonl.gz.\n", strings.Join(benchmarkNames, ", "))
		return
	}
	corpus := b.realCorpus()
	search := func(benchmarks ...string) func() sample {
		return func() sample {
			return b.ofKind("decontaminate", append([]string{corpus, "--benchmark-field", "question"}, benchmarks...)...)
		}
	}
	var public []string
	for _, name := range benchmarkNames {
		public = append(public, "--benchmark", filepath.Join(b.evals, name+".jsonl.gz"))
	}
	more := filepath.Join(b.scratch, "more.jsonl")
	child("items", b.evals, "10", more)
	all := b.inTurn(func() sample { return child("json", corpus) }, search(public...), search("--benchmark", more))
	child("items", b.evals, "66", more)
	all = append(all, search("--benchmark", more)())

	header("items", "CPU s", "over encoding/json's parsing", "peak MiB", "documents flagged")
	for _, s := range all[1:] {
		var items int64
		for _, benchmark := range s.summary.Benchmarks {
			items += benchmark.Items
		}
		row(items, s.cpu, s.cpu/all[0].cpu, s.rss, s.summary.Removed)
	}
	fmt.Println()
	target("CPU time over encoding/json's parsing", all[1].cpu/all[0].cpu, 0.4, 0.25)
}
