package simd

import (
	"bytes"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
)

// eachKernel runs check many times on every vector implementation of this CPU.
func eachKernel(t *testing.T, check func(t *testing.T, k Kernels, rng *rand.Rand)) {
	if len(vectorised()) == 0 {
		t.Skip("this build has only the plain kernels")
	}
	for _, k := range vectorised() {
		t.Run(k.Name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 2))
			for i := 0; i < 3000 && !t.Failed(); i++ {
				check(t, k, rng)
			}
		})
	}
}

func words(rng *rand.Rand, n int) []uint64 {
	xs := make([]uint64, n)
	for i := range xs {
		xs[i] = rng.Uint64()
	}
	return xs
}

// sprinkle makes n bytes of common, with about one in every from rare.
func sprinkle(rng *rand.Rand, n int, common, rare func() byte) []byte {
	every := 1 + rng.IntN(100)
	out := make([]byte, n)
	for i := range out {
		out[i] = common()
		if rng.IntN(every) == 0 {
			out[i] = rare()
		}
	}
	return out
}

// The other tests would pass on the plain path alone, so a run that must
// exercise a vector path names it.
func TestExpectedKernel(t *testing.T) {
	want := os.Getenv("MINWISE_TEST_KERNEL")
	if want == "" {
		t.Skipf("MINWISE_TEST_KERNEL is unset; this CPU uses %s", Best.Name)
	}
	if Best.Name != want {
		t.Errorf("kernel %s, want %s", Best.Name, want)
	}
}

func TestMinHashEqualsTwin(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernels, rng *rand.Rand) {
		var a, b, got, want [Lanes]uint32
		for i := range a {
			a[i], b[i] = rng.Uint32(), rng.Uint32()
		}
		xs := words(rng, rng.IntN(40))
		k.MinHash(&got, &a, &b, xs)
		minHashGo(&want, &a, &b, xs)
		if got != want {
			t.Errorf("on %x: got %x, want %x", xs, got, want)
		}
	})
}

func TestFoldASCIIEqualsTwin(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernels, rng *rand.Rand) {
		src := sprinkle(rng, rng.IntN(200), func() byte { return byte(rng.IntN(128)) }, func() byte { return byte(rng.Uint32()) })
		got, want := make([]byte, len(src)), make([]byte, len(src))
		got, want = got[:k.FoldASCII(got, src)], want[:foldASCIIGo(want, src)]
		if !bytes.Equal(got, want) {
			t.Errorf("on %q: got %q, want %q", src, got, want)
		}
	})
}

func TestEdgesEqualsTwin(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernels, rng *rand.Rand) {
		src := sprinkle(rng, 64*rng.IntN(5), func() byte { return byte(rng.Uint32()) }, func() byte { return 0 })
		if rng.IntN(20) == 0 {
			src = bytes.Repeat([]byte{1, 0}, len(src)/2)
		}
		const guard = 0xfeedface
		got, want := slices.Repeat([]uint32{guard}, len(src)+1), make([]uint32, len(src))
		n := k.Edges(got, src)
		want = want[:edgesGo(want, src)]
		if !slices.Equal(got[:n], want) || got[len(got)-1] != guard {
			t.Errorf("on %q: got %v, want %v", src, got, want)
		}
	})
}

func TestHashTokensEqualsTwin(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernels, rng *rand.Rand) {
		src := sprinkle(rng, 1024+TokenPadding, func() byte { return byte(rng.Uint32()) }, func() byte { return 0 })
		var edges []uint32
		longest, widest := 1+rng.Uint32N(ShortToken+1), uint32(1)<<rng.IntN(10)
		for at, end := uint32(0), 1+rng.Uint32N(700); at < end; at = edges[len(edges)-1] + 1 + rng.Uint32N(widest) {
			edges = append(edges, at, at+1+rng.Uint32N(longest))
			if rng.IntN(200) == 0 {
				edges[len(edges)-1] += 256
			}
		}
		got, want := make([]uint64, len(edges)/2), make([]uint64, len(edges)/2)
		got, want = got[:k.HashTokens(got, edges, src)], want[:hashTokensGo(want, edges, src)]
		if !slices.Equal(got, want) {
			t.Errorf("at %v: got %x, want %x", edges, got, want)
		}
	})
}

func TestShinglesEqualsTwin(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernels, rng *rand.Rand) {
		width := 1 + rng.IntN(20)
		got := words(rng, width+rng.IntN(150))
		want := slices.Clone(got)
		k.Shingles(got, width)
		shinglesGo(want, width)
		if !slices.Equal(got, want) {
			t.Errorf("of width %d: got %x, want %x", width, got, want)
		}
	})
}

func TestIndexAtMostEqualsTwin(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernels, rng *rand.Rand) {
		xs, limit := words(rng, 1+rng.IntN(200)), rng.Uint64()>>rng.IntN(64)
		xs[rng.IntN(len(xs))] = limit + rng.Uint64N(3) - 1
		if got, want := k.IndexAtMost(xs, limit), indexAtMostGo(xs, limit); got != want {
			t.Errorf("at most %x in %x: got %d, want %d", limit, xs, got, want)
		}
	})
}

func TestUnquoteEqualsTwin(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernels, rng *rand.Rand) {
		const letters, special = "nrtbf/nnn\xc3\xa9 u", "\\\\\\\\\\\\\"\x1f"
		src := sprinkle(rng, rng.IntN(600),
			func() byte { return letters[rng.IntN(len(letters))] }, func() byte { return special[rng.IntN(len(special))] })
		if at := rng.IntN(600); at+2 < len(src) {
			copy(src[at:], []byte{'\\', byte(rng.Uint32())})
		}
		got, want := make([]byte, len(src)), make([]byte, len(src))
		n, read := k.Unquote(got, src)
		wantN, wantRead := unquoteGo(want, src)
		if read != wantRead || !bytes.Equal(got[:n], want[:wantN]) {
			t.Errorf("on %q: got %q after %d, want %q after %d", src, got[:n], read, want[:wantN], wantRead)
		}
	})
}

func TestPlanesHoldTheTopBitsOfEachProduct(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernels, rng *rand.Rand) {
		var values [Lanes]uint32
		for i := range values {
			values[i] = rng.Uint32()
		}
		var planes [Lanes / 2]byte
		factor := rng.Uint32()
		k.Planes(&planes, &values, factor)
		for bit := range 4 * Lanes {
			if got, want := planes[bit/8]>>(bit%8)&1, values[bit%Lanes]*factor>>(28+bit/Lanes)&1; uint32(got) != want {
				t.Fatalf("bit %d is %d", bit, got)
			}
		}
	})
}

func TestWidenPadsEachShortToken(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernels, rng *rand.Rand) {
		var src, want []byte
		var edges []uint32
		short := true
		for range rng.IntN(30) {
			token := bytes.Repeat([]byte{'a' + byte(rng.IntN(26))}, 1+rng.IntN(ShortToken+1))
			edges = append(edges, uint32(len(src)), uint32(len(src)+len(token)))
			src = append(src, token...)
			short = short && len(token) <= ShortToken
			if short {
				want = append(append(want, token...), make([]byte, ShortToken-len(token))...)
			}
		}
		got := bytes.Repeat([]byte{1}, len(edges)/2*ShortToken)
		n := k.Widen(got, edges, append(src, make([]byte, TokenPadding)...))
		if !bytes.Equal(got[:n*ShortToken], want) {
			t.Errorf("got %q, want %q", got[:n*ShortToken], want)
		}
	})
}

func TestDistanceEqualsTwin(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernels, rng *rand.Rand) {
		n := 8 * rng.IntN(20)
		a, b := words(rng, n), words(rng, n)
		if got, want := k.Distance(a, b), distanceGo(a, b); got != want {
			t.Errorf("got %d, want %d", got, want)
		}
	})
}

func BenchmarkKernels(b *testing.B) {
	text := []byte(strings.Repeat(`Each kernel has a plain twin,\nwhich gives the same values.  OK `, 128))
	xs, out, edges := words(rand.New(rand.NewPCG(1, 2)), 1024), make([]byte, len(text), len(text)+TokenPadding), make([]uint32, len(text))
	var dst, mul, add [Lanes]uint32
	hashes := make([]uint64, len(text))
	for _, k := range available() {
		run := func(name string, size int, kernel func()) {
			b.Run(name+"/"+k.Name, func(b *testing.B) {
				b.SetBytes(int64(size))
				for b.Loop() {
					kernel()
				}
			})
		}
		run("MinHash", 8*len(xs), func() { k.MinHash(&dst, &mul, &add, xs) })
		run("Unquote", len(text), func() { k.Unquote(out, text) })
		run("FoldASCII", len(text), func() { k.FoldASCII(out, text) })
		run("Edges", len(text), func() { k.Edges(edges, out) })
		run("HashTokens", len(text), func() { k.HashTokens(hashes[:len(text)/64*11], edges, out[:cap(out)]) })
		run("Shingles", 8*len(xs), func() { k.Shingles(xs, 5) })
		run("IndexAtMost", 8*len(xs), func() { k.IndexAtMost(xs, 0) })
		run("Distance", 4*len(xs), func() { k.Distance(xs[:512], xs[512:]) })
	}
}
