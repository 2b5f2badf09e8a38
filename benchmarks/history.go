package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// index measures building an index of the manuals, and searching it.
func (b *bench) index() {
	corpus, queries := b.realCorpus(), filepath.Join(b.scratch, "queries.jsonl")
	count := get(strconv.Atoi(child("queries", corpus, queries).output))
	timed := b.inTurn(
		func() sample { return child("json", corpus) },
		func() sample { return b.ofKind("index", corpus) },
		func() sample { return measure(nil, b.binary, "find", b.out(), "--queries", queries) },
	)
	built := timed[1].summary
	fmt.Printf("Building takes %.2f CPU s. %d queries, half of them from the corpus, give %d hits in %.2f.\n\n",
		timed[1].cpu, count, strings.Count(timed[2].output, "\n"), timed[2].cpu)
	target("Index bytes over text bytes", float64(built.Index.Bytes)/float64(built.TextBytes), 0.08, 0.05)
	target("CPU time to build it, over encoding/json's parsing", timed[1].cpu/timed[0].cpu, 1.5, 0.7)
	target("Queries a CPU second", float64(count)/timed[2].cpu, 1000, 10000)
	b.findInStore(corpus, queries)
	b.suffixArray(corpus, built.TextBytes, timed[0].cpu)
}

// suffixArray builds infini-gram's index of the same corpus.
func (b *bench) suffixArray(corpus string, textBytes int64, parsingSeconds float64) {
	if os.Geteuid() != 0 {
		fmt.Println("- infini-gram: skipped, since it needs root for a network with no way out")
		return
	}
	s, err := peer{"infini-gram", 15 * time.Minute}.run(get(filepath.Abs(corpus)), b.peerOut())
	if err != nil {
		fmt.Println("- infini-gram:", err)
		return
	}
	array := get(os.Stat(filepath.Join(b.peerOut(), "index", "table.0")))
	fmt.Printf("- infini-gram's suffix array, without its copy of the text: %.3g of the text, for %.3g times the parsing's CPU time\n",
		float64(array.Size())/float64(textBytes), s.cpu/parsingSeconds)
}

// findInStore asks for one passage in ten copies of the manuals.
func (b *bench) findInStore(corpus, queries string) {
	s, stop := b.startStore(corpus)
	defer stop()
	bucket := filepath.Join(b.scratch, "s3", "corpus")
	for i := range 9 {
		measure(nil, "cp", "-al", filepath.Join(bucket, "in"), filepath.Join(bucket, fmt.Sprint("in-", i)))
	}
	b.commandIn("index", "s3://corpus/index", s.env, "s3://corpus/in*/*.jsonl")
	var first page
	check(json.NewDecoder(bytes.NewReader(get(os.ReadFile(queries)))).Decode(&first))
	find := func(delay time.Duration) sample {
		s.delay.Store(int64(delay))
		s.bytes.Store(0)
		return measure(s.env, b.binary, "find", "s3://corpus/index", first.Text)
	}
	const delay = 200 * time.Millisecond
	timed := b.inTurn(func() sample { return find(0) }, func() sample { return find(delay) })
	target(fmt.Sprintf("One query with %d hits in S3: round trips in a row", strings.Count(timed[0].output, "\n")), (timed[1].wall-timed[0].wall)/delay.Seconds(), 10, 5)
	target("MB that it reads", float64(s.bytes.Load())/1e6, 8, 1)
}

// generateQueries takes 100 words from the middle of some pages, and the same words backwards.
func generateQueries(args []string) {
	out, finish := create(args[1], false)
	defer finish()
	var pages, count int
	eachPage(args[0], func(p page) {
		words := strings.Fields(p.Text)
		pages++
		if pages%4 != 0 || len(words) < 200 {
			return
		}
		words = words[len(words)/2-50:][:100]
		if len(strings.FieldsFunc(strings.Join(words, " "), func(r rune) bool { return !unicode.IsLetter(r) })) < 60 {
			return
		}
		for range 2 {
			check(json.NewEncoder(out).Encode(page{ID: fmt.Sprint(count), Text: strings.Join(words, " ")}))
			slices.Reverse(words)
			count++
		}
	})
	fmt.Print(count)
}

// history measures a small night against a large series, and a series of trim against one batch.
func (b *bench) history() {
	all, _ := b.generate("all", 1_010_000, 100, "-files", "101")
	files := get(filepath.Glob(filepath.Join(all, "*")))
	night := func(with *bench, name string) func() sample {
		crawls, series := filepath.Join(b.scratch, name+"-crawls"), filepath.Join(b.scratch, name)
		check(os.Mkdir(crawls, 0o777))
		for i, file := range files {
			check(os.Link(file, filepath.Join(crawls, filepath.Base(file))))
			if i%10 == 9 {
				with.jobIn(series, nil, crawls, "--incremental")
			}
		}
		return func() sample {
			check(os.RemoveAll(filepath.Join(series, "run-000011")))
			check(os.RemoveAll(filepath.Join(series, "_minwise", "taken-000011.json")))
			return with.jobIn(series, nil, crawls, "--incremental")
		}
	}
	timed := b.inTurn(night(b.ofRelease(secondRelease), "earlier"), night(b, "now"))
	fmt.Printf("Adding 10,000 documents to a million took %.2f CPU s and removed %d. It now takes %.2f, and removes %d.\n\n",
		timed[0].cpu, timed[0].summary.Removed, timed[1].cpu, timed[1].summary.Removed)
	timed[1].printStages()
	fmt.Println()
	target("Times cheaper than "+secondRelease, timed[0].cpu/timed[1].cpu, 4, 10)

	corpus, crawls := b.realCorpus(), filepath.Join(b.scratch, "manuals")
	check(os.Mkdir(crawls, 0o777))
	var cut int64
	for _, file := range get(filepath.Glob(filepath.Join(corpus, "*.jsonl"))) {
		check(os.Symlink(get(filepath.Abs(file)), filepath.Join(crawls, filepath.Base(file))))
		cut += b.commandIn("trim", filepath.Join(b.scratch, "trimmed"), nil, crawls, "--incremental").summary.Trim.TokensCut
	}
	target("Tokens that a series of the manuals cuts, over one batch's", float64(cut)/float64(b.ofKind("trim", corpus).summary.Trim.TokensCut), 0.95, 0.99)
}
