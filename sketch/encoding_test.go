package sketch

import (
	"bytes"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func smallSummary() *BottomK { return summarise(2, []uint64{9 << 60, 1 << 60, 5 << 60, 3 << 60}) }

// resealed returns data with a valid checksum, to reach the checks behind it.
func resealed(data []byte) []byte {
	return seal(slices.Clone(data[:max(0, len(data)-checksumBytes)]), 0)
}

// Stored results depend on these bytes.
func TestEncodingGoldenVectors(t *testing.T) {
	for got, want := range map[string]string{
		hex.EncodeToString(encode(t, smallSummary())):                  "6d77626b0102000000030000000000000000000010000000000000003000000000000000506994bd94",
		hex.EncodeToString(smallSummary().AppendSignatures(nil, 0.01)): "6d77736701020000000200000000000000000000500a021110dc54950c",
	} {
		if got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestDamagedEncodingsAreRefused(t *testing.T) {
	for name, c := range map[string]struct {
		good []byte
		read func([]byte) error
	}{
		"summary":    {encode(t, smallSummary()), new(BottomK).UnmarshalBinary},
		"signatures": {smallSummary().AppendSignatures(nil, 0.01), func(data []byte) error { _, err := SignatureIntersection(data); return err }},
	} {
		if err := c.read(c.good); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for i := range c.good {
			flipped := slices.Clone(c.good)
			flipped[i] ^= 1
			if c.read(flipped) == nil || c.read(c.good[:i]) == nil || c.read(resealed(c.good[:i])) == nil {
				t.Errorf("%s: damage at byte %d went unnoticed", name, i)
			}
		}
		if c.read(resealed(append(slices.Clone(c.good), 0))) == nil {
			t.Errorf("%s: a trailing byte went unnoticed", name)
		}
		newer := slices.Clone(c.good)
		newer[4] = 2
		if err := c.read(newer); err == nil || !strings.Contains(err.Error(), "format version 2") {
			t.Errorf("%s: a newer version gave %v", name, err)
		}
	}
}

func TestSignaturesAreSmallAndKeepTheEstimate(t *testing.T) {
	const k, delta = 4096, 0.01
	summaries := sunflower(rand.New(rand.NewPCG(10, 10)), k, 20_000, 50_000, 60_000, 40_000)
	var encoded [][]byte
	for _, b := range summaries {
		data := b.AppendSignatures([]byte("prefix"), delta)[len("prefix"):]
		perHash := 8 * float64(len(data)) / k
		t.Logf("%d bytes, %.1f bits a hash", len(data), perHash)
		if perHash > math.Log2(k/delta)+3.5 {
			t.Errorf("%.1f bits a hash", perHash)
		}
		encoded = append(encoded, data)
	}
	if got, err := SignatureIntersection(encoded...); err != nil || got != Intersection(summaries...) {
		t.Errorf("got %+v, %v, want %+v", got, err, Intersection(summaries...))
	}
	if _, err := SignatureIntersection(encoded[0], summaries[1].AppendSignatures(nil, delta/4)); err == nil {
		t.Error("signatures of different widths were compared")
	}
}

// Section 5.2: a collision changes the estimate with probability at most delta/2,
// however many sets there are.
func TestSignatureCollisionsAreRare(t *testing.T) {
	const k, delta, trials = 32, 0.25, 1000
	rng := rand.New(rand.NewPCG(11, 11))
	for _, m := range []int{2, 3, 16} {
		changed := 0
		for range trials {
			summaries := sunflower(rng, k, 100, slices.Repeat([]int{200}, m)...)
			var encoded [][]byte
			for _, b := range summaries {
				encoded = append(encoded, b.AppendSignatures(nil, delta))
			}
			got, err := SignatureIntersection(encoded...)
			if err != nil {
				t.Fatal(err)
			}
			if got != Intersection(summaries...) {
				changed++
			}
		}
		if changed > delta/2*trials {
			t.Errorf("%d sets: %d of %d estimates changed", m, changed, trials)
		}
	}
}

func TestSignaturesOfExtremeShapes(t *testing.T) {
	for _, n := range []int{0, 1, 3} {
		b := summarise(3, randomHashes(rand.New(rand.NewPCG(12, 12)), n))
		for _, delta := range []float64{1e-3, 1e-300} {
			if got, err := SignatureIntersection(b.AppendSignatures(nil, delta)); err != nil || got != exactly(float64(n)) {
				t.Errorf("%d hashes, delta %v: got %+v, %v", n, delta, got, err)
			}
		}
	}
}

func checkOrdered(t *testing.T, e Estimate) {
	t.Helper()
	if !(0 <= e.Low && e.Low <= e.Value && e.Value <= e.High) || math.IsInf(e.High, 0) {
		t.Fatalf("%+v is not an interval", e)
	}
}

func FuzzBottomKUnmarshal(f *testing.F) {
	f.Add(encode(f, smallSummary()))
	f.Add(encode(f, NewBottomK(5)))
	f.Add(encode(f, summarise(3, []uint64{0, 1, 2, 3})))
	f.Add(encode(f, summarise(1, []uint64{math.MaxUint64 - 1, math.MaxUint64})))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, data := range [][]byte{data, resealed(data)} {
			var b BottomK
			if b.UnmarshalBinary(data) != nil {
				continue
			}
			if again := encode(t, &b); !bytes.Equal(again, data) {
				t.Fatalf("%x encodes again as %x", data, again)
			}
			checkOrdered(t, b.Size())
			checkOrdered(t, Intersection(&b, smallSummary()))
			checkOrdered(t, b.Containment(smallSummary()))
			b.Merge(smallSummary())
			checkOrdered(t, b.Size())
		}
	})
}

func FuzzSignatureIntersection(f *testing.F) {
	f.Add(smallSummary().AppendSignatures(nil, 0.01))
	f.Add(smallSummary().AppendSignatures(nil, 1e-300))
	f.Fuzz(func(t *testing.T, data []byte) {
		if e, err := SignatureIntersection(resealed(data), resealed(data)); err == nil {
			checkOrdered(t, e)
		}
	})
}
