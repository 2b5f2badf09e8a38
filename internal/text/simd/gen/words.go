package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"
)

// The kernels here work on hashes, and come in both widths.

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

// A productSum adds up products in each 64-bit lane. AVX2 has to put those together from
// 32-bit ones, and gathers the two that span the halves apart, in cross.
type productSum struct{ sum, cross reg.VecVirtual }

// A factor is one number in every lane, and for AVX2 also with its halves swapped.
type factor struct{ whole, swapped reg.VecVirtual }

func newFactor(r reg.Register, vector func() reg.VecVirtual) factor {
	f := factor{whole: broadcast(r, vector)}
	if f.whole.Size() < 64 {
		f.swapped = vector()
		VPSHUFD(Imm(0xb1), f.whole, f.swapped)
	}
	return f
}

func (f factor) times(x Op) productSum {
	if f.swapped == nil {
		p := productSum{sum: ZMM()}
		VPMULLQ(x, f.whole, p.sum)
		return p
	}
	p := productSum{YMM(), YMM()}
	VPMULUDQ(x, f.whole, p.sum)
	VPMULLD(x, f.swapped, p.cross)
	return p
}

func (p productSum) add(other productSum) {
	VPADDQ(other.sum, p.sum, p.sum)
	if p.cross != nil {
		VPADDD(other.cross, p.cross, p.cross)
	}
}

func (p productSum) total() reg.VecVirtual {
	if p.cross != nil {
		upper := YMM()
		VPSRLQ(Imm(32), p.cross, upper)
		VPADDD(upper, p.cross, upper)
		VPSLLQ(Imm(32), upper, upper)
		VPADDQ(upper, p.sum, p.sum)
	}
	return p.sum
}

// shingles hashes each shingle of two or more tokens anew, where its twin rolls one hash
// along. It does four vectors at a time, and leaves at least one shingle to that twin.
func shingles(name string, vector func() reg.VecVirtual) {
	begin(name, "func(tokens []uint64, width int, base, scrambler uint64) int")
	tokens, n := slice("tokens")
	width, base, i := Load(Param("width"), GP64()), Load(Param("base"), GP64()), zero()
	firstPower, scrambler := newFactor(base, vector), newFactor(Load(Param("scrambler"), GP64()), vector)
	var sums [4]productSum
	size := int(firstPower.whole.Size())
	move, xor := VMOVDQU, VPXOR
	if size == 64 {
		move, xor = func(from, to Op) { VMOVDQU64(from, to) }, func(a, b, to Op) { VPXORQ(a, b, to) }
	}
	fold := func(x reg.VecVirtual) reg.VecVirtual {
		folded := vector()
		VPSRLQ(Imm(32), x, folded)
		xor(x, folded, folded)
		return folded
	}
	SUBQ(width, n)
	SUBQ(Imm(uint64(len(sums)*size/8)), n)

	Label("loop")
	CMPQ(i, n)
	JGT(LabelRef("done"))
	first, place, power := GP64(), GP64(), GP64()
	LEAQ(Mem{Base: tokens, Index: i, Scale: 8}, first)
	LEAQ(Mem{Base: width, Disp: -2}, place)
	MOVQ(base, power)
	token := func(j, ahead int) Mem { return Mem{Base: first, Index: place, Scale: 8, Disp: j*size + 8*ahead} }
	for j := range sums {
		sums[j] = firstPower.times(token(j, 0))
		VPADDQ(token(j, 1), sums[j].sum, sums[j].sum)
	}
	JMP(LabelRef("test"))
	Label("token")
	IMULQ(base, power)
	f := newFactor(power, vector)
	for j, sum := range sums {
		sum.add(f.times(token(j, 0)))
	}
	Label("test")
	DECQ(place)
	JGE(LabelRef("token"))
	for j, sum := range sums {
		move(fold(scrambler.times(fold(sum.total())).total()), Mem{Base: first, Disp: j * size})
	}
	ADDQ(Imm(uint64(len(sums)*size/8)), i)
	JMP(LabelRef("loop"))

	Label("done")
	Store(i, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

// skipAbove passes over hashes whose upper halves are above the limit's, four vectors at a
// time. Its twin decides from where it stops.
func skipAbove(name string, vector func() reg.VecVirtual) {
	begin(name, "func(xs []uint64, limit uint64) int")
	xs, n := slice("xs")
	limit, least, i, found := broadcast(Load(Param("limit"), GP64()), vector), vector(), zero(), GP64()
	size := int(least.Size())
	SUBQ(Imm(uint64(4*size/8)), n)

	Label("loop")
	CMPQ(i, n)
	JGT(LabelRef("done"))
	at := func(j int) Mem { return Mem{Base: xs, Index: i, Scale: 8, Disp: j * size} }
	if size == 64 {
		VMOVDQU64(at(0), least)
	} else {
		VMOVDQU(at(0), least)
	}
	for j := range 3 {
		VPMINUD(at(j+1), least, least)
	}
	if size == 64 {
		k := K()
		VPCMPUD(atMost, limit, least, k)
		KMOVW(k, found.As32())
	} else {
		VPMAXUD(limit, least, least)
		VPCMPEQD(limit, least, least)
		VMOVMSKPS(least, found.As32())
	}
	TESTL(U32(0xaaaa), found.As32())
	JNZ(LabelRef("done"))
	ADDQ(Imm(uint64(4*size/8)), i)
	JMP(LabelRef("loop"))

	Label("done")
	Store(i, ReturnIndex(0))
	VZEROUPPER()
	RET()
}
