package dedup

import "github.com/minwise/minwise/internal/engine/shuffle"

// gather sends each bucket member's signature to the cohorts that it is in, and lists the
// documents that are in a crowd.
func (t task) gather() error {
	in, err := memberships.Sorted(t.Attempt, t.Index, 2)
	if err != nil {
		return err
	}
	c, toCohort, toCrowd := t.newSketchCursor(), members.Sender(t.Attempt), crowded.Sender(t.Attempt)
	var payload, bands shuffle.Record
	for in.More {
		doc := in.Head.doc
		inCohort := func(cohort int64) bool { return in.More && in.Head.doc == doc && in.Head.cohort == cohort }
		isCrowded := inCohort(inCrowd)
		if isCrowded {
			toCrowd.Send(0, doc)
		}
		for inCohort(inCrowd) {
			in.Advance()
		}
		if !in.More || in.Head.doc != doc {
			continue
		}
		if !c.MoveTo(doc) || !c.load() {
			break
		}
		payload = t.appendPayload(payload[:0], c.values())
		for in.More && in.Head.doc == doc {
			cohort := in.Head.cohort
			for bands = bands[:0]; inCohort(cohort); in.Advance() {
				bands = bands.Uint(uint64(in.Head.band))
			}
			toCohort.Send(t.Partition(uint64(cohort)), member{cohort, c.Rank(), isCrowded, shuffle.Fields(bands), shuffle.Fields(payload)})
		}
	}
	return nil
}
