package memory

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestCopyUncachedEqualsCopyAtEveryAlignment(t *testing.T) {
	source := make([]byte, 9<<10)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(source)
	for _, size := range []int{0, 1, 64, 4095, 4096, 4097, 8191} {
		for start := range 130 {
			for _, room := range []int{size / 2, size, size + 70} {
				got, want := make([]byte, len(source)), make([]byte, len(source))
				src := source[start%7:][:size]
				n := CopyUncached(got[start:][:room], src)
				if wantN := copy(want[start:][:room], src); n != wantN || !bytes.Equal(got, want) {
					t.Fatalf("%d bytes into room for %d at %d: copied %d, want %d, or the bytes differ", size, room, start, n, wantN)
				}
			}
		}
	}
}
