package simd

import (
	"math"
	"math/bits"
)

func minHashGo(dst, a, b *[Lanes]uint32, xs []uint64) {
	for i := 0; i < Lanes; i += 2 {
		a0, a1, b0, b1 := a[i], a[i+1], b[i], b[i+1]
		m0, m1 := uint32(math.MaxUint32), uint32(math.MaxUint32)
		for _, x := range xs {
			m0 = min(m0, a0*uint32(x)+b0)
			m1 = min(m1, a1*uint32(x>>32)+b1)
		}
		dst[i], dst[i+1] = m0, m1
	}
}

var folded = func() (table [128]byte) {
	for c := byte('0'); c <= '9'; c++ {
		table[c] = c
	}
	for c := byte('a'); c <= 'z'; c++ {
		table[c], table[c-'a'+'A'] = c, c
	}
	return table
}()

func foldASCIIGo(dst, src []byte) int {
	dst = dst[:len(src)]
	for i, c := range src {
		if c >= 0x80 {
			return i
		}
		dst[i] = folded[c]
	}
	return len(src)
}

func edgesGo(dst []uint32, src []byte) int {
	n, inside := 0, 0
	for i, c := range src {
		now := (int(c) + 0xff) >> 8
		dst[n] = uint32(i)
		n += now ^ inside
		inside = now
	}
	return n
}

// unescaped maps the letter of a two-byte JSON escape to its meaning.
var unescaped = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

func unquoteGo(dst, src []byte) (written, read int) {
	for read < len(src) {
		c := src[read]
		if c == '"' || c < ' ' {
			break
		}
		if c == '\\' {
			if read+1 == len(src) || unescaped[src[read+1]] == 0 {
				break
			}
			read++
			c = unescaped[src[read]]
		}
		dst[written] = c
		written++
		read++
	}
	return written, read
}

func distanceGo(a, b []uint64) int {
	n := 0
	for i, x := range a {
		n += bits.OnesCount64(x ^ b[i])
	}
	return n
}
