package sketch

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomHashes(rng *rand.Rand, n int) []uint64 {
	xs := make([]uint64, n)
	for i := range xs {
		xs[i] = rng.Uint64()
	}
	return xs
}

func summarise(k int, parts ...[]uint64) *BottomK {
	b := NewBottomK(k)
	for _, part := range parts {
		b.Add(part)
	}
	return b
}

func encode(t testing.TB, b *BottomK) []byte {
	t.Helper()
	data, err := b.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func panics(f func()) (did bool) {
	defer func() { did = recover() != nil }()
	f()
	return false
}

func TestBottomKHoldsTheLeastHashes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for name, draw := range map[string]func(i int) uint64{
		"uniform":    func(int) uint64 { return rng.Uint64() },
		"repeats":    func(int) uint64 { return rng.Uint64N(300) * golden },
		"small":      func(int) uint64 { return rng.Uint64N(5000) },
		"large":      func(int) uint64 { return math.MaxUint64 - rng.Uint64N(5000) },
		"descending": func(i int) uint64 { return uint64(20000-i) << 40 },
	} {
		for _, k := range []int{1, 2, 7, 299, 300, 1024} {
			for _, n := range []int{0, 1, k, k + 1, 2*k + 2, 20000} {
				xs := make([]uint64, n)
				for i := range xs {
					xs[i] = draw(i)
				}
				want := NewSet(xs)
				want = want[:min(len(want), k+1)]
				got := summarise(k, slices.Collect(slices.Chunk(xs, 1+rng.IntN(100)))...).least()
				if !slices.Equal(got, want) {
					t.Fatalf("%s, k = %d, %d hashes: got %d values, want the least %d", name, k, n, len(got), len(want))
				}
			}
		}
	}
}

func TestMergeGivesTheSummaryOfTheUnion(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 300 {
		pool := randomHashes(rng, 1+rng.IntN(3000))
		var merged BottomK
		var union []uint64
		leastK := MaxBottomK
		for range 1 + rng.IntN(6) {
			k, start := 100+rng.IntN(3), rng.IntN(len(pool))
			part := pool[start : start+rng.IntN(len(pool)-start)]
			b := summarise(k, part[:len(part)/2])
			if rng.IntN(2) == 0 {
				if err := b.UnmarshalBinary(encode(t, b)); err != nil {
					t.Fatal(err)
				}
			}
			b.Add(part[len(part)/2:])
			merged.Merge(b)
			merged.Merge(&merged)
			merged.Merge(new(BottomK))
			union, leastK = append(union, part...), min(leastK, k)
		}
		if !bytes.Equal(encode(t, &merged), encode(t, summarise(leastK, union))) {
			t.Fatal("merged summaries differ from the summary of the union")
		}
	}
}

func TestAddAllocatesOnlyOnce(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	xs, b := randomHashes(rng, 200_000), NewBottomK(4096)
	b.Add(nil)
	// AllocsPerRun discards a first call, and the second must still prune.
	parts := [][]uint64{xs[:10], xs[10:]}
	if n := testing.AllocsPerRun(1, func() { b.Add(parts[0]); parts = parts[1:] }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestMisusePanics(t *testing.T) {
	for name, f := range map[string]func(){
		"k of 0":          func() { NewBottomK(0) },
		"k too large":     func() { NewBottomK(MaxBottomK + 1) },
		"Add on zero":     func() { new(BottomK).Add([]uint64{1}) },
		"delta of 0":      func() { NewBottomK(1).AppendSignatures(nil, 0) },
		"0 bits":          func() { MinHash{1}.AppendBits(nil, 0) },
		"32 bits":         func() { MinHash{1}.AppendBits(nil, 32) },
		"33-bit estimate": func() { EstimateBits([]uint32{1}, []uint32{1}, 33) },
		"unequal lengths": func() { EstimateBits([]uint32{1}, nil, 1) },
	} {
		if !panics(f) {
			t.Errorf("%s: no panic", name)
		}
	}
}

func BenchmarkBottomK(b *testing.B) {
	// 8 MB of English has about this many shingles. A job adds a document's shingles
	// while they are in cache, so one buffer is added again and again in the steady case.
	const shard, document = 1_300_000, 1000
	xs := randomHashes(rand.New(rand.NewPCG(4, 4)), shard)
	perShingle := func(b *testing.B, n int) {
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(n), "ns/shingle")
	}
	b.Run("steady", func(b *testing.B) {
		summary := summarise(4096, xs)
		for b.Loop() {
			summary.Add(xs[:document])
		}
		perShingle(b, document)
	})
	b.Run("shard", func(b *testing.B) {
		for b.Loop() {
			summary := NewBottomK(4096)
			for part := range slices.Chunk(xs, document) {
				summary.Add(part)
			}
			encode(b, summary)
		}
		perShingle(b, shard)
	})
	b.Run("intersection", func(b *testing.B) {
		x, y := summarise(4096, xs[:shard/2]), summarise(4096, xs[shard/4:])
		for b.Loop() {
			Intersection(x, y)
		}
	})
}
