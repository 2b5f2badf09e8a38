package checksum

import (
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"testing"
)

func TestEverySizeEqualsTheLibrary(t *testing.T) {
	source := rand.NewChaCha8([32]byte{1})
	data := make([]byte, 3000)
	_, _ = source.Read(data)
	for start := range len(data) + 1 {
		sum := uint32(source.Uint64())
		if got, want := Update(sum, data[start:]), crc32.Update(sum, castagnoli, data[start:]); got != want {
			t.Fatalf("%d bytes: got %x, want %x", len(data)-start, got, want)
		}
		if got, want := UpdateIEEE(sum, data[start:]), crc32.Update(sum, crc32.IEEETable, data[start:]); got != want {
			t.Fatalf("%d bytes, as in gzip: got %x, want %x", len(data)-start, got, want)
		}
	}
	if got := Of([]byte("123456789")); got != 0xe3069283 {
		t.Errorf("the standard's example gives %x", got)
	}
}

func BenchmarkUpdate(b *testing.B) {
	sums := map[string]func([]byte) uint32{
		"own":          Of,
		"library":      func(p []byte) uint32 { return crc32.Checksum(p, castagnoli) },
		"own-ieee":     func(p []byte) uint32 { return UpdateIEEE(0, p) },
		"library-ieee": crc32.ChecksumIEEE,
	}
	for _, size := range []int{1000, 64 << 10} {
		data := make([]byte, size)
		for name, sum := range sums {
			b.Run(fmt.Sprint(name, "/", size), func(b *testing.B) {
				b.SetBytes(int64(size))
				for b.Loop() {
					sum(data)
				}
			})
		}
	}
}
