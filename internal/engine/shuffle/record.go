// Package shuffle moves records between tasks in bounded memory. A task adds
// records to the sections of one file; a task of a later stage reads its section
// from every such file, and sorts what it gets. Both sides spill to local disk.
//
// A record is bytes, and records sort as bytes.
package shuffle

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/minwise/minwise/internal/memory"
)

// A Record is built by appending fields.
type Record []byte

// Uint appends x in one to nine bytes, so that records sort by it.
func (r Record) Uint(x uint64) Record {
	if x < 0x80 {
		return append(r, byte(x))
	}
	// As in UTF-8, leading ones count the bytes that follow.
	extra := (bits.Len64(x) - 1) / 7
	if extra >= 8 {
		return binary.BigEndian.AppendUint64(append(r, 0xff), x)
	}
	word := x<<(56-8*extra) | ^(math.MaxUint64 >> extra)
	return binary.BigEndian.AppendUint64(r, word)[:len(r)+1+extra]
}

// Int appends a number that is not negative.
func (r Record) Int(x int64) Record { return r.Uint(uint64(x)) }

// Fixed appends the low size bytes of x.
func (r Record) Fixed(x uint64, size int) Record {
	return binary.BigEndian.AppendUint64(r, x<<(64-8*size))[:len(r)+size]
}

// Bool appends b, so that false sorts first.
func (r Record) Bool(b bool) Record {
	if b {
		return append(r, 1)
	}
	return append(r, 0)
}

// Float appends x.
func (r Record) Float(x float64) Record { return r.Fixed(math.Float64bits(x), 8) }

// Bytes appends b with its length.
func (r Record) Bytes(b []byte) Record { return append(r.Uint(uint64(len(b))), b...) }

// Text appends s with its length.
func (r Record) Text(s string) Record { return append(r.Uint(uint64(len(s))), s...) }

// Fields takes a Record apart, in the order in which it was built. Checksums guard
// stored records, so a read past the end is a bug, and panics.
type Fields []byte

// uintSize returns the size of a Uint field from its first byte.
func uintSize(first byte) int { return int(uintSizes[first]) }

var uintSizes = func() (sizes [256]uint8) {
	for first := range sizes {
		sizes[first] = uint8(1 + bits.LeadingZeros8(^uint8(first)))
	}
	return sizes
}()

// Uint takes a field written by Record.Uint.
func (f *Fields) Uint() uint64 {
	b := *f
	if b[0] < 0x80 {
		*f = b[1:]
		return uint64(b[0])
	}
	size := uintSize(b[0])
	*f = b[size:]
	// Whatever follows in the buffer is shifted out, so the usual case has no loop.
	if size <= 8 && cap(b) >= 8 {
		return binary.BigEndian.Uint64(b[:8]) << (size & 63) >> ((64 - 7*size) & 63)
	}
	x := uint64(b[0] & (0xff >> size))
	for _, next := range b[1:size] {
		x = x<<8 | uint64(next)
	}
	return x
}

// Uints fills a list with fields written by Record.Uint, faster than a call for each.
func (f *Fields) Uints(to []uint64) {
	b, at := *f, 0
	for i := range to {
		switch first := b[at]; {
		case first < 0x80:
			to[i] = uint64(first)
			at++
		case first < 0xff && at+8 <= cap(b):
			size := uintSize(first)
			to[i] = binary.BigEndian.Uint64(b[at:at+8]) << (size & 63) >> ((64 - 7*size) & 63)
			at += size
		default:
			rest := b[at:]
			to[i] = rest.Uint()
			at = len(b) - len(rest)
		}
	}
	*f = b[at:]
}

// Int takes a field written by Record.Int.
func (f *Fields) Int() int64 { return int64(f.Uint()) }

// Ints is Uints for fields written by Record.Int.
func (f *Fields) Ints(to []int64) { f.Uints(memory.View[uint64](memory.Bytes(to))) }

// Fixed takes a field written by Record.Fixed.
func (f *Fields) Fixed(size int) (x uint64) {
	taken := f.Take(size)
	if cap(taken) >= 8 {
		return binary.BigEndian.Uint64(taken[:8]) >> ((64 - 8*size) & 63)
	}
	for _, b := range taken {
		x = x<<8 | uint64(b)
	}
	return x
}

// Bool takes a field written by Record.Bool.
func (f *Fields) Bool() bool { return f.Take(1)[0] != 0 }

// Rest takes all that is left.
func (f *Fields) Rest() []byte { return f.Take(len(*f)) }

// Float takes a field written by Record.Float.
func (f *Fields) Float() float64 { return math.Float64frombits(binary.BigEndian.Uint64(f.Take(8))) }

// Bytes takes a field written by Record.Bytes or Record.Text.
func (f *Fields) Bytes() []byte { return f.Take(int(f.Uint())) }

// Take takes the next n bytes.
func (f *Fields) Take(n int) []byte {
	b := (*f)[:n:len(*f)]
	*f = (*f)[n:]
	return b
}
