package family

import (
	"math/big"
	"slices"
)

// NewOptimal returns the exactly min-wise independent family of Takei, Itoh and
// Shinozaki. Its size, lcm(1..n), is the least that Theorem 1 allows a uniform
// family. Members come from Shinozaki and Itoh's sampler, in about n² bit operations.
func NewOptimal(n int) (*Permutations, error) {
	if err := checkUniverse("optimal", n, MaxUniverse); err != nil {
		return nil, err
	}
	// Step k chooses among β elements: the factor by which n-k raises the lcm of the
	// numbers above it.
	betas := make([]int, n)
	lcm, gcd := big.NewInt(1), new(big.Int)
	for k := range betas {
		gcd.GCD(nil, nil, lcm, big.NewInt(int64(n-k)))
		betas[k] = (n - k) / int(gcd.Int64())
		lcm.Mul(lcm, big.NewInt(int64(betas[k])))
	}
	return product{betas, func(digits []int) Permutation { return buildOptimal(betas, digits) }}.family(n, n), nil
}

// buildOptimal places one element a step. The family's prefixes that hold the same
// elements form a class, and take turns at the Γ blocks of β unplaced elements. So a
// prefix needs to know only the size of its class and its own position in it.
func buildOptimal(betas, digits []int) Permutation {
	p, unplaced := make(Permutation, len(betas)), identity(len(betas))
	class, position := big.NewInt(1), new(big.Int)
	var share, turn, block, small big.Int
	for k, beta := range betas {
		gamma := small.SetInt64(int64(len(unplaced) / beta))
		share.Quo(class, gamma)
		turn.QuoRem(position, gamma, &block)

		i := int(block.Int64())*beta + digits[k]
		x := unplaced[i]
		p[x], unplaced = k, slices.Delete(unplaced, i, i+1)

		// The new class is sorted by last element, with an equal share for each, and
		// x-i of the placed elements are less than x.
		position.Mul(&share, small.SetInt64(int64(x-i))).Add(position, &turn)
		class.Mul(&share, small.SetInt64(int64(k+1)))
	}
	return p
}
