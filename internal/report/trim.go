package report

import (
	"fmt"
	"io"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/result/table"
	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/job"
)

// shownCuts is how many of a document's cuts an explanation shows.
const shownCuts = 200

// A Passage is one of those that were cut most often.
type Passage struct {
	Cuts    int64  `json:"cuts"`
	Tokens  int64  `json:"tokens"`
	Earlier Ref    `json:"earlier"`
	Excerpt string `json:"excerpt,omitempty"`
}

// A Cut is a row of cuts/.
type Cut struct {
	Start   int64 `json:"start"`
	End     int64 `json:"end"`
	Tokens  int64 `json:"tokens"`
	Earlier Ref   `json:"earlier"`
}

func (b *builder) buildTrim() error {
	var d table.TrimmedDocument
	sources := newSourceCounter(b.Report)
	if err := b.each(plan.DocumentsTable, &d, func() { sources.add(&d.DocumentHead, d.TokensCut) }); err != nil {
		return err
	}
	sources.finish()

	var stored plan.Passages
	if err := objects.ReadJSON(b.ctx, b.store, b.result.PassagesName(), job.FormatVersion, &stored); err != nil {
		return err
	}
	for _, p := range stored.Passages {
		shown := Passage{Cuts: p.Cuts, Tokens: p.Tokens, Earlier: Ref{ID: p.EarlierID, Doc: p.EarlierDoc}}
		if text, ok := b.text(&Ref{Doc: p.Doc}); ok && p.End <= int64(len(text)) {
			shown.Excerpt = excerpt(text[p.Start:p.End])
		}
		b.Passages = append(b.Passages, shown)
	}
	return nil
}

func printTrimSummary(s *job.Summary, line lineFunc) {
	t := s.Trim
	line("Removed", s.Removed, "%s%s%s", display.Percent(s.Removed, s.Documents),
		when(s.Removed > t.RemovedShort, ", %s with nothing left", display.Count(s.Removed-t.RemovedShort)),
		when(t.RemovedShort > 0, ", %s left under --min-kept with %s", display.Count(t.RemovedShort), display.Counted(t.TokensLost, "token")))
	line("Cuts", t.Cuts, "in %s", display.Counted(t.DocumentsCut, "document"))
	line("Tokens cut", t.TokensCut, "%s of all, %s", display.Percent(t.TokensCut, t.Tokens), display.Bytes(t.BytesCut))
}

func (r *Report) printPassages(w io.Writer) {
	if len(r.Passages) > 0 {
		fmt.Fprintln(w, "\nThe most repeated passages:")
	}
	for _, p := range r.Passages {
		fmt.Fprintf(w, "  cut %s, %s, first in %s\n", display.Counted(p.Cuts, "time"), display.Counted(p.Tokens, "token"), p.Earlier.name())
		if p.Excerpt != "" {
			fmt.Fprintf(w, "    %s\n", display.Safe(display.Clip(p.Excerpt, 110)))
		}
	}
}

// explainCuts fills in the cuts of the explained documents.
func (b *builder) explainCuts(e *Explanation, id string) error {
	var d table.TrimmedDocument
	err := b.each(plan.DocumentsTable, &d, func() {
		if string(d.ID) == id {
			e.Rows = append(e.Rows, Verdict{Ref: refOf(&d.DocumentHead), Tokens: d.Tokens, Keep: d.Keep, TokensCut: d.TokensCut})
		}
	})
	if err != nil || len(e.Rows) == 0 {
		return err
	}
	var c table.Cut
	err = b.each(plan.CutsTable, &c, func() {
		if v := e.row(c.Doc); v != nil && len(v.Cuts) < shownCuts {
			v.Cuts = append(v.Cuts, Cut{c.Start, c.End, c.Tokens, Ref{ID: string(c.EarlierID), Doc: c.EarlierDoc}})
		}
	})
	for i := range e.Rows[:min(len(e.Rows), diffedRows)] {
		if v := &e.Rows[i]; len(v.Cuts) > 0 {
			b.markCuts(v)
		}
	}
	return err
}

func (b *builder) markCuts(v *Verdict) {
	text, ok := b.text(&v.Ref)
	if !ok || v.Cuts[len(v.Cuts)-1].End > int64(len(text)) {
		return
	}
	add := func(part string, marked bool) {
		if part != "" {
			v.Text = append(v.Text, Stretch{shortened(part, 400), marked})
		}
	}
	var at int64
	for _, c := range v.Cuts {
		add(text[at:c.Start], false)
		add(text[c.Start:c.End], true)
		at = c.End
	}
	add(text[at:], false)
}

func (v Verdict) printCuts(w io.Writer, colour bool) {
	if len(v.Cuts) == 0 {
		fmt.Fprintln(w, "  Nothing was cut from it.")
		return
	}
	fmt.Fprintf(w, "  %s of them were cut%s:\n", display.Count(v.TokensCut), when(!v.Keep && v.TokensCut < v.Tokens, ", which leaves it under --min-kept"))
	for _, c := range v.Cuts {
		fmt.Fprintf(w, "    bytes %d to %d (%s) first stand in %s (doc %d)\n", c.Start, c.End, display.Counted(c.Tokens, "token"), c.Earlier.name(), c.Earlier.Doc)
	}
	if len(v.Cuts) == shownCuts {
		fmt.Fprintln(w, "    and any more that cuts/ lists")
	}
	if v.Text != nil {
		fmt.Fprintln(w, "\n  Its text, with what was [-cut-]:")
	}
	for i := range v.Text {
		fmt.Fprintf(w, "    %s\n", markedText(v.Text[i:i+1], "[-", "-]", colour))
	}
}
