package dedup

import (
	"encoding/binary"

	"github.com/minwise/minwise/internal/engine/shuffle"
)

// A batch is one record of many numbers about documents that are close together. Band keys and
// memberships travel so, because a record for each would cost more than all the rest of a short text.
type batch struct {
	// base is the document from which the numbers count.
	base int64
	// data has as many bytes of each number as the channel's layout says. The last has all eight, so that
	// each can be read in one load.
	data []byte
}

func (b batch) encode(r shuffle.Record) shuffle.Record {
	return append(r.Fixed(uint64(b.base), 8), b.data...)
}

func decodeBatch(f shuffle.Fields) batch { return batch{int64(binary.BigEndian.Uint64(f)), f[8:]} }

// count takes the bytes from one number to the next.
func (b batch) count(size int) int { return (len(b.data)-8)/size + 1 }

func lowBits(n int) uint64 { return 1<<n - 1 }

func topBits(n int) uint64 { return ^lowBits(64 - n) }
