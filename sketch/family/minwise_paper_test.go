package family

// These tests follow Broder, Charikar, Frieze and Mitzenmacher, "Min-Wise Independent
// Permutations", and Indyk's answer to its last section.

import (
	"math"
	"math/big"
	"slices"
	"testing"
)

func TestEquation5SamplesAgreeAsOftenAsSetsResemble(t *testing.T) {
	l := list(must(NewOptimal(6)))
	for a := range subsets(l.n) {
		for b := range subsets(l.n) {
			shared := len(slices.DeleteFunc(slices.Clone(a), func(x int) bool { return !slices.Contains(b, x) }))
			var firsts, lasts int
			for _, p := range l.members {
				firstA, lastA := p.MinMax(a)
				firstB, lastB := p.MinMax(b)
				if firstA == firstB {
					firsts++
				}
				if lastA == lastB {
					lasts++
				}
			}
			if union := len(a) + len(b) - shared; firsts*union != shared*len(l.members) || lasts != firsts {
				t.Fatalf("%v and %v agree in %d firsts and %d lasts of %d", a, b, firsts, lasts, len(l.members))
			}
		}
	}
}

func TestTheorem1ExactUniformSizesAreMultiplesOfTheLCM(t *testing.T) {
	for n := 4; n <= 100; n++ {
		for _, f := range []*Permutations{must(NewOptimal(n)), must(NewHalving(n)), must(NewEven(n))} {
			if new(big.Int).Mod(f.Size(), lcmUpTo(n)).Sign() != 0 {
				t.Errorf("n = %d: size %v", n, f.Size())
			}
		}
	}
}

func TestTheorem2HalvingIsExactAndUnder4ToTheN(t *testing.T) {
	for n := 1; n <= 9; n++ {
		if l := list(must(NewHalving(n))); !l.minWise() || l.distinct() != len(l.members) {
			t.Errorf("n = %d: error %v, %d of %d members distinct", n, l.rankError(n, 1), l.distinct(), len(l.members))
		}
	}
	for n := 1; n <= 300; n++ {
		if size := must(NewHalving(n)).Size(); size.BitLen() > 2*n {
			t.Errorf("n = %d: size %v", n, size)
		}
	}
}

func TestTheorem3BiasedIsExactAndSmall(t *testing.T) {
	for n := 1; n <= maxBiased; n++ {
		f := must(NewBiased(n))
		size := f.Size().Int64()
		t.Logf("n = %d: %d members, lcm %v", n, size, lcmUpTo(n))
		// Corollary 1 is the lower bound.
		least := int64(n+1) / 2 * new(big.Int).Binomial(int64(n), int64(n/2)).Int64()
		if size < least || size > int64(n)<<(n-1) {
			t.Errorf("n = %d: %d members", n, size)
		}
		if n >= 7 && size >= lcmUpTo(n).Int64() {
			t.Errorf("n = %d: %d members do not beat the uniform bound", n, size)
		}
		if n <= 9 && !list(f).minWise() {
			t.Errorf("n = %d: not min-wise independent", n)
		}
	}
}

func TestTheorem4RandomIsWithinEpsilon(t *testing.T) {
	for _, c := range []struct {
		n, k    int
		epsilon float64
	}{{6, 6, 0.1}, {8, 8, 0.3}, {12, 3, 0.2}} {
		for seed := range uint64(3) {
			l := list(must(NewRandom(c.n, c.k, c.epsilon, seed)))
			if got := l.rankError(c.k, 1); got == 0 || got > c.epsilon {
				t.Errorf("%+v, seed %d: error %v", c, seed, got)
			}
		}
	}
}

func TestTheorem5StagedIsWithinEpsilon(t *testing.T) {
	for _, c := range []struct {
		n, k    int
		epsilon float64
	}{{12, 2, 0.05}, {10, 3, 0.3}, {4, 4, 0.99}} {
		if got := list(must(NewStaged(c.n, c.k, c.epsilon))).rankError(c.k, 1); got == 0 || got > c.epsilon {
			t.Errorf("%+v: error %v", c, got)
		}
	}
}

// firstShares returns how often each element has the least value, and the standard
// error of a share of one in len(xs).
func firstShares(t *testing.T, p Params, xs []uint64, hashers int) (shares []float64, standardError float64) {
	t.Helper()
	const k = 1024
	shares = make([]float64, len(xs))
	least, values := make([]uint32, k), make([]uint32, k)
	for seed := range hashers {
		h := hasher(t, p, k, uint64(seed))
		h.Min(least, xs)
		for i := range xs {
			h.Min(values, xs[i:i+1])
			for j, value := range values {
				if value == least[j] {
					shares[i] += 1 / float64(k*hashers)
				}
			}
		}
	}
	fair := 1 / float64(len(xs))
	return shares, math.Sqrt(fair * (1 - fair) / float64(k*hashers))
}

// run returns the integers from first to last as elements of the field.
func run(first, last int64) []uint64 {
	var xs []uint64
	for x := first; x <= last; x++ {
		xs = append(xs, uint64(x+prime)%prime)
	}
	return xs
}

// sumOverCoprimes adds up term(j, a) over 2 ≤ j ≤ k and the a ≤ j that are prime to j.
func sumOverCoprimes(k int64, term func(j, a float64) float64) (sum float64) {
	for j := int64(2); j <= k; j++ {
		for a := int64(1); a <= j; a++ {
			if new(big.Int).GCD(nil, nil, big.NewInt(a), big.NewInt(j)).Int64() == 1 {
				sum += term(float64(j), float64(a))
			}
		}
	}
	return sum
}

func TestTheorem11LinearFavoursTheEndOfARun(t *testing.T) {
	for k, published := range map[int64]float64{10: 0.13194, 100: 0.020489} {
		equation10 := (1 - sumOverCoprimes(k, func(j, a float64) float64 { return 1 / (j * j * a) })) / 2
		if math.Abs(equation10/published-1) > 5e-5 {
			t.Errorf("k = %d: equation (10) gives %v", k, equation10)
		}
		shares, standardError := firstShares(t, Params{Family: Linear}, run(0, k), 400)
		t.Logf("k = %d: %.6f measured, %.6f by equation (10)", k, shares[0], equation10)
		if math.Abs(shares[0]-equation10) > 4*standardError*math.Sqrt(equation10*float64(k+1)) {
			t.Errorf("k = %d: 0 comes first with probability %v, want %v", k, shares[0], equation10)
		}
		if least := slices.Min(shares); least < 1/float64(2*k) {
			t.Errorf("k = %d: a share of %v breaks Theorem 10", k, least)
		}
	}
}

func TestTheorem12LinearSlightsTheMiddleOfARun(t *testing.T) {
	want := 0.25 - 1.5*sumOverCoprimes(50, func(j, a float64) float64 { return 1 / (j * (j + a) * (2*j - a)) })
	if math.Abs(want-0.00835) > 5e-6 {
		t.Errorf("the formula gives %v", want)
	}
	shares, standardError := firstShares(t, Params{Family: Linear}, run(-50, 50), 400)
	t.Logf("%.6f measured, %.6f by the formula", shares[50], want)
	if math.Abs(shares[50]-want) > 4*standardError {
		t.Errorf("0 comes first with probability %v, want %v", shares[50], want)
	}
}

// checkFair allows 4.5 standard errors, since it looks at every element.
func checkFair(t *testing.T, p Params, xs []uint64) {
	t.Helper()
	shares, standardError := firstShares(t, p, xs, 200)
	for i, share := range shares {
		if math.Abs(share-1/float64(len(xs))) > 4.5*standardError {
			t.Errorf("%s: element %d of %d comes first with probability %v", p.name(), i, len(xs), share)
		}
	}
}

func TestTheorem13PairwiseIndependenceSuitsRandomSets(t *testing.T) {
	for _, n := range []int{3, 11, 101} {
		checkFair(t, Params{Family: Linear}, randomElements(n))
		checkFair(t, Params{Family: Multiply}, randomElements(n))
	}
}

func TestIndykPolynomialIsFairOnRuns(t *testing.T) {
	p := Params{Family: Polynomial, Independence: IndependenceFor(0.1)}
	checkFair(t, p, run(0, 10))
	checkFair(t, p, run(-50, 50))
}
