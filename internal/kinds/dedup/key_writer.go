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
	// data has the same room for each section's batch.
	data []byte
	room int
}

type openBatch struct {
	// next is where the next key goes in the writer's data, and the batch is full once that is past limit.
	next, limit uint32
	// first is the offset of the batch's base, and last that of its last key.
	first, last uint16
}

const (
	// maxBatchBytes lets the open batches of some hundred sections fit the CPU's cache.
	maxBatchBytes = 2048
	// maxKeyBytes is the most that a key writes to a batch.
	maxKeyBytes = 16
)

// newKeyWriter fills about so much memory. firstOwn is the first of the job's own documents.
func newKeyWriter(layout *keyLayout, memory, firstOwn int64, send func(section int, b batch)) *keyWriter {
	// Batches that are a power of two apart would compete for the same places in the CPU's cache.
	room := int(min(max(memory/int64(layout.sections), 2*maxKeyBytes), maxBatchBytes-8))
	w := &keyWriter{layout: *layout, send: send, firstOwn: firstOwn, open: make([]openBatch, layout.sections), room: room}
	w.data = make([]byte, layout.sections*room)
	for section := range w.open {
		w.open[section] = openBatch{next: uint32(section * room), limit: uint32((section+1)*room - maxKeyBytes)}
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
		if step > l.maxStep || open.next > open.limit {
			return i, int(section)
		}
		at := int(open.next)
		room := w.data[at : at+maxKeyBytes : at+maxKeyBytes]
		number := bits.RotateLeft64(rest&l.restMask|step, l.keyBits) | (band + uint64(i))
		if l.hasKeepKeys {
			binary.LittleEndian.PutUint64(room, keepKey)
			binary.LittleEndian.PutUint64(room[8:], number)
		} else {
			binary.LittleEndian.PutUint64(room, number)
		}
		open.next, open.last = uint32(at+l.size), offset
	}
	return len(hashes), -1
}

// flush sends a section's batch, and starts another at an offset.
func (w *keyWriter) flush(section int, offset uint16) {
	open, start := &w.open[section], section*w.room
	if end := int(open.next); end > start {
		w.send(section, batch{w.base + int64(open.first), w.data[start : end+8-w.layout.width]})
	}
	open.next, open.first, open.last = uint32(start), offset, offset
}

func (w *keyWriter) flushAll() {
	for section := range w.open {
		w.flush(section, 0)
	}
}
