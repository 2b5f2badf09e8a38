package sketch

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestBitsArePrefixesOfOneProduct(t *testing.T) {
	m := MinHash{0, 1, 2, 0x12345678, math.MaxUint32}
	products := []uint32{0, 0x9E3779B1, 0x3C6EF362, 0xF6D680F8, 0x61C8864F}
	for b := 1; b <= 31; b++ {
		want := []uint32{7}
		for _, product := range products {
			want = append(want, product>>(32-b))
		}
		if got := m.AppendBits([]uint32{7}, b); !slices.Equal(got, want) {
			t.Errorf("%d bits: got %x, want %x", b, got, want)
		}
	}
}

func TestBitsEstimatorMeanVarianceAndInterval(t *testing.T) {
	const trials, k = 2000, 128
	for _, c := range []struct{ shared, own int }{{0, 1}, {1, 1}, {8, 1}, {100, 50}, {400, 50}} {
		rng := rand.New(rand.NewPCG(9, uint64(c.shared)))
		j := float64(c.shared) / float64(c.shared+2*c.own)
		var errors [33]coverage
		widths := []int{1, 2, 8}
		if j > 0 {
			widths = append(widths, 32)
		}
		for trial := range trials {
			_, h := tools(t, 1, k, uint64(trial))
			union := randomHashes(rng, c.shared+2*c.own)
			x, y := AppendMinHash(nil, h, union[c.own:]), AppendMinHash(nil, h, union[:len(union)-c.own])
			for _, b := range widths {
				xb, yb := []uint32(x), []uint32(y)
				if b < 32 {
					xb, yb = x.AppendBits(nil, b), y.AppendBits(nil, b)
				}
				e := EstimateInterval(xb, yb, b)
				e.Value = EstimateBits(xb, yb, b)
				errors[b].add(e, j)
			}
		}
		for _, b := range widths {
			name := fmt.Sprintf("J = %.2f of %d, %d bits", j, c.shared+2*c.own, b)
			errors[b].check(t, name)
			variance := (1 - j) * (j + 1/(math.Exp2(float64(b))-1)) / k
			// Four standard errors of a variance, for counts as skewed as Poisson's of mean 1/2.
			if ratio := errors[b].squares / trials / variance; math.Abs(ratio-1) > 4*math.Sqrt(4.0/trials) {
				t.Errorf("%s: variance is %.3f of the formula's", name, ratio)
			}
		}
	}
}
