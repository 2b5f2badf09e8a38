package trim

import (
	"fmt"
	"io"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/report"
)

// shownCuts is how many of a document's cuts an explanation shows.
const shownCuts = 200

// A story is what trimming made of one document. Text has the cuts marked.
type story struct {
	TokensCut int64            `json:"tokens_cut,omitempty"`
	Cuts      []shownCut       `json:"cuts,omitempty"`
	Text      []report.Stretch `json:"text,omitempty"`

	verdict *report.Verdict
}

// A shownCut is a row of cuts/.
type shownCut struct {
	Start   int64      `json:"start"`
	End     int64      `json:"end"`
	Tokens  int64      `json:"tokens"`
	Earlier report.Ref `json:"earlier"`
}

func explain(r *report.Result, verdicts []*report.Verdict) ([]report.Story, error) {
	stories, byDoc := report.NewStories(verdicts, func(v *report.Verdict) *story { return &story{verdict: v} })
	var c Cut
	err := r.Each(CutsTable, &c, func() {
		s := byDoc[c.Doc]
		if s == nil {
			return
		}
		s.TokensCut += c.Tokens
		if len(s.Cuts) < shownCuts {
			s.Cuts = append(s.Cuts, shownCut{c.Start, c.End, c.Tokens, report.Ref{ID: string(c.EarlierID), Doc: c.EarlierDoc}})
		}
	})
	for _, v := range verdicts[:min(len(verdicts), report.FetchedRows)] {
		if s := byDoc[v.Doc]; len(s.Cuts) > 0 {
			s.markCuts(r)
		}
	}
	return stories, err
}

func (s *story) markCuts(r *report.Result) {
	text, ok := r.Text(&s.verdict.Ref)
	if !ok || s.Cuts[len(s.Cuts)-1].End > int64(len(text)) {
		return
	}
	add := func(part string, marked bool) {
		if part != "" {
			s.Text = append(s.Text, report.Stretch{Text: report.Shortened(part, 400), Marked: marked})
		}
	}
	var at int64
	for _, c := range s.Cuts {
		add(text[at:c.Start], false)
		add(text[c.Start:c.End], true)
		at = c.End
	}
	add(text[at:], false)
}

// Print implements report.Story.
func (s *story) Print(w io.Writer, colour bool) {
	if len(s.Cuts) == 0 {
		fmt.Fprintln(w, "  Nothing was cut from it.")
		return
	}
	fmt.Fprintf(w, "  %s of its tokens were cut%s:\n", display.Count(s.TokensCut), report.When(!s.verdict.Keep && s.TokensCut < s.verdict.Tokens, ", which leaves it under --min-kept"))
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
