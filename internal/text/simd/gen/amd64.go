package main

import (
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

func word(value uint64) reg.GPVirtual {
	r := GP64()
	MOVQ(U64(value), r)
	return r
}

// broadcast fills a vector with a 64-bit value.
func broadcast(r reg.Register, vector func() reg.VecVirtual) reg.VecVirtual {
	v := vector()
	if v.Size() == 64 {
		VPBROADCASTQ(r, v)
	} else {
		VMOVQ(r, v.AsX())
		VPBROADCASTQ(v.AsX(), v)
	}
	return v
}

func splatWord(value uint64, vector func() reg.VecVirtual) reg.VecVirtual {
	return broadcast(word(value), vector)
}

// changes turns a block's mask into the bits that differ from the bit before. carry holds
// the last bit of the block before.
func changes(mask, carry reg.GPVirtual) {
	before := GP64()
	LEAQ(Mem{Base: carry, Index: mask, Scale: 2}, before)
	MOVQ(mask, carry)
	SHRQ(Imm(63), carry)
	XORQ(before, mask)
}
