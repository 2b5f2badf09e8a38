//go:build !purego

package gunzip

import "golang.org/x/sys/cpu"

func decode(b *buffers, c *codes, bit, limit, start, written int) (_, _ int, stop entry) {
	// The assembly checks no bounds, but only that a round may start. These keep every round inside the buffers.
	isInside := bit >= 0 && max(bit/8, limit)+inputMargin <= len(b.in) && start >= 0 && written >= 0 && written <= outputSize &&
		(b.tokens == nil || b.traced >= 0 && b.traced <= written)
	if !isInside || !cpu.X86.HasBMI2 {
		return decodePlain(b, c, bit, limit, start, written)
	}
	if b.tokens != nil {
		return decodeAndTraceBMI2(b, c, bit, limit, start, written)
	}
	return decodeBMI2(b, c, bit, limit, start, written)
}

// decodeBMI2 takes the same steps as decodePlain.
//
//go:noescape
func decodeBMI2(b *buffers, c *codes, bit, limit, start, written int) (newBit, newWritten int, stop entry)

// decodeAndTraceBMI2 is decodeBMI2, and also fills b.tokens.
//
//go:noescape
func decodeAndTraceBMI2(b *buffers, c *codes, bit, limit, start, written int) (newBit, newWritten int, stop entry)
