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
	// The index counts up to 0 from before the end, which spares a comparison.
	LEAQ(Mem{Base: xs, Index: n, Scale: 8}, xs)
	NOTQ(n)
	for pass := range lanes * 4 / width / group {
		at := func(base reg.Register, j int) Mem { return Mem{Base: base, Disp: (pass*group + j) * width} }
		var least, mul, add []reg.VecVirtual
		for j := range group {
			least, mul, add = append(least, vector()), append(mul, vector()), append(add, vector())
			move(at(a, j), mul[j])
			move(at(b, j), add[j])
			if width == 64 {
				VPBROADCASTD(splat(0xffffffff).AsX(), least[j])
			} else {
				VPCMPEQD(mul[j], mul[j], least[j])
			}
		}
		i, loop, test := GP64(), fmt.Sprint("loop", pass), fmt.Sprint("test", pass)
		MOVQ(n, i)
		JMP(LabelRef(test))
		Label(loop)
		x := vector()
		VPBROADCASTQ(Mem{Base: xs, Index: i, Scale: 8}, x)
		// Like instructions are spread more evenly over the CPU's ports if they stand together.
		for first := 0; first < group; first += 4 {
			hashes := []reg.VecVirtual{vector(), vector(), vector(), vector()}
			for j, h := range hashes {
				VPMULLD(x, mul[first+j], h)
			}
			for j, h := range hashes {
				VPADDD(h, add[first+j], h)
			}
			for j, h := range hashes {
				VPMINUD(h, least[first+j], least[first+j])
			}
		}
		Label(test)
		INCQ(i)
		JNZ(LabelRef(loop))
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
// along. It does four vectors at a time. AVX-512 does the rest under a mask, and AVX2 leaves
// that to the twin, with at least one shingle.
func shingles(name string, vector func() reg.VecVirtual) {
	begin(name, "func(tokens []uint64, width int, base, scrambler uint64) int")
	tokens, n := slice("tokens")
	width, base, i := Load(Param("width"), GP64()), Load(Param("base"), GP64()), zero()
	firstPower, scrambler := newFactor(base, vector), newFactor(Load(Param("scrambler"), GP64()), vector)
	size := int(firstPower.whole.Size())
	xor := VPXOR
	if size == 64 {
		xor = func(a, b, to Op) { VPXORQ(a, b, to) }
	}
	fold := func(x reg.VecVirtual) reg.VecVirtual {
		folded := vector()
		VPSRLQ(Imm(32), x, folded)
		xor(x, folded, folded)
		return folded
	}
	hash := func(label string, vectors int, load func(Mem) Op, store func(reg.VecVirtual, Mem)) {
		first, place, power, sums := GP64(), GP64(), GP64(), make([]productSum, vectors)
		LEAQ(Mem{Base: tokens, Index: i, Scale: 8}, first)
		LEAQ(Mem{Base: width, Disp: -2}, place)
		MOVQ(base, power)
		token := func(j, ahead int) Op { return load(Mem{Base: first, Index: place, Scale: 8, Disp: j*size + 8*ahead}) }
		for j := range sums {
			sums[j] = firstPower.times(token(j, 0))
			VPADDQ(token(j, 1), sums[j].sum, sums[j].sum)
		}
		JMP(LabelRef(label + "Test"))
		Label(label + "Token")
		IMULQ(base, power)
		f := newFactor(power, vector)
		for j, sum := range sums {
			sum.add(f.times(token(j, 0)))
		}
		Label(label + "Test")
		DECQ(place)
		JGE(LabelRef(label + "Token"))
		for j, sum := range sums {
			store(fold(scrambler.times(fold(sum.total())).total()), Mem{Base: first, Disp: j * size})
		}
		ADDQ(Imm(uint64(vectors*size/8)), i)
	}
	const vectors = 4
	last := GP64()
	SUBQ(width, n)
	LEAQ(Mem{Base: n, Disp: -vectors * size / 8}, last)

	Label("loop")
	CMPQ(i, last)
	JGT(LabelRef("rest"))
	hash("whole", vectors, func(m Mem) Op { return m }, func(v reg.VecVirtual, m Mem) {
		if size == 64 {
			VMOVDQU64(v, m)
		} else {
			VMOVDQU(v, m)
		}
	})
	JMP(LabelRef("loop"))

	Label("rest")
	if size == 64 {
		// The masks of four vectors follow each other in one.
		INCQ(n)
		masks := []reg.OpmaskVirtual{firstLanes(i, n)}
		for len(masks) < vectors {
			masks = append(masks, K())
			KSHIFTRQ(Imm(8), masks[len(masks)-2], masks[len(masks)-1])
		}
		hash("masked", vectors, func(m Mem) Op {
			v := ZMM()
			VMOVDQU64_Z(m, masks[m.Disp/size], v)
			return v
		}, func(v reg.VecVirtual, m Mem) { VMOVDQU64(v, masks[m.Disp/size], m) })
		MOVQ(n, i)
	}
	Store(i, ReturnIndex(0))
	VZEROUPPER()
	RET()
}
