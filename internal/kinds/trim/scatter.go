package trim

import (
	"encoding/binary"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
)

// A footer's anchors are on every page. Most windows of their stretches reach into a page's own text,
// and occur once. The others lie within the footer, and occur on every page. So the hash stage sends
// the first kind as they come, and the compare stage sifts them before it sorts. It sends the second kind
// once for each run of them in the shard. Which kind a window is taken for changes only the cost.

var (
	scatteredWindows = engine.NewChannelInPlace("windows", scatteredWindow.encode, (*scatteredWindow).decode) // by hash
	earlierWindows   = engine.NewChannelInPlace("earlier-windows", scatteredWindow.encode, (*scatteredWindow).decode)
	// windowRepeats has the repeats of the windows that were sent alone, by shard.
	windowRepeats = engine.NewChannelInPlace("window-repeats", repeat.encode, (*repeat).decode)
)

const (
	countScatteredStretches = "scattered_stretches"
	countScattered          = "scattered_windows"
)

// windowSections returns how many sections each partition has for scattered windows.
func (t task) windowSections() (int, error) {
	stretches, err := t.SumOf(anchorStage, countScatteredStretches)
	// A stretch has about a third as many windows as a window has tokens. A section is read twice from each shard.
	return t.SieveSections().Each(stretches*int64(t.window()/3), 2*t.Plan.Shards), err
}

// A scatteredWindow sorts beside its copies, in keep order.
type scatteredWindow struct {
	hash  [hashSize]byte
	rank  documents.Rank
	token int64
	// inRun is set for a window that stands for all the copies of a passage, at an offset in it.
	inRun                  bool
	copies, serial, offset int64
}

func (w scatteredWindow) encode(r shuffle.Record) shuffle.Record {
	r = w.rank.Append(append(r, w.hash[:]...)).Int(w.token)
	if w.inRun {
		r = r.Int(w.copies).Int(w.serial).Int(w.offset)
	}
	return r.Bool(w.inRun)
}

func isInRun(record []byte) bool { return record[len(record)-1] != 0 }

func (w *scatteredWindow) decode(f shuffle.Fields) {
	w.inRun = isInRun(f)
	w.hash = [hashSize]byte(f.Take(hashSize))
	w.rank = documents.TakeRank(&f)
	w.token = f.Int()
	w.copies, w.serial, w.offset = 1, 0, 0
	if w.inRun {
		w.copies = f.Int()
		w.serial = f.Int()
		w.offset = f.Int()
	}
}

// A scatterer is the part of a hasher that sends scattered windows.
type scatterer struct {
	windows     *engine.Sender[scatteredWindow]
	sections    int // of all partitions
	sentWindows int64
	recent      *recentWindows
	// alone is the encoding of a window that is sent for itself.
	alone shuffle.Record
}

// recentWindows finds the frequent windows. A slot counts up for its own window, and down for any
// other, which takes the slot when the count is 0.
type recentWindows [1 << 12]struct {
	tag   uint16
	count uint8
}

// frequentCount is the count from which a window is frequent. Only tests change it.
var frequentCount uint8 = 16

// add counts a window, and reports whether it is frequent.
func (r *recentWindows) add(hash []byte) bool {
	bits := binary.LittleEndian.Uint32(hash)
	slot, tag := &r[bits%uint32(len(r))], uint16(bits>>16)
	switch {
	case slot.count == 0:
		slot.tag = tag
	case slot.tag != tag:
		slot.count--
		return false
	case slot.count >= frequentCount:
		slot.count = min(slot.count+1, 4*frequentCount)
		return true
	}
	slot.count++
	return false
}

// scatter takes the hashes of consecutive windows, from a token on.
func (h *hasher) scatter(rank documents.Rank, token int64, hashes []byte) {
	if h.recent == nil {
		h.recent = new(recentWindows)
	}
	windows, runStart := int64(len(hashes)/hashSize), int64(0)
	sendRun := func(end int64) {
		run := hashes[runStart*hashSize : end*hashSize]
		hash := xxh3.Hash128(run)
		h.hashed.Add(hashedStretch{hash.Lo & keyMask, hash, rank, token + runStart, end - runStart, true, run})
	}
	// The windows differ only in their hash, which starts the encoding, and in what follows the rank.
	h.alone = rank.Append(append(slices.Grow(h.alone[:0], 4*hashSize), hashes[:hashSize]...))
	for i := range windows {
		hash := hashes[i*hashSize:][:hashSize]
		if h.recent.add(hash) {
			continue
		}
		if i > runStart {
			sendRun(i)
		}
		runStart = i + 1
		*(*[hashSize]byte)(h.alone) = [hashSize]byte(hash)
		h.windows.SendEncoded(h.sectionOf(hash), h.alone.Int(token+i).Bool(false))
		h.sentWindows++
	}
	if windows > runStart {
		sendRun(windows)
	}
}

// scatterRun sends each window of a run of frequent ones.
func (h *hasher) scatterRun(p passage) {
	w := scatteredWindow{rank: p.rank, token: p.token, inRun: true, copies: p.copies, serial: p.serial}
	for hash := range slices.Chunk(p.hashes, hashSize) {
		w.hash = [hashSize]byte(hash)
		h.windows.Send(h.sectionOf(hash), w)
		h.sentWindows++
		w.token++
		w.offset++
	}
}

func (s *scatterer) sectionOf(hash []byte) int {
	return engine.Spread(binary.LittleEndian.Uint64(hash[8:]), s.sections)
}
