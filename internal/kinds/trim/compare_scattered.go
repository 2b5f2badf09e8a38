package trim

import (
	"encoding/binary"

	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/sieve"
)

// compareScattered tells each copy of a scattered window that occurs often enough where it first appears.
func (t task) compareScattered(toRuns *engine.Sender[match]) error {
	var total int64
	for _, stage := range []string{hashStage, recallStage} {
		sent, err := t.SumOf(stage, countScattered)
		if err != nil {
			return err
		}
		total += sent
	}
	sections, err := t.windowSections()
	if total == 0 || err != nil {
		return err
	}
	for i := range sections {
		in, err := t.sharedWindows(t.Index*sections+i, total/int64(sections*t.Plan.Partitions))
		if err != nil {
			return err
		}
		t.sendSources(in, toRuns)
		in.Close()
	}
	return nil
}

// sharedWindows returns a section's windows in order, except most that occur once. There are about so many.
func (t task) sharedWindows(section int, windows int64) (*engine.Stream[scatteredWindow], error) {
	receive := func(visit func(record shuffle.Fields)) error {
		if err := earlierWindows.ReceiveEncoded(t.Attempt, section, visit); err != nil {
			return err
		}
		return scatteredWindows.ReceiveEncoded(t.Attempt, section, visit)
	}
	keyOf := func(record shuffle.Fields) uint64 { return binary.LittleEndian.Uint64(record) & keyMask }
	s := sieve.New(windows, t.Space.Memory/4)
	defer s.Close()
	if err := receive(func(record shuffle.Fields) { s.Add(keyOf(record), 1) }); err != nil {
		return nil, err
	}
	in := scatteredWindows.NewStream(t.Attempt, engine.QuarterOfMemory)
	err := receive(func(record shuffle.Fields) {
		if s.Shared(keyOf(record)) == 1 || isInRun(record) {
			in.AddEncoded(record)
		}
	})
	if err != nil {
		return nil, err
	}
	return in, in.Start()
}

func (t task) sendSources(in *engine.Stream[scatteredWindow], toRuns *engine.Sender[match]) {
	toOthers := windowRepeats.Sender(t.Attempt)
	// pending holds the copies of a window until it is known to occur often enough.
	var pending []scatteredWindow
	var record shuffle.Record
	for in.More {
		first := in.Head
		source, count := position{first.rank.Doc, first.token}, int64(0)
		for pending = pending[:0]; in.More && in.Head.hash == first.hash; in.Advance() {
			pending = append(pending, in.Head)
			count += in.Head.copies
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
}
