package regzip

import (
	"encoding/binary"
	"io"
	"math/bits"
	"slices"

	"github.com/minwise/minwise/internal/corpus/gunzip"
)

// A blockWriter stores tokens as DEFLATE blocks (RFC 1951), each with codes of its own.
type blockWriter struct {
	to     io.Writer
	err    error
	tokens []token
	// out is followed by the lowest held bits of pending.
	out     []byte
	pending uint64
	held    uint
}

const (
	blockTokens = 32 << 10
	// The alphabets are of literals and lengths, and of distances.
	symbols, distanceSymbols = 286, 30
	endOfBlock               = 256
	longestCode              = 15
	// noDistance stands for the distance symbol of a literal.
	noDistance = 31
	// maxTokenBytes is a length and a distance, each with its extra bits.
	maxTokenBytes = 6
)

// A numberCode is how a length or a distance is stored: as a symbol, and then its excess over a base.
type numberCode struct {
	symbol, base uint16
	extraBits    uint8
}

// codeOf takes a length or distance less the least one. Each group of symbols after the second has one more extra bit.
func codeOf(number, groupBits int) numberCode {
	extra := max(bits.Len(uint(number))-groupBits-1, 0)
	return numberCode{uint16(extra<<groupBits + number>>extra), uint16(number >> extra << extra), uint8(extra)}
}

// lengthCodes follows the codes of tokens. A base here is a token's code too.
var lengthCodes = func() (codes [1 << gunzip.TokenCodeBits]numberCode) {
	for code := range gunzip.FirstMatchCode {
		codes[code] = numberCode{symbol: uint16(code), base: uint16(code)}
		length := codeOf(code, 2)
		codes[gunzip.FirstMatchCode+code] = numberCode{endOfBlock + 1 + length.symbol, gunzip.FirstMatchCode + length.base, length.extraBits}
	}
	// The longest match has a symbol of its own.
	codes[len(codes)-1] = numberCode{symbol: symbols - 1, base: uint16(len(codes) - 1)}
	return codes
}()

// distanceSymbolOf follows the distances, and distanceCodes their symbols.
var distanceSymbolOf, distanceCodes = func() (of [1 << 16]uint8, codes [distanceSymbols]numberCode) {
	of[0] = noDistance
	for distance := 1; distance <= gunzip.MaxDistance; {
		code := codeOf(distance-1, 1)
		code.base++
		codes[code.symbol] = code
		for range 1 << code.extraBits {
			of[distance] = uint8(code.symbol)
			distance++
		}
	}
	return of, codes
}()

func (b *blockWriter) reset(to io.Writer) {
	*b = blockWriter{to: to, tokens: slices.Grow(b.tokens[:0], blockTokens), out: b.out[:0]}
}

// addBytes takes those of a header or trailer, which start on a byte.
func (b *blockWriter) addBytes(p []byte) { b.out = append(b.out, p...) }

func (b *blockWriter) add(t token) {
	b.tokens = append(b.tokens, t)
	if len(b.tokens) == blockTokens {
		b.writeBlock(false)
	}
}

func (b *blockWriter) addAll(tokens []token) {
	for len(b.tokens)+len(tokens) >= blockTokens {
		n := blockTokens - len(b.tokens)
		b.tokens, tokens = append(b.tokens, tokens[:n]...), tokens[n:]
		b.writeBlock(false)
	}
	b.tokens = append(b.tokens, tokens...)
}

// finish writes the last block, and then a trailer.
func (b *blockWriter) finish(trailer []byte) {
	b.writeBlock(true)
	b.put(0, -b.held%8)
	b.addBytes(trailer)
	b.flush()
}

func (b *blockWriter) flush() {
	if b.err == nil {
		_, b.err = b.to.Write(b.out)
	}
	b.out = b.out[:0]
}

func (b *blockWriter) put(value uint64, size uint) {
	b.pending |= value << b.held
	for b.held += size; b.held >= 8; b.held -= 8 {
		b.out = append(b.out, byte(b.pending))
		b.pending >>= 8
	}
}

func (b *blockWriter) putCode(c code) { b.put(uint64(c.bits), uint(c.size)) }

func (b *blockWriter) writeBlock(isLast bool) {
	counts, distanceCounts := countSymbols(b.tokens)
	codes, distances := buildCodes(counts[:], longestCode), buildCodes(distanceCounts[:distanceSymbols], longestCode)
	const dynamicCodes = 2 << 1
	if isLast {
		b.put(dynamicCodes|1, 3)
	} else {
		b.put(dynamicCodes, 3)
	}
	b.putCodes(codes, distances)
	var t tokenCodes
	t.build(codes, distances)
	b.putTokens(&t)
	b.putCode(codes[endOfBlock])
	b.tokens = b.tokens[:0]
	b.flush()
}

// countSymbols counts only a sample of a full block, which makes a copy about 0.3% larger.
func countSymbols(tokens []token) (counts [symbols]uint32, distanceCounts [noDistance + 1]uint32) {
	const stretch, sampleRate = 64, 8
	weight := 1
	if len(tokens) == blockTokens {
		weight = sampleRate
	}
	var byCode [1 << gunzip.TokenCodeBits]uint32
	for start := 0; start < len(tokens); start += weight * stretch {
		for _, t := range tokens[start:min(start+stretch, len(tokens))] {
			byCode[t.Code()] += uint32(weight)
			distanceCounts[distanceSymbolOf[t.Distance()]%(noDistance+1)] += uint32(weight)
		}
	}
	for code, count := range byCode {
		counts[lengthCodes[code].symbol] += count
	}
	counts[endOfBlock] = 1
	if weight > 1 {
		giveAllCodes(counts[:])
		giveAllCodes(distanceCounts[:])
	}
	return counts, distanceCounts
}

// giveAllCodes provides for the symbols that a sample has missed.
func giveAllCodes(counts []uint32) {
	for symbol := range counts {
		counts[symbol]++
	}
}

// tokenCodes gives a token's bits without a branch.
type tokenCodes struct {
	// lengths has the bits of a literal or a length, with the extra ones.
	lengths [1 << gunzip.TokenCodeBits]struct{ bits, size uint32 }
	// A distance's bits are its product with factor, plus addend.
	distances [noDistance + 1]struct{ factor, addend, size, _ uint32 }
}

func (t *tokenCodes) build(codes, distances []code) {
	for i, length := range lengthCodes {
		c := codes[length.symbol]
		t.lengths[i].bits = uint32(c.bits) | uint32(i-int(length.base))<<c.size
		t.lengths[i].size = uint32(c.size + length.extraBits)
	}
	for symbol, c := range distances {
		d, distance := &t.distances[symbol], distanceCodes[symbol]
		d.factor, d.addend = 1<<c.size, uint32(c.bits)-uint32(distance.base)<<c.size
		d.size = uint32(c.size + distance.extraBits)
	}
}

func (b *blockWriter) putTokens(codes *tokenCodes) {
	out := slices.Grow(b.out, maxTokenBytes*len(b.tokens)+8)
	at, pending, held := len(out), b.pending, b.held
	out = out[:cap(out)]
	for _, t := range b.tokens {
		length, distance := codes.lengths[t.Code()], &codes.distances[distanceSymbolOf[t.Distance()]%(noDistance+1)]
		distanceBits := uint64(uint32(t.Distance())*distance.factor + distance.addend)
		pending |= (uint64(length.bits) | distanceBits<<(length.size&63)) << (held & 63)
		held += uint(length.size + distance.size)
		binary.LittleEndian.PutUint64(out[at:at+8:at+8], pending)
		at += int(held / 8)
		pending >>= held & 56
		held %= 8
	}
	b.out, b.pending, b.held = out[:at], pending, held
}

// putCodes writes a block's codes, as their sizes in a third code.
func (b *blockWriter) putCodes(codes, distances []code) {
	const repeatLast, fewZeros, manyZeros, longest = 16, 17, 18, 7
	type run struct{ symbol, extra, extraBits int }
	runs := make([]run, 0, symbols+distanceSymbols)
	all := slices.Concat(codes, distances)
	for i := 0; i < len(all); {
		size, n := all[i].size, 1
		for i+n < len(all) && all[i+n].size == size && n < 138 {
			n++
		}
		switch {
		case size == 0 && n >= 11:
			runs = append(runs, run{manyZeros, n - 11, 7})
		case size == 0 && n >= 3:
			runs = append(runs, run{fewZeros, n - 3, 3})
		case i > 0 && all[i-1].size == size && n >= 3:
			n = min(n, 6)
			runs = append(runs, run{repeatLast, n - 3, 2})
		default:
			n = 1
			runs = append(runs, run{symbol: int(size)})
		}
		i += n
	}
	var counts [len(gunzip.LengthOrder)]uint32
	for _, r := range runs {
		counts[r.symbol]++
	}
	sizeCodes := buildCodes(counts[:], longest)
	b.put(symbols-257, 5)
	b.put(distanceSymbols-1, 5)
	b.put(uint64(len(counts)-4), 4)
	for _, symbol := range gunzip.LengthOrder {
		b.put(uint64(sizeCodes[symbol].size), 3)
	}
	for _, r := range runs {
		b.putCode(sizeCodes[r.symbol])
		b.put(uint64(r.extra), uint(r.extraBits))
	}
}
