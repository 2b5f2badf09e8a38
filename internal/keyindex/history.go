package keyindex

import (
	"slices"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/engine"
	"github.com/minwise/minwise/internal/store/location"
)

// An Index is one sort of keys that the results of a step have, for the tasks of one job.
type Index struct {
	// Folder is where a result has them, below its own.
	Folder string
	// Meaning is that of the job's keys. Segments with another are not used.
	Meaning string
	// Adopts says that the job's segment also takes the keys of the earlier results that have none.
	Adopts bool

	entries *engine.Channel[entry]
	history engine.Shared[*History]
}

// A History finds keys in a job's earlier results. The zero value has none.
type History struct {
	// starts holds the first document of each earlier result, and then that of the job.
	starts   []int64
	covered  []bool // by earlier result
	segments []usedSegment
}

type usedSegment struct {
	*Segment
	// holder is the earlier result whose files these are.
	holder int
	starts []int64
	// results holds the earlier result that each of its runs is, or -1 for one that is not wanted.
	results []int
}

// History returns the segments that hold the job's earlier results.
func (x *Index) History(t *documents.Task) (*History, error) {
	return x.history.Get(func() (*History, error) {
		earlier := t.Plan.Earlier
		h := &History{starts: t.Map.EarlierStarts(), covered: make([]bool, len(earlier))}
		byID := map[string]int{}
		for i, e := range earlier {
			byID[e.ID] = i
		}
		for i, e := range slices.Backward(earlier) {
			if h.covered[i] {
				continue
			}
			s, err := Load(t.Ctx, t.Store, location.Join(e.Out, x.Folder))
			if err != nil {
				return nil, err
			}
			if s != nil && s.Meaning == x.Meaning {
				h.use(s, i, byID)
			}
		}
		return h, nil
	})
}

func (h *History) use(s *Segment, holder int, byID map[string]int) {
	used := usedSegment{Segment: s, holder: holder, starts: s.Starts()}
	for _, run := range s.Runs {
		result, wanted := byID[run.ID]
		if !wanted || h.covered[result] {
			result = -1
		} else {
			h.covered[result] = true
		}
		used.results = append(used.results, result)
	}
	h.segments = append(h.segments, used)
}

// Covers reports whether a document is in an earlier result that has keys.
func (h *History) Covers(doc int64) bool {
	return len(h.segments) > 0 && doc < h.starts[len(h.starts)-1] && h.covered[RunOf(h.starts, doc)]
}

// docOf turns a stored number into that of the job, or returns false if its run is not wanted.
func (h *History) docOf(s *usedSegment, stored int64) (int64, bool) {
	run := RunOf(s.starts, stored)
	if s.results[run] < 0 {
		return 0, false
	}
	return h.starts[s.results[run]] + stored - s.starts[run], true
}

// Probe visits the earlier documents that have each of some sorted keys, at most so many for each.
// Those of later runs are taken first. It calls visit with the key's place in the list.
func (h *History) Probe(t *documents.Task, keys []Key, most int64, visit func(key int, doc int64)) error {
	buffer := borrowNumbers(len(keys))
	defer numberBuffers.Put(buffer)
	found := *buffer
	clear(found)
	for i := range slices.Backward(h.segments) {
		s := &h.segments[i]
		err := s.Lookup(t.Ctx, keys, func(key int, stored int64) bool {
			if doc, wanted := h.docOf(s, stored); wanted && found[key] < most {
				found[key]++
				visit(key, doc)
			}
			return found[key] < most
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// ProbeBatch is how many keys are worth probing at once.
const ProbeBatch = 1 << 14

// Own returns the segment that an earlier result wrote, which has its Detail.
func (x *Index) Own(t *documents.Task, out string) (*Segment, error) {
	return Load(t.Ctx, t.Store, location.Join(out, x.Folder))
}
