package main

import (
	"math"
	"math/rand/v2"

	"github.com/minwise/minwise/internal/corpus/html/forest"
)

// The settings of gradient boosting.
const (
	learningRate = 0.09
	smoothing    = 1.5  // added to each leaf's second derivative
	featureShare = 0.25 // of the features, offered to each question
	pageShare    = 0.6  // of the pages, shown to each tree
)

// A booster fits a forest to labelled blocks, by the logistic loss.
type booster struct {
	columns        [][]uint8 // a value for each block, by feature
	pageEnds       []int
	shares, weight []float32
	scores         []int32
	rng            *rand.Rand
}

// A point is a block that the tree in hand is shown.
type point struct {
	block, leaf      int32
	slope, curvature float32
}

type sum struct{ slope, curvature float32 }

func (s sum) gain() float32 { return s.slope * s.slope / (s.curvature + smoothing) }

// fit returns a forest that asks of the first features of the examples' rows.
func fit(examples []*example, features, trees int) forest.Forest {
	b := booster{columns: make([][]uint8, features), rng: rand.New(rand.NewPCG(1, uint64(features)))}
	for _, e := range examples {
		for f := range b.columns {
			for i := range e.rows {
				b.columns[f] = append(b.columns[f], e.rows[i][f])
			}
		}
		b.shares, b.weight = append(b.shares, e.shares...), append(b.weight, e.weights...)
		b.pageEnds = append(b.pageEnds, len(b.shares))
	}
	b.scores = make([]int32, len(b.shares))
	f := make(forest.Forest, trees)
	for i := range f {
		f[i] = b.grow(b.sample())
		b.apply(&f[i])
	}
	return f
}

func (b *booster) sample() (points []point) {
	start := 0
	for _, end := range b.pageEnds {
		shown := b.rng.Float64() < pageShare
		for i := start; shown && i < end; i++ {
			chance := float32(1 / (1 + math.Exp(-float64(b.scores[i])/forest.Unit)))
			p := point{block: int32(i), slope: b.weight[i] * (b.shares[i] - chance), curvature: b.weight[i] * chance * (1 - chance)}
			// A few of the blocks that matter little stand for the rest.
			const slight = 1e-3
			keep := min(1, (max(p.slope, -p.slope)+p.curvature)/slight)
			if b.rng.Float32() < keep {
				p.slope, p.curvature = p.slope/keep, p.curvature/keep
				points = append(points, p)
			}
		}
		start = end
	}
	return points
}

func (b *booster) grow(points []point) (tree forest.Tree) {
	for level := range tree.Questions {
		var best float32
		for f := range b.columns {
			if b.rng.Float64() > featureShare {
				continue
			}
			if above, gain := bestThreshold(points, b.columns[f], 1<<level); gain > best {
				best, tree.Questions[level] = gain, forest.Question{Feature: uint8(f), Above: above}
			}
		}
		q := tree.Questions[level]
		for i := range points {
			if b.columns[q.Feature][points[i].block] > q.Above {
				points[i].leaf |= 1 << level
			}
		}
	}
	var sums [len(tree.Leaves)]sum
	for _, p := range points {
		sums[p.leaf].slope += p.slope
		sums[p.leaf].curvature += p.curvature
	}
	for i, s := range sums {
		leaf := math.Round(float64(learningRate * forest.Unit * s.slope / (s.curvature + smoothing)))
		tree.Leaves[i] = int8(min(max(leaf, -math.MaxInt8), math.MaxInt8))
	}
	return tree
}

// bestThreshold returns the best question of one feature, when the points are in so many leaves.
func bestThreshold(points []point, column []uint8, leaves int) (above uint8, gain float32) {
	var histograms [1 << (forest.Depth - 1)][forest.MaxValue + 1]sum
	for _, p := range points {
		s := &histograms[p.leaf][column[p.block]]
		s.slope += p.slope
		s.curvature += p.curvature
	}
	var gains [forest.MaxValue]float32
	for leaf := range leaves {
		below := &histograms[leaf]
		for v := 1; v < len(below); v++ {
			below[v].slope += below[v-1].slope
			below[v].curvature += below[v-1].curvature
		}
		all := below[forest.MaxValue]
		for v := range gains {
			gains[v] += below[v].gain() + sum{all.slope - below[v].slope, all.curvature - below[v].curvature}.gain()
		}
	}
	for v, g := range gains {
		if g > gain {
			above, gain = uint8(v), g
		}
	}
	return above, gain
}

func (b *booster) apply(tree *forest.Tree) {
	for i := range b.scores {
		leaf := 0
		for level, q := range tree.Questions {
			leaf |= int(q.Above-b.columns[q.Feature][i]) >> 7 << level
		}
		b.scores[i] += int32(tree.Leaves[leaf])
	}
}
