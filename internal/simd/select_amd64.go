//go:build !purego

package simd

import "golang.org/x/sys/cpu"

func vectorised() []Kernels {
	if x := &cpu.X86; !x.HasAVX2 || !x.HasBMI1 || !x.HasBMI2 || !x.HasPOPCNT {
		return nil
	}
	avx2 := Kernels{
		Name:    "avx2",
		MinHash: minHashAVX2,
		FoldASCII: func(dst, src []byte) int {
			n := foldASCIIAVX2(dst[:len(src)], src)
			return n + foldASCIIGo(dst[n:], src[n:])
		},
		Edges: func(dst []uint32, src []byte) int { return edgesAVX2(dst[:len(src)+EdgeSlack], src) },
		HashTokens: func(dst []uint64, edges []uint32, src []byte) int {
			return hashTokensAMD64(dst, edges[:2*len(dst)], src, &tokenMasks, tokenKey0, tokenKey1)
		},
		Unquote: func(dst, src []byte) (written, read int) {
			written, read = unquoteAVX2(dst[:len(src)], src, &unescaped)
			w, r := unquoteGo(dst[written:], src[read:])
			return written + w, read + r
		},
		Distance: func(a, b []uint64) int { return distanceAVX2(a, b[:len(a)]) },
	}
	if !cpu.X86.HasAVX512F {
		return []Kernels{avx2}
	}
	// The byte kernels wait on branches, not on width, so only MinHash gains.
	avx512 := avx2
	avx512.Name, avx512.MinHash = "avx512", minHashAVX512
	return []Kernels{avx512, avx2}
}
