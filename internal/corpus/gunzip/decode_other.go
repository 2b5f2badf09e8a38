//go:build !amd64 || purego

package gunzip

func decode(b *buffers, c *codes, bit, limit, start, written int) (_, _ int, stop entry) {
	return decodePlain(b, c, bit, limit, start, written)
}
