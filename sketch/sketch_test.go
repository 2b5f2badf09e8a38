package sketch

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/text/plain"
	"github.com/minwise/minwise/sketch/family"
)

func tools(t testing.TB, width, hashes int, seed uint64) (*Shingler, *family.Hasher) {
	t.Helper()
	s, err := NewShingler(width)
	if err != nil {
		t.Fatal(err)
	}
	h, err := family.NewHasher(family.Params{Family: family.Multiply, Hashes: hashes, Seed: seed})
	if err != nil {
		t.Fatal(err)
	}
	return s, h
}

const mixed = "Near-duplicates: Straße, cafe\u0301, internationalisations, 日本語のテキスト, हिन्दी, ภาษาไทย. "

// Stored results depend on these values. A change needs a new TextModel.
func TestGoldenVectors(t *testing.T) {
	s, h := tools(t, 5, 128, 1)
	doc := s.Shingle([]byte(mixed))
	m := AppendMinHash(nil, h, doc.Shingles)
	all, _ := binary.Append(nil, binary.LittleEndian, m)
	got := fmt.Sprintf("%s %d %x %x %x", TextModel, doc.Tokens, doc.Shingles[:2], m[:3], xxh3.Hash(all))
	if want := "1/unicode-15.0.0 21 [7814c4e82f7fb82d 3c82665499762880] [275950c 2a72887 1f360d0] fa174ea235991630"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestResemblanceEqualsPlainModel(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	text := func() string {
		var b strings.Builder
		for range rng.IntN(40) {
			b.WriteString([]string{"a ", "b ", "A, ", "字"}[rng.IntN(4)])
		}
		return b.String()
	}
	for range 2000 {
		width, a, b := 1+rng.IntN(8), text(), text()
		s, _ := tools(t, width, 1, 1)
		got := NewSet(s.Shingle([]byte(a)).Shingles).Resemblance(NewSet(s.Shingle([]byte(b)).Shingles))
		if want := plain.Resemblance(plain.Shingles(a, width), plain.Shingles(b, width)); got != want {
			t.Fatalf("%q and %q at width %d: got %v, want %v", a, b, width, got, want)
		}
	}
}

func TestEstimatorMeanAndVariance(t *testing.T) {
	const trials, k = 4000, 128
	for _, c := range []struct{ shared, own int }{{2, 4}, {100, 50}, {400, 50}, {18, 1}} {
		words := make([]string, c.shared+2*c.own+4)
		j := float64(c.shared) / float64(c.shared+2*c.own)
		var sum, squares float64
		for trial := range trials {
			s, h := tools(t, 5, k, uint64(trial))
			for i := range words {
				words[i] = fmt.Sprint("w", trial*len(words)+i)
			}
			a := AppendMinHash(nil, h, s.Shingle([]byte(strings.Join(words[c.own:], " "))).Shingles)
			b := AppendMinHash(nil, h, s.Shingle([]byte(strings.Join(words[:len(words)-c.own], " "))).Shingles)
			miss := a.Estimate(b) - j
			sum, squares = sum+miss, squares+miss*miss
		}
		// Both bounds are four standard errors.
		variance := j * (1 - j) / k
		if bias := sum / trials; math.Abs(bias) > 4*math.Sqrt(variance/trials) {
			t.Errorf("J=%.2f: bias %g", j, bias)
		}
		if ratio := squares / trials / variance; math.Abs(ratio-1) > 4*math.Sqrt(2.0/trials) {
			t.Errorf("J=%.2f: variance is %.3f of J(1-J)/k", j, ratio)
		}
	}
}

func TestLongerSketchesExtendShorterOnes(t *testing.T) {
	s, long := tools(t, 5, 300, 7)
	shingles := s.Shingle([]byte(mixed)).Shingles
	for _, k := range []int{1, 127, 128, 129} {
		_, short := tools(t, 5, k, 7)
		if !slices.Equal(AppendMinHash(nil, short, shingles), AppendMinHash(nil, long, shingles)[:k]) {
			t.Errorf("%d hashes are not the start of 300", k)
		}
	}
}

func TestNoAllocationPerDocument(t *testing.T) {
	s, h := tools(t, 5, 128, 1)
	text := []byte(strings.Repeat(mixed, 500))
	var m MinHash
	if n := testing.AllocsPerRun(10, func() { m = AppendMinHash(m[:0], h, s.Shingle(text).Shingles) }); n != 0 {
		t.Errorf("%v allocations per document", n)
	}
}

func TestDefaultBandingKeepsPromise(t *testing.T) {
	for threshold := 0.05; threshold <= 1; threshold += 0.01 {
		if b := BandingFor(threshold, 128); b.Probability(threshold) < 0.998 || b.Bands*b.Rows > 128 {
			t.Errorf("at %.2f, %+v finds %v", threshold, b, b.Probability(threshold))
		}
	}
}

func BenchmarkSketch(b *testing.B) {
	for name, line := range map[string]string{
		"english":  "Each document is cut into shingles, and a sketch of 128 values stands for them.\n",
		"japanese": "各文書はシングルに分割され、128 個の値がそれを代表します。\n",
		"hindi":    "प्रत्येक दस्तावेज़ को छोटे हिस्सों में बाँटा जाता है।\n",
	} {
		b.Run(name, func(b *testing.B) {
			s, h := tools(b, 5, 128, 1)
			text := []byte(strings.Repeat(line, 100))
			b.SetBytes(int64(len(text)))
			var m MinHash
			for b.Loop() {
				m = AppendMinHash(m[:0], h, s.Shingle(text).Shingles)
			}
		})
	}
}
