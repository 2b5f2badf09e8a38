// Package gunzip reads gzip (RFC 1952). Most crawls come in it, a job reads its input twice,
// and the libraries' decoders, which take a byte at a time, were most of such a job.
package gunzip

import (
	"encoding/binary"
	"errors"
	"io"
	"sync"

	"github.com/minwise/minwise/internal/checksum"
)

const (
	inputSize = 64 << 10
	// lookahead covers the longest block header, so that only the input's end can cut one.
	lookahead  = 1 << 10
	history    = MaxDistance
	outputSize = history + 128<<10
	// outputSlack holds a last match, and what its copy writes past it.
	outputSlack = 512
)

// magic starts a member.
const magic = "\x1f\x8b\x08"

// ErrTrailing means that whole members were followed by something else.
var ErrTrailing = errors.New("bytes that are not gzip follow the end of its gzip data")

var (
	errHeader   = errors.New("gzip: invalid header")
	errChecksum = errors.New("gzip: invalid checksum")
	errDamaged  = errors.New("gzip: invalid compressed data")
)

// A Reader yields the content of all the members of a gzip stream, up to the first fault.
type Reader struct {
	// ByMember makes Read end with each member, until NextMember is called.
	ByMember bool

	source    io.Reader
	sourceErr error
	// The input is in[:filled], of which bit have been used. Zeros follow the last of it.
	bit, filled int
	// These are offsets in the stream, of in and of the current member.
	inOffset, memberOffset int64

	// The output is out[:written]. The other three say how much of it Read has given, how
	// much the checksum covers, and where the member starts.
	written, given, summed, start int
	sum, size                     uint32

	step      func(*Reader) error // the next part of the stream
	err       error
	lastBlock bool
	stored    int // bytes left in a block that is not compressed
	codes     *codes

	trace *Trace

	*buffers
}

type buffers struct {
	// tokens takes those of the output, if it is not nil. traced counts them.
	tokens *[outputSize + outputSlack]Token
	traced int

	in      [inputSize + lookahead]byte
	out     [outputSize + outputSlack]byte
	dynamic codes
}

var spareBuffers = sync.Pool{New: func() any { return new(buffers) }}

var spareTokens = sync.Pool{New: func() any { return new([outputSize + outputSlack]Token) }}

// NewReader returns a Reader that reads ahead in source.
func NewReader(source io.Reader) *Reader {
	return &Reader{source: source, step: (*Reader).header, buffers: spareBuffers.Get().(*buffers)}
}

// StartTrace must come before the first Read. needed returns the first offset in the content that the
// Trace may still be asked for.
func (r *Reader) StartTrace(needed func() int64) *Trace {
	r.trace, r.tokens = &Trace{needed: needed}, spareTokens.Get().(*[outputSize + outputSlack]Token)
	return r.trace
}

// Close frees the Reader, which must not be used again.
func (r *Reader) Close() error {
	if r.buffers != nil {
		if r.tokens != nil {
			spareTokens.Put(r.tokens)
		}
		r.tokens = nil
		spareBuffers.Put(r.buffers)
		r.buffers = nil
	}
	return nil
}

func (r *Reader) Read(p []byte) (int, error) {
	ready, err := r.Peek()
	if len(ready) == 0 {
		return 0, err
	}
	n := copy(p, ready)
	r.given += n
	return n, nil
}

// Peek returns the next bytes without consuming them, and the error that follows them, if that is known.
func (r *Reader) Peek() ([]byte, error) {
	if r.given == r.written && r.err == nil {
		if gone := r.written - history; gone > 0 {
			r.written, r.start = copy(r.out[:], r.out[gone:r.written]), max(r.start-gone, 0)
			r.given, r.summed = r.written, r.written
		}
		r.traced = 0
		for r.err == nil && r.written < outputSize {
			r.err = r.advance()
		}
		r.addToSum()
		if r.trace != nil {
			r.trace.add(r.tokens[:r.traced], r.written-r.given)
		}
	}
	return r.out[r.given:r.written], r.err
}

// NextMember goes on after Read has given io.EOF under ByMember. It returns io.EOF at the end of the stream.
func (r *Reader) NextMember() error {
	r.written, r.given, r.summed = 0, 0, 0
	r.err = r.findMember()
	r.step = (*Reader).header
	return r.err
}

// MemberOffset returns where in the stream the current member starts, or what should be one.
func (r *Reader) MemberOffset() int64 { return r.memberOffset }

// advance takes one step, and takes it back if it ran past the end of the input.
func (r *Reader) advance() error {
	r.fill()
	before, tracedBefore := r.written, r.traced
	err := r.step(r)
	if r.bit > 8*r.filled {
		r.written, r.traced, err = before, tracedBefore, r.sourceErr
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
	}
	return err
}

// fill makes the input hold lookahead unused bytes, or all that are left.
func (r *Reader) fill() {
	if used := r.bit / 8; r.filled-used < lookahead && r.sourceErr == nil {
		r.inOffset += int64(used)
		r.filled, r.bit = copy(r.in[:], r.in[used:r.filled]), r.bit%8
		for r.filled < lookahead && r.sourceErr == nil {
			var n int
			n, r.sourceErr = r.source.Read(r.in[r.filled:inputSize])
			r.filled += n
		}
		clear(r.in[r.filled:][:lookahead])
	}
}

// peek returns at least the next 57 bits.
func (r *Reader) peek() uint64 { return binary.LittleEndian.Uint64(r.in[r.bit/8:]) >> (r.bit % 8) }

func (r *Reader) take(bits int) int {
	value := r.peek() & (1<<bits - 1)
	r.bit += bits
	return int(value)
}

func (r *Reader) skipToByte() { r.bit = (r.bit + 7) &^ 7 }

func (r *Reader) addToSum() {
	r.sum = checksum.UpdateIEEE(r.sum, r.out[r.summed:r.written])
	r.size, r.summed = r.size+uint32(r.written-r.summed), r.written
}

// The flags of a member's header.
const (
	hasHeaderSum = 2 << iota
	hasExtra
	hasName
	hasComment
)

func (r *Reader) header() error {
	var sum uint32
	// next gives zeros past the end of the input, which advance then notices.
	next := func(size int) (value int) {
		for i := 0; i < size && r.bit <= 8*r.filled; i++ {
			r.fill()
			sum = checksum.UpdateIEEE(sum, r.in[r.bit/8:][:1])
			value |= r.take(8) << (8 * i)
		}
		return value
	}
	const magic, deflate = 0x8b1f, 8
	start := next(2)
	if start != magic {
		return errHeader
	}
	method := next(1)
	if method != deflate {
		return errHeader
	}
	flags := next(1)
	next(6) // the time, the level and the system
	if flags&hasExtra != 0 {
		next(next(2))
	}
	for _, text := range []int{hasName, hasComment} {
		for more := flags&text != 0; more; {
			more = next(1) != 0
		}
	}
	if flags&hasHeaderSum != 0 {
		want := int(uint16(sum))
		got := next(2)
		if got != want {
			return errHeader
		}
	}
	r.start, r.sum, r.size, r.step = r.written, 0, 0, (*Reader).blockHeader
	return nil
}

func (r *Reader) trailer() error {
	r.skipToByte()
	r.addToSum()
	want := uint64(r.size)<<32 | uint64(r.sum)
	got := r.peek()
	r.bit += 64
	if got != want {
		return errChecksum
	}
	r.step = (*Reader).nextMember
	if r.ByMember {
		return io.EOF
	}
	return nil
}

func (r *Reader) nextMember() error {
	r.step = (*Reader).header
	return r.findMember()
}

// findMember passes over the zeros with which tapes and some writers pad a member.
func (r *Reader) findMember() error {
	r.fill()
	for r.bit < 8*r.filled && r.in[r.bit/8] == 0 {
		r.bit += 8
		r.fill()
	}
	r.memberOffset = r.inOffset + int64(r.bit/8)
	next := r.in[r.bit/8 : min(r.filled, r.bit/8+len(magic))]
	switch {
	case len(next) == 0:
		return r.sourceErr
	case string(next) != magic[:len(next)]:
		return ErrTrailing
	}
	return nil
}
