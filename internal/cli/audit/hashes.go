package audit

import (
	"context"
	"math/big"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/sketch/family"
)

// batch is the number of functions drawn at a time.
const batch = 256

// runHashes audits a family of jobs through the Hasher that a job would use: the
// sketch of a single element is its value under every function.
func (a *Audit) runHashes(ctx context.Context, r *Report) (tally, error) {
	o := a.options
	elements, err := hashInputs(o.Set, o.Hashed)
	if err != nil {
		return nil, err
	}
	r.Size, r.SizeLog2 = printable(hashFamilySize(o.Family, o.Independence))
	r.Samples = a.samples(len(elements))

	counts := newSetTally(progression(len(elements), 1))
	values, places := make([][batch]uint32, len(elements)), make([]int, len(elements))
	seeds := rand.NewPCG(o.Seed, 1)
	for left := r.Samples; left > 0; left -= batch {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		h, err := family.NewHasher(family.Params{Family: o.Family, Independence: o.Independence, Hashes: batch, Seed: seeds.Uint64()})
		if err != nil {
			return nil, err
		}
		for i := range elements {
			h.Min(values[i][:], elements[i:i+1])
		}
		for function := range min(left, batch) {
			for i := range places {
				places[i] = int(values[i][function])
			}
			counts.add(places, 1)
		}
	}
	return counts, nil
}

// hashInputs returns what a Hasher is given for each element of the set.
func hashInputs(set []int64, hashed bool) ([]uint64, error) {
	shingler, err := sketch.NewShingler(1)
	if err != nil {
		return nil, err
	}
	inputs, least := make([]uint64, len(set)), slices.Min(set)
	for i, x := range set {
		if hashed {
			// A minus sign is no part of a token, so a negative number is written unsigned.
			inputs[i] = shingler.Shingle(strconv.AppendUint(nil, uint64(x), 10)).Shingles[0]
		} else {
			// Shifting every element only renames the polynomials, and it removes signs.
			inputs[i] = uint64(x - least)
		}
	}
	return inputs, nil
}

func hashFamilySize(name string, independence int) *big.Int {
	prime := big.NewInt(1<<61 - 1)
	switch name {
	case family.Linear:
		return new(big.Int).Mul(prime, big.NewInt(1<<61-2))
	case family.Polynomial:
		return prime.Exp(prime, big.NewInt(int64(independence)), nil)
	default: // one of two halves, an odd multiplier and an offset
		return new(big.Int).Lsh(big.NewInt(1), 1+31+32)
	}
}
