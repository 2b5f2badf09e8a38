package dedup

import (
	"github.com/minwise/minwise/internal/memory"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/sketch"
)

const countKeys = "keys"

// A keySender sends band keys in batches. Documents come in order.
type keySender struct {
	t      task
	writer *keyWriter
	words  []uint64
	sent   int64
	// The writer takes many documents at once, so that the ends of its batches stay in the CPU's cache.
	waiting []bandedDocument
	hashes  []uint64
}

// A bandedDocument has the next so many of a keySender's hashes.
type bandedDocument struct {
	rank
	firstBand, bands int
}

const maxWaitingHashes = 8 << 10

func (t task) newKeySender(b *banding) *keySender {
	out := b.keys.Sender(t.Attempt)
	send := func(section int, full batch) { out.SendWith(section, batch{base: full.base}, full.data) }
	return &keySender{t: t, writer: t.newKeyWriter(t.keyLayout(b), send)}
}

func (t task) newKeyWriter(layout *keyLayout, send func(section int, b batch)) *keyWriter {
	return newKeyWriter(layout, t.Space.Memory/16, t.Map.FirstOwn, send)
}

// sendBands sends a key for each band of a sketch, numbered from firstBand. Only documents with the
// same salt can share one.
func (s *keySender) sendBands(of rank, minhash []uint32, banding sketch.Banding, firstBand int, salt uint64) {
	hashes, stride := s.hashBands(minhash, banding)
	start := len(s.hashes)
	s.hashes = memory.Grow(s.hashes, banding.Bands)[:start+banding.Bands]
	ofBands := s.hashes[start:]
	for band := range ofBands {
		ofBands[band] = hashes[band*stride] ^ salt
	}
	s.waiting = append(s.waiting, bandedDocument{of, firstBand, banding.Bands})
	if len(s.hashes) >= maxWaitingHashes {
		s.writeWaiting()
	}
}

func (s *keySender) writeWaiting() {
	rest := s.hashes
	for _, d := range s.waiting {
		s.writer.add(d.rank, rest[:d.bands], d.firstBand)
		rest = rest[d.bands:]
	}
	s.sent += int64(len(s.hashes))
	s.waiting, s.hashes = s.waiting[:0], s.hashes[:0]
}

// hashBands returns hashes of which every stride-th is that of a band. They are the shingles of the
// sketch's values, since a vector kernel makes all of those faster than a loop makes the ones needed.
func (s *keySender) hashBands(minhash []uint32, banding sketch.Banding) (hashes []uint64, stride int) {
	minhash, stride = minhash[:banding.Bands*banding.Rows], banding.Rows
	if stride%2 == 0 {
		s.words = memory.Words(s.words, memory.Bytes(minhash))
		stride /= 2
	} else {
		s.words = s.words[:0]
		for _, value := range minhash {
			s.words = append(s.words, uint64(value))
		}
	}
	return text.Shingles(s.words, stride), stride
}

func (s *keySender) flush() {
	s.writeWaiting()
	s.writer.flushAll()
	s.t.Count(countKeys, s.sent)
}
