//go:build !purego

package simd

import "golang.org/x/sys/cpu"

func vectorised() []Kernels {
	x := &cpu.X86
	if !x.HasAVX2 || !x.HasBMI1 || !x.HasBMI2 || !x.HasPOPCNT {
		return nil
	}
	avx2 := Kernels{
		Name:    "avx2",
		MinHash: minHashAVX2,
		FoldASCII: func(dst, src []byte) int {
			if len(src) < 32 {
				return foldASCIIGo(dst, src)
			}
			return foldASCIIAVX2(dst[:len(src)], src)
		},
		Edges:      func(dst []uint32, src []byte) int { return edgesAVX2(dst[:len(src)], src, &bitPlaces) },
		HashTokens: hashEachToken,
		Widen:      widenEachToken,
		Shingles:   shinglesWith(shinglesAVX2, 9),
		IndexAtMost: func(xs []uint64, limit uint64) int {
			n := skipAboveAVX2(xs, limit)
			return n + indexAtMostGo(xs[n:], limit)
		},
		Unquote:  unquoteWith(unquoteAVX2),
		Distance: func(a, b []uint64) int { return distanceAVX2(a, b[:len(a)]) },
		Planes:   planesAVX2,
	}
	if !x.HasAVX512F || !x.HasAVX512DQ || !x.HasAVX512VL || !x.HasAVX512BW {
		return []Kernels{avx2}
	}
	avx512 := avx2
	avx512.Name, avx512.MinHash = "avx512", minHashAVX512
	avx512.Shingles, avx512.IndexAtMost = shinglesWith(shinglesAVX512, 20), indexAtMostAVX512
	if x.HasAVX512VBMI && x.HasAVX512VBMI2 {
		avx512.FoldASCII = func(dst, src []byte) int { return foldASCIIAVX512(dst[:len(src)], src, &folded) }
		avx512.Edges = func(dst []uint32, src []byte) int { return edgesAVX512(dst[:len(src)], src) }
		avx512.Unquote = unquoteWith(unquoteAVX512)
		avx512.HashTokens = func(dst []uint64, edges []uint32, src []byte) int {
			return hashTokensAVX512(dst, edges[:2*len(dst)], src, tokenKey0, tokenKey1)
		}
	}
	return []Kernels{avx512, avx2}
}

// bitPlaces lists the places of each byte's ones.
var bitPlaces = func() (table [256][8]uint32) {
	for b := range table {
		places := table[b][:0]
		for place := range uint32(8) {
			if b>>place&1 == 1 {
				places = append(places, place)
			}
		}
	}
	return table
}()

func hashEachToken(dst []uint64, edges []uint32, src []byte) int {
	return hashTokensAVX2(dst, edges[:2*len(dst)], src, &tokenMasks, tokenKey0, tokenKey1)
}

func widenEachToken(dst []byte, edges []uint32, src []byte) int {
	return widenAMD64(dst, edges[:2*(len(dst)/ShortToken)], src, &tokenMasks)
}

// shinglesWith uses a kernel whose cost grows with the width, up to the widest at which it
// beats the twin.
func shinglesWith(kernel func([]uint64, int, uint64, uint64) int, widest int) func([]uint64, int) {
	return func(tokens []uint64, width int) {
		if width >= 2 && width <= widest {
			tokens = tokens[kernel(tokens, width, shingleBase, scrambler):]
		}
		if len(tokens) >= width {
			shinglesGo(tokens, width)
		}
	}
}

func unquoteWith(kernel func(dst, src []byte, unescaped *[256]byte) (int, int)) func(dst, src []byte) (int, int) {
	return func(dst, src []byte) (written, read int) {
		written, read = kernel(dst[:len(src)], src, &unescaped)
		if read < len(src) && src[read] == '"' {
			return written, read
		}
		w, r := unquoteGo(dst[written:], src[read:])
		return written + w, read + r
	}
}
