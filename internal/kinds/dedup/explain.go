package dedup

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
)

// shownDuplicates is how many members of a kept document's cluster an explanation lists.
const shownDuplicates = 10

// A story is what deduplication made of one document.
type story struct {
	ClusterSize int64 `json:"cluster_size"`
	// DuplicateOf is the kept document of a removed one.
	DuplicateOf *report.Ref `json:"duplicate_of,omitempty"`
	Similarity  *float64    `json:"similarity,omitempty"`
	// Exact is false if Similarity is an estimate.
	Exact bool          `json:"exact"`
	Diff  []report.Span `json:"diff,omitempty"`
	// Duplicates lists the first of those removed for a kept document.
	Duplicates []report.Ref `json:"duplicates,omitempty"`

	verdict   *report.Verdict
	threshold float64
}

func explain(r *report.Result, verdicts []*report.Verdict) ([]report.Story, error) {
	stories, byDoc := report.NewStories(verdicts, func(v *report.Verdict) *story { return &story{verdict: v, threshold: r.Spec.Threshold} })
	var head table.DocumentHead
	var d Document
	err := r.Each(table.Documents, table.Join(&head, &d), func() {
		if kept := byDoc[d.DuplicateOfDoc]; kept != nil && d.HasDuplicate && !d.InEarlier && len(kept.Duplicates) < shownDuplicates {
			kept.Duplicates = append(kept.Duplicates, report.RefOf(&head))
		}
		s := byDoc[head.Doc]
		if s == nil {
			return
		}
		s.ClusterSize = d.ClusterSize
		if d.HasDuplicate {
			s.DuplicateOf = &report.Ref{ID: string(d.DuplicateOf), Doc: d.DuplicateOfDoc, In: string(d.DuplicateIn)}
		}
		if d.HasSimilarity {
			s.Similarity, s.Exact = new(d.Similarity), r.Spec.Verify == job.VerifyExact
		}
	})
	for i, compared := 0, 0; err == nil && i < len(verdicts) && compared < report.FetchedRows; i++ {
		if s := byDoc[verdicts[i].Doc]; s.DuplicateOf != nil {
			err = s.compare(r)
			compared++
		}
	}
	return stories, err
}

// compare works out the resemblance again from the two texts, if they are there.
func (s *story) compare(r *report.Result) error {
	kept, hasKept := r.Text(s.DuplicateOf)
	removed, ok := r.Text(&s.verdict.Ref)
	model, err := r.Model()
	if err != nil || !ok || !hasKept {
		return err
	}
	tokenizer := text.Tokenizer{Model: model}
	set := func(document string) sketch.Set {
		tokens, _ := tokenizer.Hashes(nil, []byte(document))
		return sketch.NewSet(text.Shingles(tokens, r.Spec.Shingle))
	}
	s.Similarity, s.Exact = new(set(kept).Resemblance(set(removed))), true
	s.Diff = report.DiffWords(kept, removed, 20000)
	return nil
}

// Leads implements report.Leader.
func (s *story) Leads() *report.Ref { return s.DuplicateOf }

// Print implements report.Story.
func (s *story) Print(w io.Writer, colour bool) {
	if s.DuplicateOf == nil {
		s.printKept(w)
	} else {
		s.printRemoved(w, colour)
	}
}

func (s *story) printKept(w io.Writer) {
	switch {
	case s.verdict.Tokens == 0:
		fmt.Fprintln(w, "  A document without tokens is always kept.")
	case s.ClusterSize == 1 && !s.verdict.Compared:
		fmt.Fprintln(w, "  Its own text is in doubt, so it was not compared with other pages.")
	case s.ClusterSize == 1:
		fmt.Fprintf(w, "  No kept document before it was found to reach resemblance %v, and none was removed for it.\n", s.threshold)
	default:
		fmt.Fprintf(w, "  It stands for %s:\n", display.Counted(s.ClusterSize-1, "removed document"))
	}
	for _, duplicate := range s.Duplicates {
		fmt.Fprintf(w, "    %s (%s)\n", display.Safe(duplicate.ID), duplicate.Place())
	}
	if more := s.ClusterSize - 1 - int64(len(s.Duplicates)); more > 0 {
		fmt.Fprintf(w, "    and %s more\n", display.Count(more))
	}
}

func (s *story) printRemoved(w io.Writer, colour bool) {
	kept := s.DuplicateOf
	fate := "was kept in " + cmp.Or(kept.In, "this result")
	if s.verdict.Then != nil {
		fate = "a later step removed"
	}
	fmt.Fprintf(w, "  It duplicates %s, which %s.\n  That is %s.\n", display.Safe(kept.ID), display.Safe(fate), kept.Place())
	if s.Similarity == nil {
		fmt.Fprintln(w, "  They are joined through a chain of matches.")
	} else {
		fmt.Fprintf(w, "  Their %s resemblance is %.4f, and the threshold is %v.\n", map[bool]string{true: "exact", false: "estimated"}[s.Exact], *s.Similarity, s.threshold)
	}
	if slices.ContainsFunc(s.Diff, func(span report.Span) bool { return span.In == "a" || span.In == "b" }) {
		fmt.Fprint(w, "\n  Words [-only in the kept one-] and {+only in the removed one+}:\n")
		report.PrintDiff(w, s.Diff, colour)
	} else if s.Diff != nil {
		fmt.Fprintln(w, "  Their words are the same.")
	}
}
