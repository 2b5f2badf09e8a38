package main

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

// The kernels here that read text move single bytes across a whole vector, which takes VBMI and VBMI2.
// Most end under a mask, since a short text is little else than its end.

// constant loads a vector whose 64-bit lanes are given by a function.
func constant(name string, lane func(i uint64) uint64) reg.VecVirtual {
	data, v := GLOBL(name, RODATA|NOPTR), ZMM()
	for i := range 8 {
		DATA(8*i, U64(lane(uint64(i))))
	}
	VMOVDQU64(data, v)
	return v
}

const (
	eachByte  = 0x0101010101010101
	ascending = 0x0706050403020100
)

func maskOf(bits uint64) reg.OpmaskVirtual {
	k := K()
	KMOVQ(word(bits), k)
	return k
}

func bitsOf(k reg.OpmaskVirtual) reg.GPVirtual {
	r := GP64()
	KMOVQ(k, r)
	return r
}

// firstLanes returns a mask of end-at ones, which must be under 256.
func firstLanes(at, end reg.Register) reg.OpmaskVirtual {
	left, ones, k := GP64(), word(1<<64-1), K()
	MOVQ(end, left)
	SUBQ(at, left)
	BZHIQ(left, ones, ones)
	KMOVQ(ones, k)
	return k
}

// indexAtMostAVX512 compares four vectors at a time.
func indexAtMostAVX512() {
	begin("indexAtMostAVX512", "func(xs []uint64, limit uint64) int")
	xs, n := slice("xs")
	limit, i, last := broadcast(Load(Param("limit"), GP64()), ZMM), zero(), GP64()
	at := func(j int) Mem { return Mem{Base: xs, Index: i, Scale: 8, Disp: 64 * j} }
	LEAQ(Mem{Base: n, Disp: -32}, last)
	wanted := maskOf(1<<32 - 1)

	Label("loop")
	CMPQ(i, last)
	JGE(LabelRef("last"))
	least, some := ZMM(), K()
	VMOVDQU64(at(0), least)
	for j := range 3 {
		VPMINUQ(at(j+1), least, least)
	}
	VPCMPUQ(atMost, limit, least, some)
	KORTESTB(some, some)
	JNZ(LabelRef("find"))
	ADDQ(Imm(32), i)
	JMP(LabelRef("loop"))

	Label("last")
	KMOVQ(firstLanes(i, n), wanted)
	Label("find")
	// The first lane that is not wanted stands for the end.
	found := bitsOf(wanted)
	NOTQ(found)
	for j := range 4 {
		k := K()
		VPCMPUQ(atLeast, at(j), limit, wanted, k)
		eight := bitsOf(k)
		SHLQ(Imm(uint64(8*j)), eight)
		ORQ(eight, found)
		KSHIFTRQ(Imm(8), wanted, wanted)
	}
	TZCNTQ(found, found)
	ADDQ(found, i)
	Store(i, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// foldASCIIAVX512 looks up 64 bytes at a time.
func foldASCIIAVX512() {
	begin("foldASCIIAVX512", "func(dst, src []byte, folded *[128]byte) int")
	dst, table := Load(Param("dst").Base(), GP64()), Load(Param("folded"), GP64())
	src, n := slice("src")
	low, high, x, i, last, wide := ZMM(), ZMM(), ZMM(), zero(), GP64(), K()
	VMOVDQU64(Mem{Base: table}, low)
	VMOVDQU64(Mem{Base: table, Disp: 64}, high)
	LEAQ(Mem{Base: n, Disp: -64}, last)
	from, to := Mem{Base: src, Index: i, Scale: 1}, Mem{Base: dst, Index: i, Scale: 1}

	Label("loop")
	CMPQ(i, last)
	JGT(LabelRef("last"))
	VMOVDQU64(from, x)
	VPMOVB2M(x, wide)
	VPERMI2B(high, low, x)
	VMOVDQU64(x, to)
	KORTESTQ(wide, wide)
	JNZ(LabelRef("done"))
	ADDQ(Imm(64), i)
	JMP(LabelRef("loop"))

	Label("last")
	inside := firstLanes(i, n)
	VMOVDQU8_Z(from, inside, x)
	VPMOVB2M(x, wide)
	VPERMI2B(high, low, x)
	VMOVDQU8(x, inside, to)
	KNOTQ(inside, inside)
	KORQ(inside, wide, wide)

	Label("done")
	stop := bitsOf(wide)
	TZCNTQ(stop, stop)
	ADDQ(stop, i)
	Store(i, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// edgesAVX512 writes 32 offsets for each block, used or not. 64 bytes of English hold about 19.
func edgesAVX512() {
	begin("edgesAVX512", "func(dst []uint32, src []byte) int")
	dst := Load(Param("dst").Base(), GP64())
	src, n := slice("src")
	places := constant("places", func(i uint64) uint64 { return 8*i*eachByte + ascending })
	i, count, carry, base, step := zero(), zero(), zero(), splatWord(0, ZMM), splatWord(64<<32|64, ZMM)

	Label("block")
	CMPQ(i, n)
	JGE(LabelRef("done"))
	x, k, found := ZMM(), K(), GP64()
	VMOVDQU64(Mem{Base: src, Index: i, Scale: 1}, x)
	VPTESTMB(x, x, k)
	mask := bitsOf(k)
	changes(mask, carry)
	KMOVQ(mask, k)
	VPCOMPRESSB_Z(places, k, x)
	POPCNTQ(mask, found)
	for quarter := range 4 {
		if quarter == 2 {
			CMPQ(found, Imm(32))
			JLE(LabelRef("next"))
		}
		offsets := ZMM()
		VEXTRACTI32X4(Imm(uint64(quarter)), x, offsets.AsX())
		VPMOVZXBD(offsets.AsX(), offsets)
		VPADDD(base, offsets, offsets)
		VMOVDQU64(offsets, Mem{Base: dst, Index: count, Scale: 4, Disp: 64 * quarter})
	}
	Label("next")
	ADDQ(found, count)
	VPADDD(step, base, base)
	ADDQ(Imm(64), i)
	JMP(LabelRef("block"))

	Label("done")
	Store(count, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// hashTokensAVX512 picks eight tokens at a time out of the 128 bytes that start with the
// first.
func hashTokensAVX512() {
	begin("hashTokensAVX512", "func(dst []uint64, edges []uint32, src []byte, key0, key1 uint64) int")
	dst, n := slice("dst")
	edges, src := Load(Param("edges").Base(), GP64()), Load(Param("src").Base(), GP64())
	keys := [2]reg.VecVirtual{ZMM(), ZMM()}
	VPBROADCASTQ(Load(Param("key0"), GP64()), keys[0])
	VPBROADCASTQ(Load(Param("key1"), GP64()), keys[1])
	pickStart := constant("pickStart", func(i uint64) uint64 { return i % 2 * 8 * eachByte })
	pickEnd := constant("pickEnd", func(i uint64) uint64 { return (i%2*8 + 4) * eachByte })
	steps := [2]reg.VecVirtual{splatWord(ascending, ZMM), splatWord(ascending+8*eachByte, ZMM)}
	limits, lowHalves, i := splatWord(128<<32|16, ZMM), maskOf(0x5555), zero()

	// hash leaves a bit in good for each size and end that is over its limit.
	good := GP64()
	hash := func(inside ...Op) {
		first, bounds, starts, ends, window := GP64(), ZMM(), ZMM(), ZMM(), ZMM()
		at := Mem{Base: edges, Index: i, Scale: 8}
		MOVL(at, first.As32())
		// A token outside the mask is an empty one at the start of the first.
		if len(inside) > 0 {
			VPBROADCASTD(at, bounds)
		}
		VMOVDQU64(slices.Concat([]Op{at}, inside, []Op{bounds})...)
		VPSUBD_BCST(at, bounds, bounds)
		VMOVDQU64(Mem{Base: src, Index: first, Scale: 1}, window)
		VPSHUFB(pickStart, bounds, starts)
		VPSHUFB(pickEnd, bounds, ends)
		var words [2]reg.VecVirtual
		for half := range words {
			inToken := K()
			words[half] = ZMM()
			VPADDB(steps[half], starts, words[half])
			VPCMPUB(less, ends, words[half], inToken)
			VPERMI2B_Z(Mem{Base: src, Index: first, Scale: 1, Disp: 64}, window, inToken, words[half])
			VPXORQ(keys[half], words[half], words[half])
		}
		VMOVDQU64(slices.Concat([]Op{foldedProduct(words[0], words[1], lowHalves)}, inside, []Op{Mem{Base: dst, Index: i, Scale: 8}})...)

		// Each lane becomes a token's size and its end, to be held against the limits.
		over := K()
		VPSRLQ(Imm(32), bounds, ends)
		VPSUBD(bounds, ends, lowHalves, bounds)
		VPCMPUD(less, bounds, limits, over)
		KMOVW(over, good.As32())
		TESTQ(good, good)
		JNZ(LabelRef("some"))
	}
	last := GP64()
	LEAQ(Mem{Base: n, Disp: -8}, last)

	Label("loop")
	CMPQ(i, last)
	JGT(LabelRef("last"))
	hash()
	ADDQ(Imm(8), i)
	JMP(LabelRef("loop"))

	Label("last")
	CMPQ(i, n)
	JEQ(LabelRef("done"))
	hash(firstLanes(i, n))
	MOVQ(n, i)
	JMP(LabelRef("done"))

	// A token that only ends past the window is tried again as the first.
	Label("some")
	TZCNTQ(good, good)
	SHRQ(Imm(1), good)
	LEAQ(Mem{Base: i, Index: good, Scale: 1}, i)
	JCS(LabelRef("loop"))

	Label("done")
	Store(i, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// The predicates of AVX-512's comparisons, which hold their second operand against their first.
var less, atMost, atLeast = Imm(1), Imm(2), Imm(5)

// foldedProduct returns the XOR of the two halves of each lane's 128-bit product.
func foldedProduct(a, b reg.VecVirtual, lowHalves reg.OpmaskVirtual) reg.VecVirtual {
	op := func(instruction func(...Op), x, y Op) reg.VecVirtual {
		result := ZMM()
		instruction(y, x, result)
		return result
	}
	high := func(x reg.VecVirtual) reg.VecVirtual { return op(VPSRLQ, x, Imm(32)) }
	aHigh, bHigh, lowest, carried := high(a), high(b), op(VPMULUDQ, a, b), ZMM()
	middle := op(VPADDQ, op(VPMULUDQ, aHigh, b), high(lowest))
	VMOVDQA32_Z(middle, lowHalves, carried)
	second := op(VPADDQ, op(VPMULUDQ, a, bHigh), carried)
	upper := op(VPADDQ, op(VPADDQ, op(VPMULUDQ, aHigh, bHigh), high(middle)), high(second))
	lower := op(VPSLLQ, second, Imm(32))
	VMOVDQA32(lowest, lowHalves, lower)
	return op(VPXORQ, upper, lower)
}

// unquoteAVX512 decodes all the escapes of 64 bytes at once. It leaves the last 63 bytes
// to its twin.
func unquoteAVX512() {
	begin("unquoteAVX512", "func(dst, src []byte, unescaped *[256]byte) (written, read int)")
	dst, table := Load(Param("dst").Base(), GP64()), Load(Param("unescaped"), GP64())
	src, n := slice("src")
	SUBQ(Imm(64), n)
	quote, slash, space := splatWord('"'*eachByte, ZMM), splatWord('\\'*eachByte, ZMM), splatWord(' '*eachByte, ZMM)
	meanings, odd, written, read := ZMM(), word(0xaaaaaaaaaaaaaaaa), zero(), zero()
	VMOVDQU64(Mem{Base: table}, meanings)

	Label("block")
	CMPQ(read, n)
	JGT(LabelRef("done"))
	x, meant, k, other := ZMM(), ZMM(), K(), K()
	VMOVDQU64(Mem{Base: src, Index: read, Scale: 1}, x)
	VPCMPEQB(slash, x, k)
	escapes, escaped := bitsOf(k), GP64()
	// In a run of backslashes, every other one starts an escape. A borrow that runs through
	// alternate bits tells which.
	LEAQ(Mem{Base: escapes, Index: escapes, Scale: 1}, escaped)
	ORQ(odd, escaped)
	SUBQ(escapes, escaped)
	XORQ(odd, escaped)
	ANDQ(escaped, escapes)
	LEAQ(Mem{Base: escapes, Index: escapes, Scale: 1}, escaped)

	VPCMPEQB(quote, x, k)
	VPCMPUB(less, space, x, other)
	KORQ(other, k, k)
	stops := bitsOf(k)
	ANDNQ(stops, escaped, stops)
	VMOVDQA64(x, meant)
	VPERMI2B(Mem{Base: table, Disp: 64}, meanings, meant)
	VPTESTNMB(meant, meant, k)
	VPMOVB2M(x, other)
	KORQ(other, k, k)
	unknown := bitsOf(k)
	ANDQ(escaped, unknown)
	SHRQ(Imm(1), unknown)

	KMOVQ(escaped, k)
	VMOVDQU8(meant, k, x)
	NOTQ(escapes)
	KMOVQ(escapes, k)
	VPCOMPRESSB_Z(x, k, x)
	VMOVDQU64(x, Mem{Base: dst, Index: written, Scale: 1})
	ORQ(unknown, stops)
	JNZ(LabelRef("stop"))
	POPCNTQ(escapes, escaped)
	ADDQ(escaped, written)
	ADDQ(Imm(64), read)
	TESTQ(escapes, escapes)
	JS(LabelRef("block"))
	DECQ(read) // the next block starts with the backslash that ended this one
	JMP(LabelRef("block"))

	Label("stop")
	TZCNTQ(stops, stops)
	ADDQ(stops, read)
	BZHIQ(stops, escapes, escapes)
	POPCNTQ(escapes, escapes)
	ADDQ(escapes, written)
	Label("done")
	Store(written, Return("written"))
	Store(read, Return("read"))
	VZEROUPPER()
	RET()
}
