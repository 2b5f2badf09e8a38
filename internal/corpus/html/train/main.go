// Command train fits the model of package html, and prints its F1 on the held-out pages.
//
//	go run ./internal/corpus/html/train -pages FOLDER -out model2.txt CRAWL...
//
// Without -out it prints the F1 of cross-validation instead, which is the one to tune by. The pages'
// folder holds pages.warc.xz and content.jsonl.xz, and the same with "more-" before them. Each crawl holds warc/SITE-NNN.warc.gz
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
	firstTrees, secondTrees = 320, 128
	// folds is the number of first rounds whose chances for pages that they have not seen train the second.
	folds = 3
	// Of each site of a crawl, about sitePages are taken, which weigh as much as siteWeight others.
	sitePages, siteWeight = 120, 25
)

const credits = `# Written by go run ./internal/corpus/html/train. Do not edit.
# Trained on part of the development set of WCXB, the Web Content Extraction Benchmark, by Murrough
# Foley (CC BY 4.0), on part of the benchmark of opendatalab/magic-html (Apache-2.0), and on
# manuals from Debian's packages, labelled by their own markup.
`

// An example is a page with a label and a weight for each block.
type example struct {
	// labelled is nil for a variant, and for a page of a crawl.
	labelled        *labelledPage
	source          []byte
	rows            []forest.Row
	shares, weights []float32
}

// A labelledPage is from one of the sets.
type labelledPage struct {
	crawltest.Truth
	set    string
	source []byte
	// labels and starts count the page's words, once the lexicon has asked for them.
	labels, starts tallies
}

// sets holds the prefix of each set's files, and the weighting of its pages.
var sets = []struct {
	prefix string
	weighting
}{{"", weighting{page: 1, rest: 2}}, {"more-", weighting{page: 2, rest: 4}}}

func main() {
	log.SetFlags(0)
	pages := flag.String("pages", "", "the folder of the labelled pages")
	out := flag.String("out", "", "the file to write")
	flag.Parse()

	var heldOut []*labelledPage
	var examples []*example
	for _, set := range sets {
		file := func(name string) string { return get(filepath.Glob(filepath.Join(*pages, set.prefix+name+"*")))[0] }
		truth := get(crawltest.ReadTruth(file("content.jsonl")))
		check(crawltest.EachPage(file("pages.warc"), func(id string, source []byte) {
			labelled := &labelledPage{Truth: truth[id], set: set.prefix + "pages", source: source}
			if crawltest.HeldOut(id) {
				heldOut = append(heldOut, labelled)
				return
			}
			// An example without blocks teaches nothing, and is there to be scored.
			examples = append(examples, &example{labelled: labelled})
			examples = appendVaried(examples, id, source, labelled.Text, set.weighting)
			notices.note(labelled.Text)
		}))
	}
	for _, crawl := range flag.Args() {
		for _, content := range get(filepath.Glob(filepath.Join(crawl, "content", "*.jsonl"))) {
			examples = appendSite(examples, content)
		}
	}
	log.Printf("training on %d pages", len(examples))

	models := describe(examples)
	results := scores{}
	if *out == "" {
		crossValidate(examples, models, results)
		results.print("in cross-validation")
		return
	}
	model := &html.Model{First: fit(examples, layout.FirstRound, firstTrees), Second: fit(examples, layout.SecondRound, secondTrees)}
	model.Lexicon = learnLexicon(examples)
	parts := []string{credits, model.First.Format(layout.Names), model.Second.Format(layout.Names), model.Lexicon.Labels.Format(), model.Lexicon.Starts.Format()}
	check(os.WriteFile(*out, []byte(strings.Join(parts, "\n")), 0o666))
	for _, labelled := range heldOut {
		results.add(model, labelled)
	}
	results.print("held out")
}

// page is the one layout that all examples are read with.
var page layout.Page

// notices is filled from the WCXB pages that are trained on.
var notices lender

// appendVaried appends a page, and some of its variants as its id picks.
func appendVaried(examples []*example, id string, source []byte, truth string, w weighting) []*example {
	examples = appendExample(examples, source, truth, w)
	w.page /= 4
	choice := xxh3.HashStringSeed(id, 1)
	if choice%2 == 0 {
		source = unmarked(source)
		examples = appendExample(examples, source, truth, w)
	}
	if short, content, ok := shortened(source, truth, 12<<(choice/2%4)); ok {
		source, truth = short, content
		examples = appendExample(examples, source, truth, w)
	}
	if choice/8%4 == 0 {
		source = headless(source)
	}
	if noticed, ok := notices.withNotice(source, choice); ok {
		examples = appendExample(examples, noticed, truth, w)
	}
	return examples
}

func appendExample(examples []*example, source []byte, truth string, w weighting) []*example {
	page.Parse(source)
	shares, weights, ok := label(&page, truth, w)
	if !ok {
		return examples
	}
	return append(examples, &example{nil, source, nil, shares, weights})
}

func appendSite(examples []*example, content string) []*example {
	truth := get(crawltest.ReadTruth(content))
	site := strings.TrimSuffix(filepath.Base(content), ".jsonl")
	w := weighting{page: min(1, siteWeight/float32(min(len(truth), sitePages))), rest: 2}
	for _, path := range get(filepath.Glob(filepath.Join(filepath.Dir(content), "..", "warc", site+"-[0-9][0-9][0-9].warc.gz"))) {
		check(crawltest.EachPage(path, func(id string, source []byte) {
			if xxh3.HashString(id)%uint64(len(truth)) < sitePages {
				examples = appendVaried(examples, id, source, truth[id].Text, w)
			}
		}))
	}
	return examples
}

// splitFold returns the examples outside a fold, and those in it. A page's variants go with it,
// and so do its neighbours, which tend to be of one site.
func splitFold(examples []*example, fold int) (seen, unseen []*example) {
	const run = 40
	group, size := 0, 0
	for _, e := range examples {
		if size >= run && e.labelled != nil || size >= 2*run {
			group, size = group+1, 0
		}
		size++
		if group%folds == fold {
			unseen = append(unseen, e)
		} else {
			seen = append(seen, e)
		}
	}
	return seen, unseen
}

// describe gives the examples their features. Those that are learnt come from a lexicon and a
// first round that have not seen the example. It returns these for each fold.
func describe(examples []*example) (models []*html.Model) {
	for fold := range folds {
		seen, unseen := splitFold(examples, fold)
		page.Lexicon = learnLexicon(seen)
		for _, e := range unseen {
			page.Parse(e.source)
			e.rows = page.Describe(nil)
		}
		models = append(models, &html.Model{Lexicon: page.Lexicon})
	}
	for fold, model := range models {
		seen, unseen := splitFold(examples, fold)
		model.First, page.Lexicon = fit(seen, layout.FirstRound, firstTrees), model.Lexicon
		for _, e := range unseen {
			page.Parse(e.source)
			e.rows = page.Describe(e.rows)
			page.Reconsider(e.rows, model.First.AppendChances(nil, e.rows, layout.FirstRound))
		}
	}
	return models
}

func crossValidate(examples []*example, models []*html.Model, results scores) {
	for fold, model := range models {
		seen, unseen := splitFold(examples, fold)
		model.Second = fit(seen, layout.SecondRound, secondTrees)
		for _, e := range unseen {
			if e.labelled != nil {
				results.add(model, e.labelled)
			}
		}
	}
}

// scores holds the F1 of each page, by its set and by its type.
type scores map[string][]float64

var extractor html.Extractor

func (s scores) add(model *html.Model, p *labelledPage) {
	extractor.Model = model
	score := crawltest.F1(string(extractor.Main(p.source).Text), p.Text)
	for _, group := range []string{p.set, p.set + ", " + p.Type} {
		s[group] = append(s[group], score)
	}
}

func (s scores) print(how string) {
	for _, group := range slices.Sorted(maps.Keys(s)) {
		var sum float64
		for _, score := range s[group] {
			sum += score
		}
		fmt.Printf("%s: F1 %.3f on %d %s\n", group, sum/float64(len(s[group])), len(s[group]), how)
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
