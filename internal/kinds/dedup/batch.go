package dedup

import (
	"encoding/binary"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/memory"
)

// A batch is one record of many words about documents that are close in number. Band keys and
// memberships travel so, because a record for each would cost more than all the rest of a short text.
type batch struct {
	// base is the document from which the words count.
	base  int64
	words []byte
}

func (b batch) encode(r shuffle.Record) shuffle.Record {
	return append(r.Fixed(uint64(b.base), 8), b.words...)
}

func decodeBatch(f shuffle.Fields) batch { return batch{int64(binary.BigEndian.Uint64(f)), f[8:]} }

func (b batch) len() int { return len(b.words) / 8 }

func (b batch) word(i int) uint64 { return binary.LittleEndian.Uint64(b.words[8*i : 8*i+8]) }

// A batchWriter fills a batch for each of some sections, and passes on those that are full.
type batchWriter struct {
	send func(section int, b batch)
	open []openBatch
	// words has room for size words of each section.
	words []uint64
	size  int
}

type openBatch struct {
	base int64
	used int
}

// In a batch of band keys, a word is the key and then the document's offset from the base. If the job
// has keep keys, each is a second word. Documents are in order.
const (
	offsetBits = 64 - 8*keySize
	maxOffset  = 1<<offsetBits - 1
)

// maxBatchWords lets the open batches of some hundred sections fit the CPU's cache.
const maxBatchWords = 128

func newBatchWriter(sections int, budget int64, send func(section int, b batch)) *batchWriter {
	size := int(min(max(budget/8/int64(sections), 2), maxBatchWords)) &^ 1
	return &batchWriter{send: send, open: make([]openBatch, sections), words: make([]uint64, sections*size), size: size}
}

// add takes the band keys of one document, and spreads them by the given function of each.
func (w *batchWriter) add(of documents.Rank, keyed bool, keys []uint64, spread spreader) {
	open, words, size := w.open, w.words, w.size
	for _, key := range keys {
		section := spread.section(key, len(open))
		b := &open[section]
		if b.used == size || of.Doc-b.base > maxOffset {
			w.flush(section)
			b.base = of.Doc
		}
		at := section*size + b.used
		words[at] = key<<offsetBits | uint64(of.Doc-b.base)
		b.used++
		if keyed {
			words[at+1] = of.Key
			b.used++
		}
	}
}

func (w *batchWriter) flush(section int) {
	if b := &w.open[section]; b.used > 0 {
		w.send(section, batch{b.base, memory.Bytes(w.words[section*w.size:][:b.used])})
		b.used = 0
	}
}

func (w *batchWriter) flushAll() {
	for section := range w.open {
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
