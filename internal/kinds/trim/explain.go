package trim

import (
	"fmt"
	"io"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/job"
)

// shownCuts is how many of a document's cuts an explanation shows.
const shownCuts = 200

// A story is what trimming made of one document. Text has the cuts marked.
type story struct {
	TokensCut int64            `json:"tokens_cut,omitempty"`
	Cuts      []shownCut       `json:"cuts,omitempty"`
	Text      []report.Stretch `json:"text,omitempty"`

	verdict *report.Verdict
	spec    *job.Spec
}

// A shownCut is a row of cuts/.
type shownCut struct {
	Start   int64      `json:"start"`
	End     int64      `json:"end"`
	Tokens  int64      `json:"tokens"`
	Earlier report.Ref `json:"earlier"`
}

func explain(r *report.Result, verdicts []*report.Verdict) ([]report.Story, error) {
	stories, byDoc := report.NewStories(verdicts, func(v *report.Verdict) *story { return &story{verdict: v, spec: &r.Spec} })
	var c Cut
	err := r.Each(CutsTable, &c, func() {
		s := byDoc[c.Doc]
		if s == nil {
			return
		}
		s.TokensCut += c.Tokens
		if len(s.Cuts) < shownCuts {
			s.Cuts = append(s.Cuts, shownCut{c.Start, c.End, c.Tokens, report.Ref{ID: string(c.EarlierID), Doc: c.EarlierDoc, In: string(c.EarlierIn)}})
		}
	})
	for _, v := range verdicts[:min(len(verdicts), report.FetchedRows)] {
		if s := byDoc[v.Doc]; len(s.Cuts) > 0 {
			if text, ok := textOf(r, &v.Ref, s.Cuts); ok {
				s.Text = markCuts(text, s.Cuts, 400)
			}
		}
	}
	return stories, err
}

// textOf returns the text of a document whose bytes the rows of cuts/ count.
func textOf(r *report.Result, ref *report.Ref, cuts []shownCut) (text string, ok bool) {
	text, ok = r.Text(ref)
	text = string(printed([]byte(text), r.FormatVersion))
	return text, ok && len(cuts) > 0 && cuts[len(cuts)-1].End <= int64(len(text))
}

// markCuts divides a text at its cuts, and shortens each part to about limit bytes.
func markCuts(text string, cuts []shownCut, limit int) (parts []report.Stretch) {
	add := func(part string, marked bool) {
		if part != "" {
			parts = append(parts, report.Stretch{Text: report.Shortened(part, limit), Marked: marked})
		}
	}
	var at int64
	for _, c := range cuts {
		add(text[at:c.Start], false)
		add(text[c.Start:c.End], true)
		at = c.End
	}
	add(text[at:], false)
	return parts
}

// removalRemark says which limit removed the document, if one did.
func (s *story) removalRemark() string {
	v := s.verdict
	switch left := v.Tokens - s.TokensCut; {
	case v.Keep || left == 0:
		return ""
	case left < int64(s.spec.MinKept):
		return ", which leaves it under --min-kept"
	case s.spec.MaxCut > 0 && float64(s.TokensCut)/float64(v.Tokens) > s.spec.MaxCut:
		return ", which is more than --max-cut"
	}
	return ", and it also repeats itself, which is too much for " + limitsOf(s.spec)
}

// Print implements report.Story.
func (s *story) Print(w io.Writer, colour bool) {
	if len(s.Cuts) == 0 && !s.verdict.Keep {
		fmt.Fprintf(w, "  It repeats itself too much for %s.\n", limitsOf(s.spec))
		return
	}
	if len(s.Cuts) == 0 {
		fmt.Fprintln(w, "  Nothing was cut from it.")
		return
	}
	fmt.Fprintf(w, "  %s of its tokens were cut%s:\n", display.Count(s.TokensCut), s.removalRemark())
	for _, c := range s.Cuts {
		fmt.Fprintf(w, "    bytes %d to %d (%s) first appear in %s (doc %d)\n", c.Start, c.End, display.Counted(c.Tokens, "token"), c.Earlier.Name(), c.Earlier.Doc)
	}
	if len(s.Cuts) == shownCuts {
		fmt.Fprintln(w, "    and any more that cuts/ lists")
	}
	if s.Text != nil {
		fmt.Fprintln(w, "\n  Its text, with what was [-cut-]:")
	}
	for i := range s.Text {
		fmt.Fprintf(w, "    %s\n", report.MarkedText(s.Text[i:i+1], "[-", "-]", colour))
	}
}
