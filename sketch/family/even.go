package family

// NewEven returns the n!/2 even permutations. From n = 4 they are robust: min-wise
// independent under every reordering of the places, so that any fixed rule for
// picking by place samples fairly (Broder and Mitzenmacher, Theorem 4). For n = 2 and
// 3 they are not even min-wise independent.
func NewEven(n int) (*Permutations, error) {
	if err := checkUniverse("even", n, MaxUniverse); err != nil {
		return nil, err
	}
	// A Fisher-Yates shuffle whose last swap is spent on the parity.
	radices := make([]int, max(0, n-2))
	for i := range radices {
		radices[i] = n - i
	}
	build := func(digits []int) Permutation {
		p, odd := identity(n), false
		for i, digit := range digits {
			p[i], p[i+digit] = p[i+digit], p[i]
			odd = odd != (digit != 0)
		}
		if odd {
			p[n-2], p[n-1] = p[n-1], p[n-2]
		}
		return p
	}
	return product{radices, build}.family(n, n), nil
}
