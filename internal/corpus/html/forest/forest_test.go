package forest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomForest(rng *rand.Rand) Forest {
	f := make(Forest, 300)
	for i := range f {
		for j := range f[i].Questions {
			f[i].Questions[j] = Question{uint8(rng.IntN(Width)), uint8(rng.IntN(MaxValue + 1))}
		}
		for j := range f[i].Leaves {
			f[i].Leaves[j] = int8(rng.IntN(256) - 128)
		}
	}
	return f
}

func TestChancesEqualThoseOfOneRowAtATime(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	f, rows := randomForest(rng), make([]Row, 1003)
	for i := range rows {
		for j := range rows[i] {
			rows[i][j] = uint8(rng.IntN(MaxValue + 1))
		}
	}
	chances := f.AppendChances(nil, rows, Width)
	for i, row := range rows {
		score := 0
		for _, tree := range f {
			leaf := 0
			for level, q := range tree.Questions {
				if row[q.Feature] > q.Above {
					leaf += 1 << level
				}
			}
			score += int(tree.Leaves[leaf])
		}
		want := MaxValue / (1 + math.Exp(-float64(score)/Unit))
		if chances[i] != chanceOf(int32(score)) || math.Abs(float64(chances[i])-want) > 1.5 {
			t.Fatalf("row %d has chance %d, want %.1f", i, chances[i], want)
		}
	}
}

func TestParseReadsWhatFormatWrote(t *testing.T) {
	var names []string
	for i := range Width {
		names = append(names, fmt.Sprint("f", i))
	}
	f := randomForest(rand.New(rand.NewPCG(3, 4)))
	if got, err := Parse(f.Format(names), names); err != nil || !slices.Equal(got, f) {
		t.Errorf("the forest came back changed: %v", err)
	}
	if _, err := Parse(f.Format(names), names[:1]); err == nil {
		t.Error("unknown features were accepted")
	}
}

func TestPlainCodeGivesTheSameScores(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	var b batch
	for feature := range b {
		for group := range b[feature] {
			b[feature][group] = rng.Uint64() &^ highs
		}
	}
	extreme := make(Forest, 600)
	for i := range extreme {
		extreme[i].Leaves = [1 << Depth]int8(slices.Repeat([]int8{math.MinInt8}, 1<<Depth))
	}
	for _, f := range []Forest{nil, randomForest(rng), extreme} {
		var got, want [batchRows]int32
		f.add(&b, batchRows, &got)
		f.addPlain(&b, batchRows, &want)
		if got != want {
			t.Errorf("%d trees give\n%v, not\n%v", len(f), got, want)
		}
	}
}
