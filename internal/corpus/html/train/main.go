// Command train fits the model of package html, and prints its F1 on the held-out pages.
//
//	go run ./internal/corpus/html/train -pages FOLDER -out model.txt CRAWL...
//
// The pages' folder holds pages.warc.xz and content.jsonl.xz. Each crawl holds warc/SITE-NNN.warc.gz
// and content/SITE.jsonl. docs/pages.md says where they come from.
package main

import (
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/corpus/html"
	"github.com/minwise/minwise/internal/corpus/html/forest"
	"github.com/minwise/minwise/internal/corpus/html/layout"
	"github.com/minwise/minwise/internal/testkit/crawltest"
)

const (
	firstTrees, secondTrees = 100, 60
	// folds is the number of first rounds whose chances for pages that they have not seen train the second.
	folds = 3
	// Of each site of a crawl, about sitePages are taken, which weigh as much as siteWeight others.
	sitePages, siteWeight = 120, 25
)

const credits = `# Written by go run ./internal/corpus/html/train. Do not edit.
# Trained on part of the development set of WCXB, the Web Content Extraction Benchmark, by Murrough
# Foley (CC BY 4.0), and on manuals from Debian's packages, labelled by their own markup.
`

// An example is a page with a label and a weight for each block.
type example struct {
	source          []byte
	rows            []forest.Row
	shares, weights []float32
}

func main() {
	log.SetFlags(0)
	pages := flag.String("pages", "", "the folder of the WCXB pages")
	out := flag.String("out", "model.txt", "the file to write")
	flag.Parse()

	truth := get(crawltest.ReadTruth(get(filepath.Glob(filepath.Join(*pages, "content.jsonl*")))...))
	heldOut := map[string][]byte{}
	var examples []*example
	check(crawltest.EachPage(get(filepath.Glob(filepath.Join(*pages, "pages.warc*")))[0], func(id string, page []byte) {
		if crawltest.HeldOut(id) {
			heldOut[id] = page
		} else {
			examples = appendVaried(examples, id, page, truth[id].Text, 1)
			notices.note(truth[id].Text)
		}
	}))
	for _, crawl := range flag.Args() {
		for _, content := range get(filepath.Glob(filepath.Join(crawl, "content", "*.jsonl"))) {
			examples = appendSite(examples, content)
		}
	}
	log.Printf("training on %d pages", len(examples))

	model := train(examples)
	text := strings.Join([]string{credits, model.First.Format(layout.Names), model.Second.Format(layout.Names)}, "\n")
	check(os.WriteFile(*out, []byte(text), 0o666))
	report(model, heldOut, truth)
}

// page is the one layout that all examples are read with.
var page layout.Page

// notices is filled from the WCXB pages that are trained on.
var notices lender

// appendVaried appends a page, and some of its variants as its id picks.
func appendVaried(examples []*example, id string, source []byte, truth string, weight float32) []*example {
	examples = appendExample(examples, source, truth, weight)
	choice := xxh3.HashStringSeed(id, 1)
	if choice%2 == 0 {
		source = unmarked(source)
		examples = appendExample(examples, source, truth, weight/4)
	}
	if short, content, ok := shortened(source, truth, 12<<(choice/2%4)); ok {
		source, truth = short, content
		examples = appendExample(examples, source, truth, weight/4)
	}
	if choice/8%4 == 0 {
		source = headless(source)
	}
	if noticed, ok := notices.withNotice(source, choice); ok {
		examples = appendExample(examples, noticed, truth, weight/4)
	}
	return examples
}

func appendExample(examples []*example, source []byte, truth string, weight float32) []*example {
	page.Parse(source)
	shares, weights, ok := label(&page, truth)
	if !ok {
		return examples
	}
	for i := range weights {
		weights[i] *= weight
	}
	return append(examples, &example{source, page.Describe(nil), shares, weights})
}

func appendSite(examples []*example, content string) []*example {
	truth := get(crawltest.ReadTruth(content))
	site := strings.TrimSuffix(filepath.Base(content), ".jsonl")
	weight := min(1, siteWeight/float32(min(len(truth), sitePages)))
	for _, path := range get(filepath.Glob(filepath.Join(filepath.Dir(content), "..", "warc", site+"-[0-9][0-9][0-9].warc.gz"))) {
		check(crawltest.EachPage(path, func(id string, source []byte) {
			if xxh3.HashString(id)%uint64(len(truth)) < sitePages {
				examples = appendVaried(examples, id, source, truth[id].Text, weight)
			}
		}))
	}
	return examples
}

func train(examples []*example) *html.Model {
	for fold := range folds {
		var seen, unseen []*example
		for i, e := range examples {
			// Neighbours tend to be of one site, so they go together.
			if i/40%folds == fold {
				unseen = append(unseen, e)
			} else {
				seen = append(seen, e)
			}
		}
		first := fit(seen, layout.FirstRound, firstTrees)
		for _, e := range unseen {
			page.Parse(e.source)
			e.rows = page.Describe(e.rows)
			page.Reconsider(e.rows, first.AppendChances(nil, e.rows, layout.FirstRound))
		}
	}
	return &html.Model{First: fit(examples, layout.FirstRound, firstTrees), Second: fit(examples, layout.SecondRound, secondTrees)}
}

func report(model *html.Model, pages map[string][]byte, truth map[string]crawltest.Truth) {
	extractor := html.Extractor{Model: model}
	sums, counts := map[string]float64{}, map[string]int{}
	for id, source := range pages {
		score := crawltest.F1(string(extractor.Main(source).Text), truth[id].Text)
		for _, kind := range []string{"all", truth[id].Type} {
			sums[kind] += score
			counts[kind]++
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(sums)) {
		fmt.Printf("%s: F1 %.3f on %d held-out pages\n", kind, sums[kind]/float64(counts[kind]), counts[kind])
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func get[T any](value T, err error) T {
	check(err)
	return value
}
