package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

// between marks the bytes of x that lie strictly between two bounds.
func between(x, below, above reg.VecVirtual) reg.VecVirtual {
	low, high := YMM(), YMM()
	VPCMPGTB(below, x, low)
	VPCMPGTB(x, above, high)
	VPAND(low, high, low)
	return low
}

// foldASCII takes at least 32 bytes. Its last vector overlaps the one before.
func foldASCII() {
	begin("foldASCIIAVX2", "func(dst, src []byte) int")
	dst := Load(Param("dst").Base(), GP64())
	src, n := slice("src")
	SUBQ(Imm(32), n)
	caseBit := splatByte(0x20)
	beforeA, afterZ, before0, after9 := splatByte('a'-1), splatByte('z'+1), splatByte('0'-1), splatByte('9'+1)
	i, wide := zero(), GP64()

	Label("loop")
	x, lower := YMM(), YMM()
	VMOVDQU(Mem{Base: src, Index: i, Scale: 1}, x)
	VPOR(x, caseBit, lower)
	word := between(lower, beforeA, afterZ)
	VPOR(between(x, before0, after9), word, word)
	VPAND(word, lower, lower)
	VMOVDQU(lower, Mem{Base: dst, Index: i, Scale: 1})
	VPMOVMSKB(x, wide.As32())
	TESTQ(wide, wide)
	JNZ(LabelRef("wide"))
	ADDQ(Imm(32), i)
	CMPQ(i, n)
	JLE(LabelRef("loop"))
	LEAQ(Mem{Base: n, Disp: 32}, wide)
	CMPQ(i, wide)
	JEQ(LabelRef("done"))
	MOVQ(n, i)
	JMP(LabelRef("loop"))

	Label("wide")
	TZCNTQ(wide, wide)
	ADDQ(wide, i)
	Label("done")
	Store(i, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// edges looks up the offsets for each eight bytes, and writes all eight, used or not, so
// that its branches do not depend on the text.
func edges() {
	begin("edgesAVX2", "func(dst []uint32, src []byte, places *[256][8]uint32) int")
	dst, places := Load(Param("dst").Base(), GP64()), Load(Param("places"), GP64())
	src, n := slice("src")
	i, count, carry, none, base, step := zero(), zero(), zero(), splatByte(0), splat(0), splat(8)

	Label("block")
	CMPQ(i, n)
	JGE(LabelRef("done"))
	mask, high, x := GP64(), GP64(), YMM()
	VPCMPEQB(Mem{Base: src, Index: i, Scale: 1}, none, x)
	VPMOVMSKB(x, mask.As32())
	VPCMPEQB(Mem{Base: src, Index: i, Scale: 1, Disp: 32}, none, x)
	VPMOVMSKB(x, high.As32())
	SHLQ(Imm(32), high)
	ORQ(high, mask)
	NOTQ(mask)
	changes(mask, carry)
	for j := range 8 {
		row := GP64()
		RORXQ(Imm(uint64(8*j-5)&63), mask, row)
		ANDL(U32(0xff<<5), row.As32())
		VPADDD(Mem{Base: places, Index: row, Scale: 1}, base, x)
		VMOVDQU(x, Mem{Base: dst, Index: count, Scale: 4})
		POPCNTQ(row, row)
		ADDQ(row, count)
		VPADDD(step, base, base)
	}
	ADDQ(Imm(64), i)
	JMP(LabelRef("block"))

	Label("done")
	Store(count, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// loadToken loads the start of the token whose edges are at a place, and twice its size, which indexes
// the masks. It jumps to "done" if the token is long.
func loadToken(edges Mem, start, size reg.GPVirtual) {
	MOVL(edges, start.As32())
	MOVL(edges.Offset(4), size.As32())
	SUBL(start.As32(), size.As32())
	CMPL(size.As32(), Imm(16))
	JHI(LabelRef("done"))
	ADDL(size.As32(), size.As32())
}

// hashTokens takes four tokens at a time, and the last few one by one.
func hashTokens() {
	begin("hashTokensAVX2", "func(dst []uint64, edges []uint32, src []byte, masks *[17][2]uint64, key0, key1 uint64) int")
	dst, n := slice("dst")
	edges, src := Load(Param("edges").Base(), GP64()), Load(Param("src").Base(), GP64())
	masks, key0, key1 := Load(Param("masks"), GP64()), Load(Param("key0"), GP64()), Load(Param("key1"), GP64())
	keys := [2]reg.VecVirtual{broadcast(key0, YMM), broadcast(key1, YMM)}
	steps := [2]reg.VecVirtual{splatWord(ascending, YMM), splatWord(ascending+8*eachByte, YMM)}
	pickSize, tooLong := splatByte(0), splat(17)
	VPUNPCKLQDQ(splatByte(8), pickSize, pickSize)
	i, last, long := zero(), GP64(), GP64()
	LEAQ(Mem{Base: n, Disp: -4}, last)
	at := Mem{Base: edges, Index: i, Scale: 8}

	Label("four")
	CMPQ(i, last)
	JGT(LabelRef("test"))
	sizes, over := YMM(), YMM()
	VPSHUFD(Imm(0xb1), at, sizes)
	VPSUBD(at, sizes, sizes)
	VPMINUD(tooLong, sizes, sizes)
	VPCMPEQD(tooLong, sizes, over)
	VMOVMSKPS(over, long.As32())
	VPSHUFB(pickSize, sizes, sizes)
	even, odd := loadTwoTokens(at, src), loadTwoTokens(at.Offset(8), src)
	words := [2]reg.VecVirtual{YMM(), YMM()}
	VPUNPCKLQDQ(odd, even, words[0])
	VPUNPCKHQDQ(odd, even, words[1])
	for half, word := range words {
		inToken := YMM()
		VPCMPGTB(steps[half], sizes, inToken)
		VPAND(inToken, word, word)
		VPXOR(keys[half], word, word)
	}
	VMOVDQU(foldedProductAVX2(words[0], words[1]), Mem{Base: dst, Index: i, Scale: 8})
	ANDL(U32(0x55), long.As32())
	JNZ(LabelRef("long"))
	ADDQ(Imm(4), i)
	JMP(LabelRef("four"))

	Label("long")
	TZCNTQ(long, long)
	SHRQ(Imm(1), long)
	ADDQ(long, i)
	JMP(LabelRef("done"))

	Label("one")
	start, size, second := GP64(), GP64(), GP64()
	loadToken(at, start, size)
	MOVQ(Mem{Base: src, Index: start, Scale: 1}, reg.RAX)
	MOVQ(Mem{Base: src, Index: start, Scale: 1, Disp: 8}, second)
	ANDQ(Mem{Base: masks, Index: size, Scale: 8}, reg.RAX)
	ANDQ(Mem{Base: masks, Index: size, Scale: 8, Disp: 8}, second)
	XORQ(key0, reg.RAX)
	XORQ(key1, second)
	MULQ(second)
	XORQ(reg.RDX, reg.RAX)
	MOVQ(reg.RAX, Mem{Base: dst, Index: i, Scale: 8})
	INCQ(i)
	Label("test")
	CMPQ(i, n)
	JLT(LabelRef("one"))

	Label("done")
	Store(i, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// loadTwoTokens loads 16 bytes from the start of the token whose edges are at a place, and of the next but one.
func loadTwoTokens(edges Mem, src reg.Register) reg.VecVirtual {
	start, both := GP64(), YMM()
	MOVL(edges, start.As32())
	VMOVDQU(Mem{Base: src, Index: start, Scale: 1}, both.AsX())
	MOVL(edges.Offset(16), start.As32())
	VINSERTI128(Imm(1), Mem{Base: src, Index: start, Scale: 1}, both, both)
	return both
}

// foldedProductAVX2 is foldedProduct without masks.
func foldedProductAVX2(a, b reg.VecVirtual) reg.VecVirtual {
	op := func(instruction func(...Op), x, y Op) reg.VecVirtual {
		result := YMM()
		instruction(y, x, result)
		return result
	}
	high := func(x reg.VecVirtual) reg.VecVirtual { return op(VPSRLQ, x, Imm(32)) }
	aHigh, bHigh, lowest, carried := high(a), high(b), op(VPMULUDQ, a, b), YMM()
	middle := op(VPADDQ, op(VPMULUDQ, aHigh, b), high(lowest))
	VPXOR(carried, carried, carried)
	VPBLENDD(Imm(0x55), middle, carried, carried)
	second := op(VPADDQ, op(VPMULUDQ, a, bHigh), carried)
	upper := op(VPADDQ, op(VPADDQ, op(VPMULUDQ, aHigh, bHigh), high(middle)), high(second))
	lower := op(VPSLLQ, second, Imm(32))
	VPBLENDD(Imm(0x55), lowest, lower, lower)
	VPXOR(upper, lower, lower)
	return lower
}

// unquote finds the special bytes of 64 at a time, so that one escape need not wait for
// the search after the one before. It leaves the last 128 bytes to its twin.
func unquote() {
	begin("unquoteAVX2", "func(dst, src []byte, unescaped *[256]byte) (written, read int)")
	dst, table := Load(Param("dst").Base(), GP64()), Load(Param("unescaped"), GP64())
	src, n := slice("src")
	SUBQ(U32(129), n)
	quote, slash, control := splatByte('"'), splatByte('\\'), splatByte(' '-1)
	// out is where src[0] would go, given the escapes so far.
	out, read, block, mask, high, at := GP64(), zero(), GP64(), GP64(), GP64(), GP64()
	MOVQ(dst, out)
	copy64 := func() (halves [2]reg.VecVirtual) {
		for i := range halves {
			halves[i] = YMM()
			VMOVDQU(Mem{Base: src, Index: read, Scale: 1, Disp: 32 * i}, halves[i])
			VMOVDQU(halves[i], Mem{Base: out, Index: read, Scale: 1, Disp: 32 * i})
		}
		return halves
	}

	Label("block")
	CMPQ(read, n)
	JGT(LabelRef("done"))
	MOVQ(read, block)
	for i, x := range copy64() {
		special, other := YMM(), YMM()
		VPMINUB(x, control, special)
		VPCMPEQB(x, special, special)
		VPCMPEQB(x, quote, other)
		VPOR(other, special, special)
		VPCMPEQB(x, slash, other)
		VPOR(other, special, special)
		VPMOVMSKB(special, []reg.GPVirtual{mask, high}[i].As32())
	}
	SHLQ(Imm(32), high)
	ORQ(high, mask)
	JZ(LabelRef("next"))

	Label("special")
	TZCNTQ(mask, at)
	LEAQ(Mem{Base: block, Index: at, Scale: 1}, read)
	CMPB(Mem{Base: src, Index: read, Scale: 1}, Imm('\\'))
	JNE(LabelRef("done"))
	c := GP64()
	MOVBQZX(Mem{Base: src, Index: read, Scale: 1, Disp: 1}, c)
	MOVBQZX(Mem{Base: table, Index: c, Scale: 1}, c)
	TESTQ(c, c)
	JZ(LabelRef("done"))
	MOVB(c.As8(), Mem{Base: out, Index: read, Scale: 1})
	DECQ(out)
	ADDQ(Imm(2), read)
	copy64()
	// The escaped byte may look special too.
	MOVQ(I32(-4), high)
	SHLXQ(at, high, high)
	ANDQ(high, mask)
	JNZ(LabelRef("special"))
	CMPQ(at, Imm(63))
	JEQ(LabelRef("block"))

	Label("next")
	LEAQ(Mem{Base: block, Disp: 64}, read)
	JMP(LabelRef("block"))

	Label("done")
	SUBQ(dst, out)
	ADDQ(read, out)
	Store(out, Return("written"))
	Store(read, Return("read"))
	VZEROUPPER()
	RET()
}

// distance counts bits by looking up nibbles in a 16-byte table.
func distance() {
	counts := GLOBL("nibbleCounts", RODATA|NOPTR)
	DATA(0, U64(0x0302020102010100))
	DATA(8, U64(0x0403030203020201))
	begin("distanceAVX2", "func(a, b []uint64) int")
	a, n := slice("a")
	b := Load(Param("b").Base(), GP64())
	table, nibble, none, total := YMM(), splatByte(0x0f), splatByte(0), splatByte(0)
	VBROADCASTI128(counts, table)
	i := zero()

	Label("loop")
	CMPQ(i, n)
	JGE(LabelRef("done"))
	var sums []reg.VecVirtual
	for half := range 2 {
		low, high := YMM(), YMM()
		VMOVDQU(Mem{Base: a, Index: i, Scale: 8, Disp: 32 * half}, low)
		VPXOR(Mem{Base: b, Index: i, Scale: 8, Disp: 32 * half}, low, low)
		VPSRLW(Imm(4), low, high)
		for _, v := range []reg.VecVirtual{low, high} {
			VPAND(nibble, v, v)
			VPSHUFB(v, table, v)
		}
		VPADDB(high, low, low)
		sums = append(sums, low)
	}
	VPADDB(sums[1], sums[0], sums[0])
	VPSADBW(none, sums[0], sums[0])
	VPADDQ(sums[0], total, total)
	ADDQ(Imm(8), i)
	JMP(LabelRef("loop"))

	Label("done")
	upper, first, second := XMM(), GP64(), GP64()
	VEXTRACTI128(Imm(1), total, upper)
	VPADDQ(total.AsX(), upper, upper)
	VMOVQ(upper, first)
	VPEXTRQ(Imm(1), upper, second)
	ADDQ(second, first)
	Store(first, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// planes collects one bit of eight products at a time, as their signs.
func planes() {
	begin("planesAVX2", "func(dst *[64]byte, values *[128]uint32, factor uint32)")
	dst, values := Load(Param("dst"), GP64()), Load(Param("values"), GP64())
	factors, low := YMM(), XMM()
	VMOVD(Load(Param("factor"), GP32()), low)
	VPBROADCASTD(low, factors)
	i := zero()
	Label("loop")
	x, signs := YMM(), GP32()
	VPMULLD(Mem{Base: values}, factors, x)
	for plane := 3; plane >= 0; plane-- {
		VMOVMSKPS(x, signs)
		MOVB(signs.As8(), Mem{Base: dst, Index: i, Scale: 1, Disp: lanes / 8 * plane})
		VPADDD(x, x, x)
	}
	ADDQ(Imm(32), values)
	INCQ(i)
	CMPQ(i, Imm(lanes/8))
	JLT(LabelRef("loop"))
	VZEROUPPER()
	RET()
}

// widen needs only SSE2.
func widen() {
	begin("widenAMD64", "func(dst []byte, edges []uint32, src []byte, masks *[17][2]uint64) int")
	dst, src := Load(Param("dst").Base(), GP64()), Load(Param("src").Base(), GP64())
	edges, n := slice("edges")
	masks := Load(Param("masks"), GP64())
	i, start, size := zero(), GP64(), GP64()
	JMP(LabelRef("test"))

	Label("loop")
	loadToken(Mem{Base: edges, Index: i, Scale: 4}, start, size)
	token, mask := XMM(), XMM()
	MOVOU(Mem{Base: src, Index: start, Scale: 1}, token)
	MOVOU(Mem{Base: masks, Index: size, Scale: 8}, mask)
	PAND(mask, token)
	MOVOU(token, Mem{Base: dst, Index: i, Scale: 8})
	ADDQ(Imm(2), i)

	Label("test")
	CMPQ(i, n)
	JLT(LabelRef("loop"))

	Label("done")
	SHRQ(Imm(1), i)
	Store(i, ReturnIndex(0))
	RET()
}

// skipAbove passes over hashes whose upper halves are above the limit's, four vectors at a
// time. Its twin decides from where it stops.
func skipAbove() {
	begin("skipAboveAVX2", "func(xs []uint64, limit uint64) int")
	xs, n := slice("xs")
	limit, least, i, found := broadcast(Load(Param("limit"), GP64()), YMM), YMM(), zero(), GP32()
	SUBQ(Imm(16), n)

	Label("loop")
	CMPQ(i, n)
	JGT(LabelRef("done"))
	at := func(j int) Mem { return Mem{Base: xs, Index: i, Scale: 8, Disp: 32 * j} }
	VMOVDQU(at(0), least)
	for j := range 3 {
		VPMINUD(at(j+1), least, least)
	}
	VPMAXUD(limit, least, least)
	VPCMPEQD(limit, least, least)
	VMOVMSKPS(least, found)
	TESTL(U32(0xaaaa), found)
	JNZ(LabelRef("done"))
	ADDQ(Imm(16), i)
	JMP(LabelRef("loop"))

	Label("done")
	Store(i, ReturnIndex(0))
	VZEROUPPER()
	RET()
}
