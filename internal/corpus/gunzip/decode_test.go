package gunzip

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

// randomLengths returns those of a complete code, by splitting random leaves of its tree.
func randomLengths(rng *rand.Rand, symbols int) []uint8 {
	lengths := []uint8{1, 1}
	for range rng.IntN(symbols - 1) {
		// Splitting the last leaf again makes long codes.
		if i := max(rng.IntN(len(lengths)), rng.IntN(2)*(len(lengths)-1)); lengths[i] < longestCode {
			lengths[i]++
			lengths = append(lengths, lengths[i])
		}
	}
	lengths = append(lengths, make([]uint8, symbols-len(lengths))...)
	rng.Shuffle(symbols, func(i, j int) { lengths[i], lengths[j] = lengths[j], lengths[i] })
	return lengths
}

func TestDecodeEqualsItsPlainTwinOnNoise(t *testing.T) {
	noise := rand.NewChaCha8([32]byte{1})
	rng, fast, plain := rand.New(noise), new(buffers), new(buffers)
	_, _ = noise.Read(fast.in[:])
	_, _ = noise.Read(fast.out[:])
	fastTokens, plainTokens := new([outputSize + outputSlack]Token), new([outputSize + outputSlack]Token)
	for round := range 1500 {
		if !fast.dynamic.build(randomLengths(rng, 288), randomLengths(rng, 32)) {
			t.Fatal("a complete code was refused")
		}
		*plain = *fast
		fast.tokens, plain.tokens, fast.traced, plain.traced = nil, nil, 0, 0
		if round%2 == 1 {
			fast.tokens, plain.tokens = fastTokens, plainTokens
		}
		bit, limit := rng.IntN(8*inputSize), rng.IntN(inputSize-inputMargin)
		written := rng.IntN(outputSize)
		start := rng.IntN(written + 1)
		gotBit, gotWritten, gotStop := decode(fast, &fast.dynamic, bit, limit, start, written)
		wantBit, wantWritten, wantStop := decodePlain(plain, &plain.dynamic, bit, limit, start, written)
		if gotBit != wantBit || gotWritten != wantWritten || gotStop != wantStop {
			t.Fatalf("round %d ended at bit %d and byte %d with %x, want %d, %d and %x", round, gotBit, gotWritten, gotStop, wantBit, wantWritten, wantStop)
		}
		if !bytes.Equal(fast.out[:gotWritten], plain.out[:gotWritten]) || fast.dynamic != plain.dynamic {
			t.Fatalf("round %d gave other bytes, or wrote past its buffer", round)
		}
		if !slices.Equal(fastTokens[:fast.traced], plainTokens[:plain.traced]) {
			t.Fatalf("round %d gave other tokens", round)
		}
	}
}
