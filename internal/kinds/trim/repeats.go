package trim

import "github.com/minwise/minwise/internal/engine"

// findRepeats turns what the compare stage has sent a shard into its repeats.
func (t task) findRepeats(found *engine.Stream[repeat]) error {
	add := func(r repeat) {
		if !t.overlapsSource(r) {
			found.Add(r)
		}
	}
	if err := windowRepeats.Receive(t.Attempt, t.Index, add); err != nil {
		return err
	}
	matched, err := matches.Sorted(t.Attempt, t.Index, engine.QuarterOfMemory)
	if err != nil {
		return err
	}
	in, err := occurrences.Open(t.Attempt, t.Index, 0)
	if err != nil {
		return err
	}
	defer in.Close()
	var segments []segment
	for serial := int64(-1); (matched.More || len(segments) > 0) && in.Next(); {
		o := in.Value()
		if o.serial != serial {
			serial = o.serial
			segments = takeSegments(segments[:0], matched, serial)
		}
		for _, s := range segments {
			r := repeat{o.plus(s.offset), s.windows, s.source}
			if s.windows == allWindows {
				r.windows = o.windows
			}
			add(r)
		}
	}
	return in.Err()
}

// takeSegments appends those of a passage. A scattered one has a match for each window, which it joins.
func takeSegments(to []segment, matched *engine.Stream[match], serial int64) []segment {
	for ; matched.More && matched.Head.serial == serial; matched.Advance() {
		for fields := matched.Head.segments; len(fields) > 0; {
			s := takeSegment(&fields)
			if n := len(to) - 1; n >= 0 && s.offset == to[n].offset+to[n].windows && s.source == to[n].source.plus(to[n].windows) {
				to[n].windows += s.windows
			} else {
				to = append(to, s)
			}
		}
	}
	return to
}

// overlapsSource reports whether a repeat starts before its first copy, in the same document, has ended.
func (t task) overlapsSource(r repeat) bool {
	return r.source.doc == r.doc && r.token-r.source.token < int64(t.window())
}
