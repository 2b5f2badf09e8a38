package decontaminate

import (
	"fmt"
	"io"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/report"
)

// A story is what decontaminating made of one document. Hits lists the first.
type story struct {
	HitCount int64      `json:"hit_count,omitempty"`
	Hits     []shownHit `json:"hits,omitempty"`
}

func explain(r *report.Result, verdicts []*report.Verdict) ([]report.Story, error) {
	stories, byDoc := report.NewStories(verdicts, func(*report.Verdict) *story { return new(story) })
	var h Hit
	err := r.Each(HitsTable, &h, func() {
		s := byDoc[h.Doc]
		if s == nil {
			return
		}
		s.HitCount++
		if len(s.Hits) < explainedHits {
			s.Hits = append(s.Hits, hitOf(&h))
		}
	})
	for i := 0; err == nil && i < min(len(verdicts), report.FetchedRows); i++ {
		err = addEvidence(r, byDoc[verdicts[i].Doc].Hits)
	}
	return stories, err
}

// Print implements report.Story.
func (s *story) Print(w io.Writer, colour bool) {
	if s.HitCount == 0 {
		fmt.Fprintln(w, "  It contains no item of the benchmarks.")
		return
	}
	fmt.Fprintf(w, "  It contains %s, here with their [[shared words]]%s:\n\n", display.Counted(s.HitCount, "item"), report.When(s.HitCount > explainedHits, " for the first"))
	for _, h := range s.Hits {
		h.print(w, colour)
	}
}
