package simd

import (
	"encoding/binary"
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

// tokenMasks keeps the first n bytes of two words.
var tokenMasks = func() (masks [ShortToken + 1][2]uint64) {
	for n := range masks {
		masks[n] = [2]uint64{1<<(8*min(n, 8)) - 1, 1<<(8*max(n-8, 0)) - 1}
	}
	return masks
}()

// Each key holds a byte that UTF-8 never does, so no token can zero a factor.
const (
	tokenKey0 = 0x9e3779b9ff4a7c15
	tokenKey1 = 0xc2b2ae3d27d4ff4f
)

func hashTokensGo(dst []uint64, edges []uint32, src []byte) int {
	for i := range dst {
		start := int(edges[2*i])
		size := uint(edges[2*i+1]) - uint(start)
		if size > ShortToken {
			return i
		}
		token, mask := (*[ShortToken]byte)(src[start:start+ShortToken:start+ShortToken]), &tokenMasks[size]
		hi, lo := bits.Mul64(
			binary.LittleEndian.Uint64(token[:8])&mask[0]^tokenKey0,
			binary.LittleEndian.Uint64(token[8:])&mask[1]^tokenKey1)
		dst[i] = hi ^ lo
	}
	return len(dst)
}

// A shingle's hash is the polynomial of its tokens' at an odd base. A bijection then hides
// the linear relations among overlapping shingles.
const (
	shingleBase = 0xd1342543de82ef95
	scrambler   = 0xbf58476d1ce4e5b9
)

func scramble(x uint64) uint64 {
	x = (x ^ x>>32) * scrambler
	return x ^ x>>32
}

func shinglesGo(tokens []uint64, width int) {
	sum, leaving := uint64(0), uint64(1)
	for _, token := range tokens[:width] {
		sum, leaving = sum*shingleBase+token, leaving*shingleBase
	}
	entering := tokens[width:]
	shingles := tokens[:len(entering)]
	for i, token := range entering {
		change := token - shingles[i]*leaving
		shingles[i] = scramble(sum)
		sum = sum*shingleBase + change
	}
	tokens[len(entering)] = scramble(sum)
}

func indexAtMostGo(xs []uint64, limit uint64) int {
	i := 0
	for ; i+8 <= len(xs); i += 8 {
		x := (*[8]uint64)(xs[i : i+8])
		if x[0] <= limit || x[1] <= limit || x[2] <= limit || x[3] <= limit ||
			x[4] <= limit || x[5] <= limit || x[6] <= limit || x[7] <= limit {
			break
		}
	}
	for i < len(xs) && xs[i] > limit {
		i++
	}
	return i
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

// spread puts the four bits of a value sixteen places apart.
var spread = func() (table [16]uint64) {
	for v := range uint64(len(table)) {
		table[v] = v&1 | v&2<<15 | v&4<<30 | v&8<<45
	}
	return table
}()

func planesGo(dst *[Lanes / 2]byte, values *[Lanes]uint32, factor uint32) {
	for i := 0; i < Lanes; i += 16 {
		var sixteen uint64
		for j, value := range values[i : i+16] {
			sixteen |= spread[value*factor>>28] << (j & 15)
		}
		for plane := range 4 {
			binary.LittleEndian.PutUint16(dst[Lanes/8*plane+i/8:], uint16(sixteen>>(16*plane)))
		}
	}
}

func widenGo(dst []byte, edges []uint32, src []byte) int {
	for i := range len(dst) / ShortToken {
		start, size := edges[2*i], edges[2*i+1]-edges[2*i]
		if size > ShortToken {
			return i
		}
		binary.LittleEndian.PutUint64(dst[i*ShortToken:], binary.LittleEndian.Uint64(src[start:])&tokenMasks[size][0])
		binary.LittleEndian.PutUint64(dst[i*ShortToken+8:], binary.LittleEndian.Uint64(src[start+8:])&tokenMasks[size][1])
	}
	return len(dst) / ShortToken
}
