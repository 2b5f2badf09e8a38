package report

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/job"
)

// Figures is one step's part of a summary.
type Figures struct {
	Lines []Line
	// Details, if set, prints more after the lines.
	Details func(io.Writer)
	// Proof says why the step's removals can be trusted.
	Proof string
	// Lacking completes "The corpus without".
	Lacking string
	// Changed says that the step changed the corpus, even if it removed no document.
	Changed bool
}

// A Line is one figure, with a remark.
type Line struct {
	Label  string
	Count  int64
	Remark string
}

// PrintSummary writes a summary for a terminal, and reports whether the job changed the corpus.
func PrintSummary(w io.Writer, s *job.Summary, presenters Presenters) (changed bool) {
	steps := contexts(s)
	figures := make([]Figures, len(steps))
	for i, c := range steps {
		if p, known := presenters[c.Step.Name]; known {
			figures[i] = p.Figures(c)
		}
		changed = changed || figures[i].Changed
	}
	printFigures(w, steps, figures)
	fmt.Fprintln(w)
	for _, f := range figures {
		if f.Proof != "" {
			fmt.Fprintln(w, f.Proof)
		}
	}
	if len(s.PassedOver) > 0 {
		fmt.Fprintf(w, "Skipped: %s.\n", passedOver(s))
	}
	display.PrintWarnings(w, s.Warnings)
	fmt.Fprintf(w, "The result is in %s (%s tables).\n", display.Safe(s.Options.Out), s.Options.Format)
	if s.Options.WriteKept {
		without := When(!steps[0].IsOneOfSteps() && figures[0].Lacking != "", " without %s", figures[0].Lacking)
		fmt.Fprintf(w, "The corpus%s is in %s.\n", without, display.Safe(location.Join(s.Options.Out, "kept")))
	}
	if s.Options.WriteRemoved {
		fmt.Fprintf(w, "The removed records are in %s.\n", display.Safe(location.Join(s.Options.Out, "removed")))
	}
	return changed || s.Removed > 0
}

func printFigures(w io.Writer, steps []Context, figures []Figures) {
	s := steps[0].Summary
	totals := []Line{{"Documents", s.Documents, fmt.Sprintf("%s of text in %s", display.Bytes(s.TextBytes), display.Counted(s.Objects, "file"))}}
	if s.Rejected > 0 {
		totals = append(totals, Line{"Rejected", s.Rejected, "bad records"})
	}
	totals = append(totals, Line{"Kept", s.Kept, display.Percent(s.Kept, s.Documents) + When(s.Empty > 0, ", %s of them without any words", display.Count(s.Empty))})
	width := 0
	for _, f := range append(figures, Figures{Lines: totals}) {
		for _, line := range f.Lines {
			width = max(width, len(display.Count(line.Count)))
		}
	}
	printLines := func(lines []Line) {
		for _, line := range lines {
			fmt.Fprintln(w, strings.TrimRight(fmt.Sprintf("%-10s %*s  %s", line.Label, width, display.Count(line.Count), line.Remark), " "))
		}
	}
	if steps[0].IsOneOfSteps() {
		var rows [][]string
		for _, level := range funnel(s) {
			rows = append(rows, []string{
				level.Name, display.Count(level.Documents), display.Percent(level.Documents, s.Documents),
				display.Count(level.Tokens), display.Percent(level.Tokens, s.Steps[0].TokensIn),
			})
		}
		display.Table(w, "\n\tDOCUMENTS\tSHARE\tTOKENS\tSHARE", rows)
	}
	fmt.Fprintln(w)
	printLines(totals)
	for i, f := range figures {
		if steps[i].IsOneOfSteps() {
			fmt.Fprintf(w, "\nStep %d, %s:\n", i+1, display.Safe(steps[i].Step.Name))
		}
		printLines(f.Lines)
		if f.Details != nil {
			f.Details(w)
		}
	}
}

// A level is what remains of the corpus at one point of a job.
type level struct {
	Name              string
	Documents, Tokens int64
}

// funnel lists what each step of a job has left, or nothing for a job of one kind.
func funnel(s *job.Summary) (levels []level) {
	if len(s.Options.Steps) == 0 || len(s.Steps) == 0 {
		return nil
	}
	levels = append(levels, level{"input", s.Documents, s.Steps[0].TokensIn})
	for _, step := range s.Steps {
		// A step that is only added, such as one that writes an index, removes nothing.
		if slices.Contains(s.Options.Steps, step.Name) {
			levels = append(levels, level{"after " + step.Name, step.DocumentsOut, step.TokensOut})
		}
	}
	return levels
}

// When formats a text if its condition holds, and is empty otherwise.
func When(condition bool, format string, args ...any) string {
	if !condition {
		return ""
	}
	return fmt.Sprintf(format, args...)
}

func passedOver(s *job.Summary) string {
	var parts []string
	for _, what := range slices.Sorted(maps.Keys(s.PassedOver)) {
		parts = append(parts, fmt.Sprintf("%s (%s)", display.Safe(what), display.Count(s.PassedOver[what])))
	}
	return strings.Join(parts, ", ")
}
