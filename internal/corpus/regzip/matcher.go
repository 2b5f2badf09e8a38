package regzip

import (
	"encoding/binary"
	"math/bits"

	"github.com/minwise/minwise/internal/corpus/gunzip"
)

// A matcher finds matches where there is no hint. It indexes the buffer only when it is asked, so it
// costs nothing while the hints hold.
type matcher struct {
	// The tables hold the last place of each hash of four bytes and of eight. A place counts from the first
	// byte that was ever written, modulo 2^16. An old one is harmless, since the bytes are compared.
	short, long [1 << hashBits]uint16
	// origin is the place of the buffer's start, and indexed is the first byte that is not in the tables.
	origin  uint16
	indexed int
}

const (
	hashBits = 15
	// matcherPadding is how far past the end of the buffer a matcher may load.
	matcherPadding = 8
	// goodMatch is long enough not to look for a better one at the next byte.
	goodMatch = 16
	// After a longGap without a search, only some of its places are indexed.
	longGap, sparseStep = 64, 3
)

func shortHash(word uint64) uint32 { return uint32(word) * 0x9e3779b1 >> (32 - hashBits) }

func longHash(word uint64) uint64 { return word * 0x9e3779b97f4a7c15 >> (64 - hashBits) }

func wordAt(buffer []byte, at int) uint64 { return binary.LittleEndian.Uint64(buffer[at : at+8]) }

// slide says that so many bytes have left the start of the buffer.
func (m *matcher) slide(gone int) {
	m.origin += uint16(gone)
	m.indexed = max(m.indexed-gone, 0)
}

// index adds the places before end, which must have eight bytes after them.
func (m *matcher) index(buffer []byte, end int) {
	at, step := max(m.indexed, end-gunzip.MaxDistance), 1
	if end-at > longGap {
		step = sparseStep
	}
	for ; at < end; at += step {
		word, place := wordAt(buffer, at), m.origin+uint16(at)
		m.short[shortHash(word)], m.long[longHash(word)] = place, place
	}
	m.indexed = max(m.indexed, end)
}

// find returns the token for the bytes from a place on.
func (m *matcher) find(buffer []byte, at int) token {
	literal := token(buffer[at])
	if at+9 > len(buffer) {
		return literal
	}
	m.index(buffer, at)
	word := wordAt(buffer, at)
	size, distance := m.try(buffer, at, m.long[longHash(word)])
	if size < 8 {
		size, distance = m.try(buffer, at, m.short[shortHash(word)])
	}
	if size < 4 {
		return literal
	}
	if size < goodMatch {
		if next, _ := m.try(buffer, at+1, m.long[longHash(wordAt(buffer, at+1))]); next > size+1 {
			return literal
		}
	}
	return gunzip.Match(size, distance)
}

// try returns the match with an earlier place.
func (m *matcher) try(buffer []byte, at int, place uint16) (size, distance int) {
	distance = int(m.origin + uint16(at) - place)
	if distance == 0 || distance > min(at, gunzip.MaxDistance) {
		return 0, 0
	}
	limit := min(len(buffer)-at, gunzip.MaxMatch)
	for ; size < limit; size += 8 {
		if differ := wordAt(buffer, at+size) ^ wordAt(buffer, at+size-distance); differ != 0 {
			size += bits.TrailingZeros64(differ) / 8
			break
		}
	}
	return min(size, limit), distance
}
