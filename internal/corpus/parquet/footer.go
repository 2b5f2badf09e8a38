package parquet

import (
	"encoding/binary"
	"slices"

	"github.com/minwise/minwise/internal/corpus/scan"
)

// The types of Thrift's compact protocol.
const (
	thriftTrue = iota + 1
	thriftFalse
	thriftByte
	thriftInt16
	thriftInt32
	thriftInt64
	thriftDouble
	thriftBinary
	thriftList
	thriftSet
	thriftMap
	thriftStruct
)

// keyValuePaths holds the numbers of the fields that lead to key-value metadata: that of
// the file, and that of a column chunk.
var keyValuePaths = [][]int64{{5}, {4, 1, 3, 8}}

// withEmptyValues returns a footer in which each key of the metadata has a value. The
// format lets a key go without, and parquet-go does not. It panics on a corrupt footer.
func withEmptyValues(footer []byte) []byte {
	w := footerWalk{footer: footer}
	w.skip(thriftStruct, nil)
	return scan.ApplyEdits(footer, w.edits)
}

type footerWalk struct {
	footer []byte
	at     int
	edits  []scan.Edit
}

func (w *footerWalk) byte() byte {
	w.at++
	return w.footer[w.at-1]
}

func (w *footerWalk) length() int {
	n, size := binary.Uvarint(w.footer[w.at:])
	if size <= 0 || n > uint64(len(w.footer)) {
		panic("its footer is corrupt")
	}
	w.at += size
	return int(n)
}

func (w *footerWalk) integer() int64 {
	n, size := binary.Varint(w.footer[w.at:])
	w.at += max(size, 1)
	return n
}

// skip passes a value, which the fields in path lead to.
func (w *footerWalk) skip(kind byte, path []int64) {
	switch kind {
	case thriftTrue, thriftFalse, thriftByte:
		w.byte()
	case thriftInt16, thriftInt32, thriftInt64:
		w.integer()
	case thriftDouble:
		w.at += 8
	case thriftBinary:
		size := w.length()
		w.at += size
	case thriftList, thriftSet:
		header := w.byte()
		n := int(header >> 4)
		if n == 15 {
			n = w.length()
		}
		for range n {
			w.skip(header&15, path)
		}
	case thriftStruct:
		w.skipStruct(path)
	default: // a footer has no maps
		panic("its footer is corrupt")
	}
}

func (w *footerWalk) skipStruct(path []int64) {
	var field int64
	for header := w.byte(); header != 0; header = w.byte() {
		field += int64(header >> 4)
		if header>>4 == 0 {
			field = w.integer()
		}
		// A field that is true or false has its value in its header.
		if kind := header & 15; kind > thriftFalse {
			w.skip(kind, append(path, field))
		}
	}
	isKeyValue := slices.ContainsFunc(keyValuePaths, func(p []int64) bool { return slices.Equal(p, path) })
	if isKeyValue && field == 1 {
		const nextField = 1 << 4
		w.edits = append(w.edits, scan.Edit{Start: w.at - 1, End: w.at - 1, With: []byte{nextField | thriftBinary, 0}})
	}
}
