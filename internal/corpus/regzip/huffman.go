package regzip

import (
	"math/bits"
	"slices"
)

// A code is the bits of one symbol, with the first one lowest. Its size is 0 if the symbol does not occur.
type code struct {
	bits uint16
	size uint8
}

// buildCodes returns a canonical Huffman code for symbols that occur so often. It is complete, as
// all readers demand, so it has at least two symbols.
func buildCodes(counts []uint32, longest int) []code {
	// A leaf is a count above a symbol.
	const symbolBits = 9
	leaves := make([]uint64, 0, symbols)
	for symbol, count := range counts {
		if count > 0 {
			leaves = append(leaves, uint64(count)<<symbolBits|uint64(symbol))
		}
	}
	for symbol := 0; len(leaves) < 2; symbol++ {
		if counts[symbol] == 0 {
			leaves = append(leaves, 1<<symbolBits|uint64(symbol))
		}
	}
	slices.Sort(leaves)
	weights := make([]uint64, len(leaves), symbols)
	var depths []uint8
	// Raising the rarest counts makes the tree flatter, and costs next to nothing.
	for least := uint64(1); depths == nil || int(depths[0]) > longest; least *= 2 {
		for i, leaf := range leaves {
			weights[i] = max(leaf>>symbolBits, least)
		}
		depths = leafDepths(weights)
	}
	codes := make([]code, len(counts))
	for i, leaf := range leaves {
		codes[leaf%(1<<symbolBits)].size = depths[i]
	}
	assignBits(codes)
	return codes
}

// leafDepths builds a Huffman tree over rising weights. No leaf is deeper than the first.
func leafDepths(leaves []uint64) []uint8 {
	n := len(leaves)
	// The inner nodes follow the leaves, and are made in rising order too.
	weights, parents := append(make([]uint64, 0, 2*symbols), leaves...), make([]int, 2*n-1, 2*symbols)
	leaf, inner := 0, n
	takeLightest := func() (weight uint64) {
		next := &inner
		if leaf < n && (inner == len(weights) || weights[leaf] <= weights[inner]) {
			next = &leaf
		}
		parents[*next], weight = len(weights), weights[*next]
		*next++
		return weight
	}
	for len(weights) < len(parents) {
		sum := takeLightest()
		sum += takeLightest()
		weights = append(weights, sum)
	}
	depths := make([]uint8, len(parents))
	for node := len(parents) - 2; node >= 0; node-- {
		depths[node] = depths[parents[node]] + 1
	}
	return depths[:n]
}

func assignBits(codes []code) {
	var counts, next [longestCode + 2]uint16
	for _, c := range codes {
		counts[c.size]++
	}
	for size := 1; size <= longestCode; size++ {
		next[size+1] = 2 * (next[size] + counts[size])
	}
	for symbol, c := range codes {
		if c.size > 0 {
			codes[symbol].bits = bits.Reverse16(next[c.size]) >> (16 - c.size)
			next[c.size]++
		}
	}
}
