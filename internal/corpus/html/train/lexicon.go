package main

import (
	"math"
	"slices"
	"sort"

	"github.com/minwise/minwise/internal/corpus/html/layout"
)

const (
	// A word needs so many pages to be learnt, so that it is no single site's.
	labelPages, startPages = 10, 12
	// priorPages is the weight of the belief that a word says nothing.
	priorPages = 6
)

// A tally sums, over the pages that have a word, how much of the text with that word is content.
type tally struct{ pages, content float64 }

type tallies map[layout.Word]tally

// addPage counts each word of a page once, with the mean of its places.
func (t tallies) addPage(onPage tallies) {
	for word, places := range onPage {
		t[word] = tally{t[word].pages + 1, t[word].content + places.content/places.pages}
	}
}

func (t tallies) addPlace(words []layout.Word, content float64) {
	for _, word := range words {
		t[word] = tally{t[word].pages + 1, t[word].content + content}
	}
}

// weights gives a word the log-odds of content, less those of all words.
func (t tallies) weights(leastPages, prior float64) layout.Weights {
	const perUnit, slight = 16, 3
	logOdds := func(chance float64) float64 { return math.Log(chance / (1 - chance)) }
	weights := layout.Weights{}
	for word, sum := range t {
		weight := math.Round(perUnit * (logOdds((sum.content+priorPages*prior)/(sum.pages+priorPages)) - logOdds(prior)))
		if sum.pages >= leastPages && math.Abs(weight) >= slight {
			weights[word] = int8(min(max(weight, -layout.MaxWeight), layout.MaxWeight))
		}
	}
	return weights
}

// learnLexicon learns from the labelled pages as they are, without variants.
func learnLexicon(examples []*example) *layout.Lexicon {
	labels, starts := tallies{}, tallies{}
	for _, e := range examples {
		if e.labelled == nil {
			continue
		}
		if e.labelled.labels == nil {
			e.labelled.countWords()
		}
		labels.addPage(e.labelled.labels)
		starts.addPage(e.labelled.starts)
	}
	const labelPrior, startPrior = 0.35, 0.5
	return layout.NewLexicon(labels.weights(labelPages, labelPrior), starts.weights(startPages, startPrior))
}

func (l *labelledPage) countWords() {
	l.labels, l.starts = tallies{}, tallies{}
	page.Parse(l.source)
	shares, _, ok := label(&page, l.Text, weighting{1, 1})
	if !ok {
		return
	}
	// These sum the bytes before each block.
	sizes, contents := []float64{0}, []float64{0}
	for i, b := range page.Blocks {
		l.starts.addPlace(page.StartWords(nil, i), float64(shares[i]))
		sizes = append(sizes, sizes[i]+float64(b.Size()))
		contents = append(contents, contents[i]+float64(b.Size())*float64(shares[i]))
	}
	page.EachElement(func(words []layout.Word, start, end int32) {
		from := sort.Search(len(page.Blocks), func(i int) bool { return page.Blocks[i].End > start })
		to := sort.Search(len(page.Blocks), func(i int) bool { return page.Blocks[i].Start >= end })
		if to > from {
			slices.Sort(words)
			l.labels.addPlace(slices.Compact(words), (contents[to]-contents[from])/(sizes[to]-sizes[from]))
		}
	})
}
