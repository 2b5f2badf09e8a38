package exact

import "slices"

// Marks say which of a set's shingles are not its document's own, and when that matters. The zero
// value is for a document that is all its own.
type Marks struct {
	// Template counts the shingles at the end of the set that lie wholly in a site's template, or
	// in a chat's system turns.
	Template int
	// Title is a hash of a page's title.
	Title          uint64
	IsPage, IsChat bool
}

// NeedsOwnMatch reports whether two documents must also match on their own shingles.
func (m Marks) NeedsOwnMatch(other Marks) bool {
	applies := m.IsChat || other.IsChat || m.IsPage && other.IsPage && m.Title != other.Title
	return applies && m.Template+other.Template > 0
}

// CompactMarked is Compact for a set with marks, whose Template it corrects. A shingle that is also
// among the own ones counts as own.
func (x *Index) CompactMarked(shingles []uint64, marks *Marks) []uint64 {
	if marks.Template == 0 {
		return x.Compact(shingles)
	}
	own := len(shingles) - marks.Template
	x.reset(shingles)
	x.add(shingles[:own])
	distinctOwn := len(x.set)
	x.add(shingles[own:])
	marks.Template = len(x.set) - distinctOwn
	return x.set
}

// OwnResemblance returns the resemblance of the indexed set and another, without the shingles that
// are template in either. If that is below atLeast, it may return a bound that is too. It is 0 if neither
// has anything of its own.
func (x *Index) OwnResemblance(marks Marks, other []byte, otherMarks Marks, atLeast float64) float64 {
	size, otherSize := len(x.set), len(other)/8
	own, otherOwn := size-marks.Template, otherSize-otherMarks.Template
	shared, union := 0, 0
	for i := range otherOwn {
		switch at := x.position(element(other, i)); {
		case at < 0:
			union++
		case at < own:
			shared++
			union++
		}
	}
	if union > 0 && float64(shared)/float64(union) < atLeast {
		return float64(shared) / float64(union)
	}
	union += own - shared
	for i := otherOwn; i < otherSize; i++ {
		if at := x.position(element(other, i)); at >= 0 && at < own {
			union--
		}
	}
	return float64(shared) / float64(max(union, 1))
}

// AppendOwn appends the loaded set's own shingles, except those that are template in a cached set.
func (s *Cache) AppendOwn(dst []uint64, place int32) ([]uint64, error) {
	other := &s.items[place]
	set, err := s.spool.Get(other.ticket)
	if err != nil {
		return dst, err
	}
	own := s.loaded.set[:len(s.loaded.set)-s.marks.Template]
	s.isTemplate = slices.Grow(s.isTemplate[:0], len(own))[:len(own)]
	clear(s.isTemplate)
	for i := other.size - other.marks.Template; i < other.size; i++ {
		if at := s.loaded.position(element(set, i)); at >= 0 && at < len(own) {
			s.isTemplate[at] = true
		}
	}
	for i, shingle := range own {
		if !s.isTemplate[i] {
			dst = append(dst, shingle)
		}
	}
	return dst, nil
}
