package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

func begin(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func slice(name string) (base, length reg.Register) {
	return Load(Param(name).Base(), GP64()), Load(Param(name).Len(), GP64())
}

func zero() reg.GPVirtual {
	r := GP64()
	XORQ(r, r)
	return r
}

// splat fills a vector with a repeated 32-bit pattern.
func splat(pattern uint32) reg.VecVirtual {
	r, v := GP32(), YMM()
	MOVL(U32(pattern), r)
	VMOVD(r, v.AsX())
	VPBROADCASTD(v.AsX(), v)
	return v
}

func splatByte(c byte) reg.VecVirtual { return splat(uint32(c) * 0x01010101) }

// minHash keeps as many functions in registers as fit, and passes over xs once
// for each such group. Broadcasting 64 bits puts the halves in alternate lanes.
func minHash(name string, width, group int, vector func() reg.VecVirtual) {
	begin(name, fmt.Sprintf("func(dst, a, b *[%d]uint32, xs []uint64)", lanes))
	dst, a, b := Load(Param("dst"), GP64()), Load(Param("a"), GP64()), Load(Param("b"), GP64())
	xs, n := slice("xs")
	move := VMOVDQU
	if width == 64 {
		move = func(from, to Op) { VMOVDQU32(from, to) }
	}
	for pass := range lanes * 4 / width / group {
		at := func(base reg.Register, j int) Mem { return Mem{Base: base, Disp: (pass*group + j) * width} }
		var least, mul, add []reg.VecVirtual
		for j := range group {
			least, mul, add = append(least, vector()), append(mul, vector()), append(add, vector())
			move(at(a, j), mul[j])
			move(at(b, j), add[j])
			VPBROADCASTD(splat(0xffffffff).AsX(), least[j])
		}
		i, loop, test := zero(), fmt.Sprint("loop", pass), fmt.Sprint("test", pass)
		JMP(LabelRef(test))
		Label(loop)
		x := vector()
		VPBROADCASTQ(Mem{Base: xs, Index: i, Scale: 8}, x)
		for j := range group {
			h := vector()
			VPMULLD(x, mul[j], h)
			VPADDD(h, add[j], h)
			VPMINUD(h, least[j], least[j])
		}
		INCQ(i)
		Label(test)
		CMPQ(i, n)
		JLT(LabelRef(loop))
		for j := range group {
			move(least[j], at(dst, j))
		}
	}
	VZEROUPPER()
	RET()
}

// between marks the bytes of x that lie strictly between two bounds.
func between(x, below, above reg.VecVirtual) reg.VecVirtual {
	low, high := YMM(), YMM()
	VPCMPGTB(below, x, low)
	VPCMPGTB(x, above, high)
	VPAND(low, high, low)
	return low
}

// foldASCII leaves the last 31 bytes to its twin.
func foldASCII() {
	begin("foldASCIIAVX2", "func(dst, src []byte) int")
	dst := Load(Param("dst").Base(), GP64())
	src, n := slice("src")
	SUBQ(Imm(32), n)
	caseBit := splatByte(0x20)
	beforeA, afterZ, before0, after9 := splatByte('a'-1), splatByte('z'+1), splatByte('0'-1), splatByte('9'+1)
	i, wide := zero(), GP64()

	Label("loop")
	CMPQ(i, n)
	JGT(LabelRef("done"))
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
	JMP(LabelRef("loop"))

	Label("wide")
	TZCNTQ(wide, wide)
	ADDQ(wide, i)
	Label("done")
	Store(i, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// edges writes a fixed number of offsets for each block, used or not, so that
// its branches do not depend on the text. 64 bytes of English hold about 19.
func edges() {
	const batch = 24 // equals simd.EdgeSlack
	begin("edgesAVX2", "func(dst []uint32, src []byte) int")
	dst := Load(Param("dst").Base(), GP64())
	src, n := slice("src")
	i, count, carry, none := zero(), zero(), zero(), splatByte(0)

	Label("block")
	CMPQ(i, n)
	JGE(LabelRef("done"))
	mask, high, before, x := GP64(), GP64(), GP64(), YMM()
	VPCMPEQB(Mem{Base: src, Index: i, Scale: 1}, none, x)
	VPMOVMSKB(x, mask.As32())
	VPCMPEQB(Mem{Base: src, Index: i, Scale: 1, Disp: 32}, none, x)
	VPMOVMSKB(x, high.As32())
	SHLQ(Imm(32), high)
	ORQ(high, mask)
	NOTQ(mask)
	LEAQ(Mem{Base: carry, Index: mask, Scale: 2}, before)
	MOVQ(mask, carry)
	SHRQ(Imm(63), carry)
	XORQ(before, mask)
	out := GP64()
	LEAQ(Mem{Base: dst, Index: count, Scale: 4}, out)
	POPCNTQ(mask, high)
	ADDQ(high, count)

	Label("flatten")
	for j := range batch {
		at := GP64()
		TZCNTQ(mask, at)
		ADDL(i.As32(), at.As32())
		MOVL(at.As32(), Mem{Base: out, Disp: 4 * j})
		BLSRQ(mask, mask)
	}
	LEAQ(Mem{Base: out, Disp: 4 * batch}, out)
	JNZ(LabelRef("flatten"))
	ADDQ(Imm(64), i)
	JMP(LabelRef("block"))

	Label("done")
	Store(count, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// hashTokens has no vectors, only half the instructions of its twin.
func hashTokens() {
	begin("hashTokensAMD64", "func(dst []uint64, edges []uint32, src []byte, masks *[17][2]uint64, key0, key1 uint64) int")
	dst, n := slice("dst")
	edges, src := Load(Param("edges").Base(), GP64()), Load(Param("src").Base(), GP64())
	masks, key0, key1 := Load(Param("masks"), GP64()), Load(Param("key0"), GP64()), Load(Param("key1"), GP64())
	i, start, size, second := zero(), GP64(), GP64(), GP64()
	JMP(LabelRef("test"))

	Label("loop")
	MOVL(Mem{Base: edges, Index: i, Scale: 8}, start.As32())
	MOVL(Mem{Base: edges, Index: i, Scale: 8, Disp: 4}, size.As32())
	SUBL(start.As32(), size.As32())
	CMPL(size.As32(), Imm(16))
	JHI(LabelRef("done"))
	ADDL(size.As32(), size.As32())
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
	JLT(LabelRef("loop"))

	Label("done")
	Store(i, ReturnIndex(0))
	RET()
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
