package main

import (
	"math"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/corpus/html/layout"
	"github.com/minwise/minwise/internal/testkit/crawltest"
)

// An alignment pairs the words of a page with those of its true content, each at most once.
type alignment struct {
	page, truth         []string
	pageUsed, truthUsed []bool
}

// match pairs the runs of at least n free words that start and end where allowed says.
func (a *alignment) match(n int, allowed func(start, end int) bool) {
	places := map[string][]int{}
	for j := 0; j+n <= len(a.truth); j++ {
		if !slices.Contains(a.truthUsed[j:j+n], true) {
			key := strings.Join(a.truth[j:j+n], " ")
			places[key] = append(places[key], j)
		}
	}
	for i := 0; i+n <= len(a.page); i++ {
		if a.pageUsed[i] {
			continue
		}
		for _, j := range places[strings.Join(a.page[i:i+n], " ")] {
			size := a.run(i, j)
			if size < n || !allowed(i, i+size) {
				continue
			}
			for k := range size {
				a.pageUsed[i+k], a.truthUsed[j+k] = true, true
			}
			break
		}
	}
}

func (a *alignment) run(i, j int) (size int) {
	for i < len(a.page) && j < len(a.truth) && a.page[i] == a.truth[j] && !a.pageUsed[i] && !a.truthUsed[j] {
		i, j, size = i+1, j+1, size+1
	}
	return size
}

// A weighting says how much a page counts, and up to how many times as much as its content the rest does.
type weighting struct {
	page float32
	rest float64
}

// label returns the share of each block's words that are content, and the block's weight.
// It reports false if much of the true content is not in the page.
func label(p *layout.Page, truth string, w weighting) (shares, weights []float32, ok bool) {
	a := alignment{truth: crawltest.Words(truth)}
	starts := []int{0}
	for _, b := range p.Blocks {
		a.page = append(a.page, crawltest.Words(string(p.Text[b.Start:b.End]))...)
		starts = append(starts, len(a.page))
	}
	a.pageUsed, a.truthUsed = make([]bool, len(a.page)), make([]bool, len(a.truth))
	// Long runs go first, so that a heading is paired where it stands, and not in a table of contents.
	for _, n := range []int{min(40, max(len(a.truth), 1)), 12, 5} {
		a.match(n, func(int, int) bool { return true })
	}
	isEdge := func(i int) bool {
		_, found := slices.BinarySearch(starts, i)
		return found
	}
	a.match(3, func(start, end int) bool { return isEdge(start) || isEdge(end) })
	a.match(1, func(start, end int) bool { return isEdge(start) && isEdge(end) })

	var content, other float64
	for i := range p.Blocks {
		words := a.pageUsed[starts[i]:starts[i+1]]
		share := float64(count(words)) / float64(max(len(words), 1))
		weight := math.Pow(float64(len(words)), 0.9)
		shares, weights = append(shares, float32(share)), append(weights, float32(weight))
		content += share * weight
		other += (1 - share) * weight
	}
	// The content of each page counts alike, as it does in a mean of F1 scores.
	for i, share := range shares {
		weights[i] *= w.page * (share/float32(max(content, 1)) + (1-share)/float32(max(content, other/w.rest, 1)))
	}
	return shares, weights, 2*count(a.truthUsed) > len(a.truth)
}

func count(flags []bool) (n int) {
	for _, set := range flags {
		if set {
			n++
		}
	}
	return n
}
