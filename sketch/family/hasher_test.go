package family

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/zeebo/xxh3"
)

var jobFamilies = []Params{
	{Family: Multiply},
	{Family: Linear},
	{Family: Polynomial, Independence: 4},
	{Family: Polynomial, Independence: 10},
	{Family: Polynomial, Independence: 17},
}

func (p Params) name() string {
	if p.Independence == 0 {
		return p.Family
	}
	return fmt.Sprint(p.Family, "-", p.Independence)
}

func hasher(t testing.TB, p Params, hashes int, seed uint64) *Hasher {
	t.Helper()
	p.Hashes, p.Seed = hashes, seed
	h, err := NewHasher(p)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func randomElements(n int) []uint64 {
	source := rand.NewPCG(1, 2)
	xs := make([]uint64, n)
	for i := range xs {
		xs[i] = source.Uint64()
	}
	return xs
}

// Stored sketches depend on these values.
func TestGoldenVectors(t *testing.T) {
	want := map[string]string{
		"multiply":      "[c7864d 37011d 2af552] 8a85e27630d905bc",
		"linear":        "[8b03e 924886 8acf10] 4d801bb48ad00036",
		"polynomial-4":  "[3e2d27 1a2f000 3cc809] 949c204af55c41a5",
		"polynomial-10": "[26063c8 1b32efe 1bee454] b9c1a632163d232e",
		"polynomial-17": "[74fb1b 2a14287 293d47] 6163180aac9a65de",
	}
	for _, p := range jobFamilies {
		values := make([]uint32, 128)
		hasher(t, p, len(values), 1).Min(values, randomElements(301))
		all, _ := binary.Append(nil, binary.LittleEndian, values)
		if got := fmt.Sprintf("%x %x", values[:3], xxh3.Hash(all)); got != want[p.name()] {
			t.Errorf("%q: %q, want %q", p.name(), got, want[p.name()])
		}
	}
}

func TestFieldArithmeticIsExact(t *testing.T) {
	edges := []uint64{0, 1, 2, 1 << 60, prime - 2, prime - 1}
	functions := newPolynomials(20, MaxIndependence, rand.NewPCG(3, 4))
	for _, a := range edges {
		for _, b := range edges {
			functions = append(functions, []uint64{a, b}, []uint64{a, b, a, b, a})
		}
	}
	inputs := [][]uint64{nil}
	for _, x := range append(edges, prime, prime+1, 8*prime, 8*prime-1, math.MaxUint64) {
		inputs = append(inputs, []uint64{x})
	}
	for _, n := range []int{2, 3, 4, 5, 255, 256, 257, 600} {
		inputs = append(inputs, randomElements(n))
	}
	got := make([]uint32, len(functions))
	for _, xs := range inputs {
		functions.min(got, xs)
		for i, coefficients := range functions {
			want := uint32(math.MaxUint32)
			for _, x := range xs {
				y, at := new(big.Int), new(big.Int).SetUint64(x)
				for _, c := range coefficients {
					y.Mul(y, at).Add(y, new(big.Int).SetUint64(c))
				}
				want = min(want, uint32(y.Mod(y, big.NewInt(prime)).Uint64()>>29))
			}
			if got[i] != want {
				t.Fatalf("%x over %d elements: got %x, want %x", coefficients, len(xs), got[i], want)
			}
		}
	}
}

func TestMinDoesNotAllocate(t *testing.T) {
	xs, dst := randomElements(1000), make([]uint32, 128)
	for _, p := range jobFamilies {
		h := hasher(t, p, len(dst), 1)
		if n := testing.AllocsPerRun(3, func() { h.Min(dst, xs) }); n != 0 {
			t.Errorf("%s: %v allocations", p.name(), n)
		}
	}
}

func TestBadParamsAreRefused(t *testing.T) {
	for p, want := range map[Params]string{
		{Family: Multiply}:                                "1 to 4096 hashes",
		{Family: "cubic", Hashes: 1}:                      "multiply, linear or polynomial",
		{Family: Polynomial, Hashes: 1}:                   "2 to 64, not 0",
		{Family: Polynomial, Hashes: 1, Independence: 1}:  "2 to 64, not 1",
		{Family: Polynomial, Hashes: 1, Independence: 65}: "2 to 64, not 65",
		{Family: Linear, Hashes: 1, Independence: 2}:      "only the polynomial family",
		{Family: Multiply, Hashes: 1, Independence: -1}:   "only the polynomial family",
	} {
		if _, err := NewHasher(p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", p, err, want)
		}
	}
}

func TestIndependenceFor(t *testing.T) {
	for epsilon, want := range map[float64]int{
		0.99: 4, 0.71: 4, 0.7: 5, 0.5: 5, 0.25: 7, 0.1: 10, 0.01: 17, 0.001: 23, 7e-10: 64, 6e-10: 65,
		0: 0, -1: 0, 1: 0, math.Inf(1): 0, math.NaN(): 0,
	} {
		if got := IndependenceFor(epsilon); got != want {
			t.Errorf("epsilon %v: got %d, want %d", epsilon, got, want)
		}
	}
}

func BenchmarkMin(b *testing.B) {
	xs, dst := randomElements(1000), make([]uint32, 128)
	for _, p := range jobFamilies {
		b.Run(p.name(), func(b *testing.B) {
			h := hasher(b, p, len(dst), 1)
			for b.Loop() {
				h.Min(dst, xs)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(len(xs)), "ns/shingle")
		})
	}
}
