package memory

import (
	"runtime"
	"testing"
)

func TestAPoolPassesAnObjectOnOnceAndLetsIdleOnesGo(t *testing.T) {
	var pool Pool[[64]byte]
	first := pool.Get()
	first[0] = 1
	pool.Put(first)
	if again, other := pool.Get(), pool.Get(); again != first || other[0] != 0 {
		t.Error("the object did not come back just once")
	}
	pool.Put(first)
	runtime.GC()
	if pool.Get()[0] != 0 {
		t.Error("an idle object outlived a collection")
	}
}
