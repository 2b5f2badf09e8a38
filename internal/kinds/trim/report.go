package trim

import (
	"fmt"
	"io"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/objects"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/job"
)

// A chapter is trimming's part of a report.
type chapter struct {
	report.Context `json:"-"`
	Passages       []shownPassage `json:"most_repeated,omitempty"`
	// Losses counts the documents that have a cut, by the share of their tokens that they lose.
	Losses []report.Bin      `json:"shares_cut,omitempty"`
	Sample []sampledDocument `json:"trimmed_sample,omitempty"`
}

// A shownPassage is one of those that were cut most often.
type shownPassage struct {
	Cuts    int64      `json:"cuts"`
	Tokens  int64      `json:"tokens"`
	Earlier report.Ref `json:"earlier"`
	Excerpt string     `json:"excerpt,omitempty"`
}

func buildChapter(r *report.Result, context report.Context) (report.Chapter, error) {
	c := &chapter{Context: context}
	var stored passageList
	if err := objects.ReadJSON(r.Ctx, r.Store, r.OwnFile(passagesFile), job.FormatVersion, &stored); err != nil {
		return nil, err
	}
	for _, p := range stored.Passages {
		shown := shownPassage{Cuts: p.Cuts, Tokens: p.Tokens, Earlier: report.Ref{ID: p.EarlierID, Doc: p.EarlierDoc, In: p.EarlierIn}}
		if text, ok := r.Text(&report.Ref{Doc: p.Doc}); ok && p.End <= int64(len(text)) {
			shown.Excerpt = report.Excerpt(text[p.Start:p.End])
		}
		c.Passages = append(c.Passages, shown)
	}
	if c.Summary.Trim.Cuts == 0 {
		return c, nil
	}
	if err := c.countLosses(r); err != nil {
		return nil, err
	}
	return c, c.fetchSample(r)
}

func figures(c report.Context) report.Figures {
	t := c.Summary.Trim
	emptied := c.Removed() - t.RemovedShort - t.RemovedOverMaxCut
	return report.Figures{
		Lines: []report.Line{
			c.RemovedLine(report.When(emptied > 0, ", %s with nothing left", display.Count(emptied)) +
				report.When(t.RemovedShort > 0, ", %s left under --min-kept", display.Count(t.RemovedShort)) +
				report.When(t.RemovedOverMaxCut > 0, ", %s over --max-cut", display.Count(t.RemovedOverMaxCut)) +
				report.When(t.TokensLost > 0, " with %s not cut", display.Counted(t.TokensLost, "token"))),
			{Label: "Cuts", Count: t.Cuts, Remark: "in " + display.Counted(t.DocumentsCut, "document")},
			{Label: "Tokens cut", Count: t.TokensCut, Remark: display.Percent(t.TokensCut, t.Tokens) + " of all, " + display.Bytes(t.BytesCut)},
		},
		Proof:   report.When(t.Cuts > 0, "Every token that was cut already appeared in the corpus: cuts/ says where."),
		Lacking: "its repeated passages",
		Changed: t.Cuts > 0,
	}
}

// Print implements report.Chapter.
func (c *chapter) Print(w io.Writer, colour bool) {
	c.printLosses(w, colour)
	if len(c.Passages) > 0 {
		fmt.Fprintln(w, "\nThe most repeated passages:")
	}
	for _, p := range c.Passages {
		fmt.Fprintf(w, "  cut %s, %s, first in %s\n", display.Counted(p.Cuts, "time"), display.Counted(p.Tokens, "token"), p.Earlier.Name())
		if p.Excerpt != "" {
			fmt.Fprintf(w, "    %s\n", display.Safe(display.Clip(p.Excerpt, 110)))
		}
	}
}
