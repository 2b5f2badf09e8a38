package trim

import (
	"github.com/zeebo/xxh3"

	"encoding/binary"
	"slices"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/sieve"
)

// A footer's anchors are on every page. Most windows of their stretches reach into a page's own text,
// and occur once. The others lie within the footer, and occur on every page. So the hash stage sends
// the first kind as they come, and the compare stage sifts them before it sorts. It sends the second kind
// once for each run of them in the shard. Which kind a window is taken for changes only the cost.

var (
	// These hold encoded scatteredWindows, by hash. Most are dropped without being decoded.
	scatteredWindows = engine.Bytes("windows")
	earlierWindows   = engine.Bytes("earlier-windows")
	// windowRepeats has the repeats of the windows that were sent alone, by shard.
	windowRepeats = engine.NewChannel("window-repeats", repeat.encode, decodeRepeat)
)

const countScattered = "scattered_windows"

// A scatteredWindow sorts beside its copies, in keep order.
type scatteredWindow struct {
	hash  [hashSize]byte
	rank  documents.Rank
	token int64
	// inRun is set for a window that stands for all the copies of a passage, at an offset in it.
	inRun                  bool
	copies, serial, offset int64
}

func (w *scatteredWindow) append(r shuffle.Record) shuffle.Record {
	r = w.rank.Append(append(r, w.hash[:]...)).Int(w.token)
	if w.inRun {
		r = r.Int(w.copies).Int(w.serial).Int(w.offset)
	}
	return r.Bool(w.inRun)
}

func isInRun(record []byte) bool { return record[len(record)-1] != 0 }

func decodeScatteredWindow(f shuffle.Fields) scatteredWindow {
	w := scatteredWindow{inRun: isInRun(f), copies: 1}
	w.hash = [hashSize]byte(f.Take(hashSize))
	w.rank = documents.TakeRank(&f)
	w.token = f.Int()
	if w.inRun {
		w.copies = f.Int()
		w.serial = f.Int()
		w.offset = f.Int()
	}
	return w
}

// A scatterer is the part of a hasher that sends scattered windows.
type scatterer struct {
	windows     *engine.Sender[[]byte]
	sentWindows int64
	record      shuffle.Record
	recent      *recentWindows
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
	endRun := func(end int64) {
		if size := end - runStart; size > 0 {
			run := hashes[runStart*hashSize : end*hashSize]
			hash := xxh3.Hash128(run)
			h.hashed.Add(hashedStretch{hash.Lo & keyMask, hash, rank, token + runStart, size, true, run})
		}
		runStart = end + 1
	}
	for i := range windows {
		if hash := hashes[i*hashSize:][:hashSize]; !h.recent.add(hash) {
			endRun(i)
			h.sendWindow(&scatteredWindow{hash: [hashSize]byte(hash), rank: rank, token: token + i})
		}
	}
	endRun(windows)
}

// scatterRun sends each window of a run of frequent ones.
func (h *hasher) scatterRun(p passage) {
	w := scatteredWindow{rank: p.rank, token: p.token, inRun: true, copies: p.copies, serial: p.serial}
	for hash := range slices.Chunk(p.hashes, hashSize) {
		w.hash = [hashSize]byte(hash)
		h.sendWindow(&w)
		w.token++
		w.offset++
	}
}

func (h *hasher) sendWindow(w *scatteredWindow) {
	h.record = w.append(h.record[:0])
	h.windows.Send(h.Partition(binary.LittleEndian.Uint64(w.hash[8:])), h.record)
	h.sentWindows++
}

// sharedWindows returns the partition's scattered windows in order, except most that occur once.
func (t task) sharedWindows() (*engine.Stream[[]byte], error) {
	var total int64
	for _, stage := range []string{hashStage, recallStage} {
		sent, err := t.SumOf(stage, countScattered)
		if err != nil {
			return nil, err
		}
		total += sent
	}
	in := scatteredWindows.NewStream(t.Attempt, engine.QuarterOfMemory)
	if total == 0 {
		return in, nil
	}
	s := sieve.New(total/int64(t.Plan.Partitions), t.Space.Memory/4)
	defer s.Close()
	err := t.receiveWindows(func(b *windowBatch) {
		for _, key := range b.keys {
			s.Add(key, 1)
		}
	})
	if err != nil {
		return nil, err
	}
	err = t.receiveWindows(func(b *windowBatch) {
		var isShared [windowsPerBatch]byte
		for i, key := range b.keys {
			isShared[i] = byte(s.Shared(key))
		}
		for i := range b.keys {
			if record := b.records[b.starts[i]:b.starts[i+1]]; isShared[i] == 1 || isInRun(record) {
				in.Add(record)
			}
		}
	})
	if err != nil {
		return nil, err
	}
	return in, in.Start()
}

// A windowBatch lets the sieve's cache misses overlap.
type windowBatch struct {
	keys    []uint64
	records []byte
	starts  [windowsPerBatch + 1]int
}

const windowsPerBatch = 128

func (t task) receiveWindows(visit func(*windowBatch)) error {
	b := new(windowBatch)
	for _, channel := range []*engine.Channel[[]byte]{earlierWindows, scatteredWindows} {
		err := channel.Receive(t.Attempt, t.Index, func(record []byte) {
			b.keys = append(b.keys, binary.LittleEndian.Uint64(record)&keyMask)
			b.records = append(b.records, record...)
			b.starts[len(b.keys)] = len(b.records)
			if len(b.keys) == windowsPerBatch {
				visit(b)
				b.keys, b.records = b.keys[:0], b.records[:0]
			}
		})
		if err != nil {
			return err
		}
	}
	visit(b)
	return nil
}

// compareScattered tells each copy of a scattered window that occurs often enough where it first appears.
func (t task) compareScattered(toRuns *engine.Sender[match]) error {
	in, err := t.sharedWindows()
	if err != nil {
		return err
	}
	defer in.Close()
	toOthers := windowRepeats.Sender(t.Attempt)
	var pending []scatteredWindow
	var record shuffle.Record
	for in.More {
		first := decodeScatteredWindow(in.Head)
		source, count := position{first.rank.Doc, first.token}, int64(0)
		for pending = pending[:0]; in.More && [hashSize]byte(in.Head) == first.hash; in.Advance() {
			pending = append(pending, decodeScatteredWindow(in.Head))
			count += pending[len(pending)-1].copies
			if count < int64(t.Spec.MinCount) {
				continue
			}
			for _, w := range pending {
				at := position{w.rank.Doc, w.token}
				switch {
				case t.Map.IsEarlier(at.doc) || at == source && w.copies == 1:
				case w.inRun:
					record = segment{w.offset, 1, source}.append(record[:0])
					toRuns.Send(t.Map.ShardOf(at.doc)-t.Map.FirstOwnShard, match{w.serial, shuffle.Fields(record)})
				default:
					toOthers.Send(t.Map.ShardOf(at.doc)-t.Map.FirstOwnShard, repeat{at, 1, source})
				}
			}
			pending = pending[:0]
		}
	}
	return nil
}
