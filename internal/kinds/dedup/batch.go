package dedup

import (
	"encoding/binary"
	"math/bits"

	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
)

// A batch is one record of many words about documents that are close in number. Band keys and
// memberships travel so, because a record for each would cost more than all the rest of a short text.
type batch struct {
	// base is the document from which the words count.
	base  int64
	words []uint64
}

func (b batch) encode(r shuffle.Record) shuffle.Record {
	return append(r.Fixed(uint64(b.base), 8), memory.Bytes(b.words)...)
}

func decodeBatch(f shuffle.Fields) batch {
	return batch{int64(binary.BigEndian.Uint64(f)), memory.View[uint64](f[8:])}
}

// A batchWriter fills a batch of band keys for each of some sections, and passes on those that are full.
// A word of such a batch is a key and then its document's offset from the base. If the job has keep
// keys, each is a second word.
type batchWriter struct {
	send   func(section int, b batch)
	spread spreader
	keyed  bool
	// All open batches are for the documents in [base, end), which are all of earlier results or all
	// the job's own.
	base, end, firstOwn int64
	// words has room for size words of each section, which is a power of two. next holds where each
	// section's next word goes.
	words []uint64
	next  []int
	size  int
}

const (
	offsetBits = 64 - 8*keySize
	maxOffset  = 1<<offsetBits - 1
	// maxBatchWords lets the open batches of some hundred sections fit the CPU's cache.
	maxBatchWords = 256
)

func (t task) newBatchWriter(sections int, spread spreader, send func(section int, b batch)) *batchWriter {
	fair := min(max(t.Space.Memory/16/8/int64(sections), 2), maxBatchWords)
	size := 1 << (bits.Len64(uint64(fair)) - 1)
	w := &batchWriter{
		send: send, spread: spread, keyed: t.HasKeepKeys(), firstOwn: t.Map.FirstOwn,
		words: make([]uint64, sections*size), next: make([]int, sections), size: size,
	}
	for section := range w.next {
		w.next[section] = section * size
	}
	return w
}

// add takes some band keys of one document, in the top bits of words whose other bits are 0. Documents come in order.
func (w *batchWriter) add(of rank, keys []uint64) {
	if of.Doc >= w.end {
		w.flushAll()
		w.base, w.end = of.Doc, of.Doc+maxOffset+1
		if of.Doc < w.firstOwn {
			w.end = min(w.end, w.firstOwn)
		}
	}
	for offset := uint64(of.Doc - w.base); len(keys) > 0; {
		added, full := w.addUntilFull(keys, offset, of.Key)
		if full >= 0 {
			w.flush(full)
		}
		keys = keys[added:]
	}
}

// addUntilFull returns the section that has become full, or -1. It makes no calls, so that it works in registers.
func (w *batchWriter) addUntilFull(keys []uint64, offset, keepKey uint64) (added, full int) {
	words, next := w.words, w.next
	for i, key := range keys {
		section := w.spread.section(key, len(next))
		at := next[section]
		words[at] = key | offset
		at++
		if w.keyed {
			words[at] = keepKey
			at++
		}
		next[section] = at
		if at&(w.size-1) == 0 {
			return i + 1, section
		}
	}
	return len(keys), -1
}

func (w *batchWriter) flush(section int) {
	if start := section * w.size; w.next[section] > start {
		w.send(section, batch{w.base, w.words[start:w.next[section]]})
		w.next[section] = start
	}
}

func (w *batchWriter) flushAll() {
	for section := range w.next {
		w.flush(section)
	}
}

// A spreader is an odd number that spreads keys evenly over sections. The keys of one section are
// spread again by the next spreader.
type spreader uint64

const firstSpreader spreader = 0x9e3779b97f4a7c15

func (s spreader) next() spreader { return s * firstSpreader }

func (s spreader) section(key uint64, sections int) int {
	return int(key * uint64(s) >> 32 * uint64(sections) >> 32)
}
