package dedup

import (
	"encoding/binary"
	"math/bits"
)

// A keyWriter fills a batch of band keys for each section, and passes on those that are full.
type keyWriter struct {
	layout keyLayout
	send   func(section int, b batch)
	// All open batches are for the documents in [base, end), which are all of earlier results or all
	// the job's own. Offsets count from base.
	base, end, firstOwn int64
	open                []openBatch
	// mostUsed is how full a batch may be and still take a key.
	mostUsed uint16
}

type openBatch struct {
	// data may overlap that of the next sections. Only the first batch's worth belongs to this one.
	data *batchRoom
	used uint16
	// first is the offset of the batch's base, and last that of its last key.
	first, last uint16
}

const (
	// maxBatchBytes lets the open batches of some hundred sections fit the CPU's cache.
	maxBatchBytes = 1024
	// maxKeyBytes is the most that a key writes to a batch.
	maxKeyBytes = 16
)

// A batchRoom has a size that the compiler knows, which spares checking bounds for each key.
type batchRoom [maxBatchBytes + maxKeyBytes]byte

// newKeyWriter fills about so much memory. firstOwn is the first of the job's own documents.
func newKeyWriter(layout *keyLayout, memory, firstOwn int64, send func(section int, b batch)) *keyWriter {
	// Batches that are a power of two apart would compete for the same places in the CPU's cache.
	size := int(min(max(memory/int64(layout.sections), 2*maxKeyBytes), maxBatchBytes-8))
	w := &keyWriter{layout: *layout, send: send, firstOwn: firstOwn, open: make([]openBatch, layout.sections), mostUsed: uint16(size - maxKeyBytes)}
	data := make([]byte, layout.sections*size+len(batchRoom{}))
	for section := range w.open {
		w.open[section].data = (*batchRoom)(data[section*size:])
	}
	return w
}

// add takes the hashes of some bands of one document, which are numbered from firstBand. Documents come in order.
func (w *keyWriter) add(of rank, hashes []uint64, firstBand int) {
	if of.Doc >= w.end {
		w.flushAll()
		w.base, w.end = of.Doc, of.Doc+maxOffset+1
		if of.Doc < w.firstOwn {
			w.end = min(w.end, w.firstOwn)
		}
	}
	offset := uint16(of.Doc - w.base)
	for added := 0; added < len(hashes); {
		n, full := w.addWhileRoom(hashes[added:], uint64(firstBand+added), offset, of.Key)
		if full >= 0 {
			w.flush(full, offset)
		}
		added += n
	}
}

// addList takes keys of the layout from which the writer's own was divided.
func (w *keyWriter) addList(from *keyLayout, list keyList) {
	for i := 0; i < len(list.words); i += from.stride() {
		band := from.band(from.key(list.words[i]))
		w.add(from.rankAt(list, i), list.words[i:i+1], int(band))
	}
}

// addWhileRoom returns the section whose batch cannot take the next key, or -1. It makes no calls, so that
// it works in registers.
//
// A hash is taken as a fraction, and multiplied by the number of sections. The whole part is its section. Two
// hashes that differ are then so far apart that their keys differ too, although those are shorter.
func (w *keyWriter) addWhileRoom(hashes []uint64, band uint64, offset uint16, keepKey uint64) (added, full int) {
	l := &w.layout
	for i, hash := range hashes {
		section, rest := bits.Mul64(hash&l.hashMask, uint64(len(w.open)))
		open := &w.open[section]
		step := uint64(offset - open.last)
		if step > l.maxStep || open.used > w.mostUsed {
			return i, int(section)
		}
		room := (*[maxKeyBytes]byte)(open.data[open.used%maxBatchBytes:])
		number := bits.RotateLeft64(rest&l.restMask|step, l.keyBits) | (band + uint64(i))
		if l.hasKeepKeys {
			binary.LittleEndian.PutUint64(room[:], keepKey)
			binary.LittleEndian.PutUint64(room[8:], number)
		} else {
			binary.LittleEndian.PutUint64(room[:], number)
		}
		open.used, open.last = open.used+uint16(l.size), offset
	}
	return len(hashes), -1
}

// flush sends a section's batch, and starts another at an offset.
func (w *keyWriter) flush(section int, offset uint16) {
	open := &w.open[section]
	if open.used > 0 {
		w.send(section, batch{w.base + int64(open.first), open.data[:int(open.used)+8-w.layout.width]})
	}
	open.used, open.first, open.last = 0, offset, offset
}

func (w *keyWriter) flushAll() {
	for section := range w.open {
		w.flush(section, 0)
	}
}
