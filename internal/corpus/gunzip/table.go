package gunzip

import (
	"bytes"
	"math/bits"
	"slices"
	"sync"
)

// An entry is what some bits of input start with. From its lowest byte up, it holds how many bits
// that takes with any extra ones, how many of those are its code, its flags, and a value.
type entry uint32

const literalShift = 12

const (
	isLiteral entry = 1 << (literalShift + iota)
	isEnd           // of the block
	isInvalid
	// isLink leads to a second table for long codes. The value is its place, and bits its width.
	isLink
)

func (e entry) bits() uint { return uint(e & 63) }

func (e entry) value() int { return int(e >> 16) }

// number returns a length or distance, given the input from its code on. Such an entry has no flags.
func (e entry) number(word uint64) int { return e.value() + int(word&(1<<e.bits()-1)>>(e>>8&63)) }

// follow returns a place in a link's table, given the input after the bits that led to it.
func (e entry) follow(word uint64) int { return e.value() + int(word&(1<<e.bits()-1)) }

// These many bits index the first tables, which stay in the L1 cache.
const (
	symbolBits   = 11
	distanceBits = 8
	longestCode  = 15
)

// codes holds the tables of one block. In a complete code, each second table has two symbols or more.
type codes struct {
	symbols [1<<symbolBits + 288/2<<(longestCode-symbolBits)]entry
	// literals has those of the symbols that are literals of up to distanceBits, and otherwise 0. It starts
	// isLiteral bytes before distances, so that an entry's flag chooses between the two without a branch.
	literals  [isLiteral / 4]entry
	distances [1<<distanceBits + 32/2<<(longestCode-distanceBits)]entry
}

func (c *codes) build(symbols, distances []uint8) bool {
	if !buildTable(c.symbols[:], symbolBits, symbols, symbolMeanings[:]) {
		return false
	}
	for i, e := range c.symbols[:1<<distanceBits] {
		// One comparison tests both the flag and the bits.
		if (e^isLiteral)&(isLiteral|63) > distanceBits {
			e = 0
		}
		c.literals[i] = e
	}
	return buildTable(c.distances[:], distanceBits, distances, distanceMeanings[:])
}

// The meanings are entries that lack their codes.
var symbolMeanings, distanceMeanings = func() (symbols [288]entry, distances [32]entry) {
	// ranges gives each group of meanings one more extra bit, from the third on.
	ranges := func(meanings []entry, first, group int) {
		for i := range meanings {
			extra := max(i/group-1, 0)
			meanings[i], first = entry(first<<16|extra), first+1<<extra
		}
	}
	for i := range entry(256) {
		symbols[i] = i<<16 | isLiteral
	}
	ranges(symbols[257:285], 3, 4)
	symbols[256], symbols[285], symbols[286], symbols[287] = isEnd, 258<<16, isInvalid, isInvalid
	ranges(distances[:30], 1, 2)
	distances[30], distances[31] = isInvalid, isInvalid
	return symbols, distances
}()

var fixedCodes = sync.OnceValue(func() *codes {
	c, run := new(codes), func(length uint8, n int) []uint8 { return bytes.Repeat([]uint8{length}, n) }
	c.build(slices.Concat(run(8, 144), run(9, 112), run(7, 24), run(8, 8)), run(5, 32))
	return c
})

// buildTable fills the tables of a canonical Huffman code, the first of them width bits wide. It
// reports false unless the code is complete, empty, or a single bit.
func buildTable(table []entry, width int, lengths []uint8, meanings []entry) bool {
	var counts, next [longestCode + 2]int
	for _, length := range lengths {
		counts[length]++
	}
	unused, longest := 1, 0
	for length := 1; length <= longestCode; length++ {
		unused = 2*unused - counts[length]
		next[length+1] = next[length] + counts[length]
		if counts[length] > 0 {
			longest = length
		}
	}
	if unused < 0 || unused > 0 && longest > 1 {
		return false
	}
	var ordered [288]uint16
	for symbol, length := range lengths {
		if length > 0 {
			ordered[next[length]] = uint16(symbol)
			next[length]++
		}
	}

	// The input's bits come lowest first, and a code's highest first.
	table[0] = isInvalid | 1
	rest, code, end, linked := ordered[:], uint16(0), 1<<width, -1
	for length := 1; length <= max(width, longest); length, code = length+1, code<<1 {
		if length <= width {
			copy(table[1<<(length-1):1<<length], table)
		}
		for _, symbol := range rest[:counts[length]] {
			e, place := meanings[symbol]+entry(length<<8|length), int(bits.Reverse16(code)>>(16-length))
			code++
			if length <= width {
				table[place] = e
				continue
			}
			size := 1 << (longest - width)
			if first := place & (1<<width - 1); first != linked {
				table[first], linked, end = entry(end<<16|(longest-width))|isLink, first, end+size
			}
			for i := place >> width; i < size; i += 1 << (length - width) {
				table[end-size+i] = e
			}
		}
		rest = rest[counts[length]:]
	}
	return true
}
