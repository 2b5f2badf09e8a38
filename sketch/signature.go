package sketch

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// The body of a signature set is the sample's bound as a uint64, the width of a
// signature as a byte, and the sorted signatures' gaps in a Rice code: the high part
// of a gap in unary, then its low bits.
var signatureEnvelope = envelope{"mwsg", 1, "signature set"}

// AppendSignatures appends a smaller encoding of the summary to dst, which serves
// [SignatureIntersection] but cannot be merged. Each hash becomes a signature of
// ⌈log₂(2k²/delta)⌉ bits, 64 at most, and is stored in about log₂(k/delta)+3 bits
// (Pagh, Stöckel and Woodruff, section 5.2). A collision then changes an estimate
// with probability about delta/2 or less, for any number of sets.
//
// It panics unless 0 < delta < 1, or if b is the zero value.
func (b *BottomK) AppendSignatures(dst []byte, delta float64) []byte {
	if !(delta > 0 && delta < 1) || b.k == 0 {
		panic(fmt.Sprintf("sketch: signatures need a summary and a delta between 0 and 1, not k = %d and %v", b.k, delta))
	}
	width := 1
	for width < 64 && math.Ldexp(delta, width) < 2*float64(b.k)*float64(b.k) {
		width++
	}
	s := b.sample()
	for i, x := range s.values {
		s.values[i] = x * golden >> (64 - width)
	}
	signatures := NewSet(s.values)

	start := len(dst)
	dst = signatureEnvelope.appendHeader(dst, b.k, len(signatures))
	w := bitWriter{bytes: append(binary.LittleEndian.AppendUint64(dst, s.bound), byte(width))}
	low, previous := riceBits(width, len(signatures)), uint64(0)
	for _, signature := range signatures {
		gap := signature - previous
		for range gap >> low {
			w.write(0, 1)
		}
		w.write(1, 1)
		w.write(gap, low)
		previous = signature
	}
	return seal(w.bytes, start)
}

// SignatureIntersection is [Intersection] over the output of AppendSignatures for
// summaries of one k and delta.
func SignatureIntersection(encoded ...[]byte) (Estimate, error) {
	samples := make([]sample, len(encoded))
	var first signatureShape
	for i, data := range encoded {
		s, shape, err := decodeSignatures(data)
		if err != nil {
			return Estimate{}, fmt.Errorf("reading set %d: %w", i+1, err)
		}
		if i == 0 {
			first = shape
		}
		if shape != first {
			return Estimate{}, fmt.Errorf("set %d has %d-bit signatures for k = %d, but set 1 has %d-bit ones for k = %d",
				i+1, shape.width, shape.k, first.width, first.k)
		}
		samples[i] = s
	}
	return intersect(samples), nil
}

type signatureShape struct{ k, width int }

// riceBits returns the number of low bits for count signatures of this width: the
// logarithm of the mean gap, rounded down.
func riceBits(width, count int) int { return max(0, width-bits.Len(uint(count))) }

func decodeSignatures(data []byte) (sample, signatureShape, error) {
	k, count, body, err := signatureEnvelope.open(data)
	if err != nil {
		return sample{}, signatureShape{}, err
	}
	if len(body) < 9 || body[8] < 1 || body[8] > 64 || count > k {
		return sample{}, signatureShape{}, signatureEnvelope.damaged("its sizes are out of range")
	}
	width, r := int(body[8]), bitReader{bytes: body[9:]}
	s := sample{bound: binary.LittleEndian.Uint64(body)}
	s.values = slices.Grow(s.values, min(count, 8*len(body)))
	low, previous, largest := riceBits(width, count), uint64(0), ^uint64(0)>>(64-width)
	for i := range count {
		var high uint64
		for r.read(1) == 0 && !r.overrun() {
			high++
		}
		gap := high<<low | r.read(low)
		if r.overrun() || high > largest>>low || gap > largest-previous || gap == 0 && i > 0 {
			return sample{}, signatureShape{}, signatureEnvelope.damaged("its signatures do not decode")
		}
		previous += gap
		s.values = append(s.values, previous)
	}
	if (r.position+7)/8 != len(r.bytes) {
		return sample{}, signatureShape{}, signatureEnvelope.damaged("its length does not match its count")
	}
	return s, signatureShape{k, width}, nil
}

// A bitWriter appends bits to whole bytes, least significant first.
type bitWriter struct {
	bytes   []byte
	written int
}

func (w *bitWriter) write(value uint64, n int) {
	for i := range n {
		if w.written%8 == 0 {
			w.bytes = append(w.bytes, 0)
		}
		w.bytes[len(w.bytes)-1] |= byte(value>>i&1) << (w.written % 8)
		w.written++
	}
}

// A bitReader reads what a bitWriter wrote, and zeros after that.
type bitReader struct {
	bytes    []byte
	position int
}

func (r *bitReader) read(n int) (value uint64) {
	for i := range n {
		if at := r.position / 8; at < len(r.bytes) {
			value |= uint64(r.bytes[at]>>(r.position%8)&1) << i
		}
		r.position++
	}
	return value
}

func (r *bitReader) overrun() bool { return r.position > 8*len(r.bytes) }
