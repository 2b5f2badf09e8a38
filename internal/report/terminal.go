package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/minwise/minwise/internal/display"
)

func largest(bins []Bin) (most int64) {
	for _, b := range bins {
		most = max(most, b.Count)
	}
	return most
}

// PrintHistogram writes a table with a bar for each bin.
func PrintHistogram(w io.Writer, header string, bins []Bin, label func(Bin) string) {
	const width = 40
	most := max(largest(bins), 1)
	var rows [][]string
	for _, b := range bins {
		count := fmt.Sprintf("%*s", len(display.Count(most)), display.Count(b.Count))
		rows = append(rows, []string{label(b), count, strings.Repeat("█", int((b.Count*width+most-1)/most))})
	}
	display.Table(w, header, rows)
}

// Print writes the report for a terminal.
func (r *Report) Print(w io.Writer, colour bool) {
	r.printRuns(w)
	s := r.Summary
	PrintSummary(w, s, r.presenters)
	display.PrintWarnings(w, r.Notes)
	for _, t := range r.LossTables() {
		var rows [][]string
		for _, row := range t.Rows {
			rows = append(rows, append([]string{row.Name}, row.Cells...))
		}
		fmt.Fprintln(w, When(t.Folder != "", "\nSources in %s", display.Safe(t.Folder)))
		display.Table(w, strings.ToUpper(t.What+"\t"+strings.Join(t.Columns, "\t")), rows)
	}
	for _, chapter := range r.chapters {
		chapter.Print(w, colour)
	}
	var rejects, stages [][]string
	for _, reject := range r.Rejects {
		rejects = append(rejects, []string{fmt.Sprint(reject.Source, ":", reject.Row), reject.Reason})
	}
	if rejects != nil {
		display.Table(w, "\nREJECTED\tREASON", rejects)
	}

	for _, stage := range s.Stages {
		stages = append(stages, []string{
			stage.Name, display.Count(stage.Tasks), display.Seconds(stage.CPUSeconds), display.Seconds(stage.TaskSeconds),
			display.Bytes(stage.BytesRead), display.Bytes(stage.BytesWritten), display.Count(stage.Requests),
		})
	}
	display.Table(w, "\nSTAGE\tTASKS\tCPU\tTASK TIME\tREAD\tWRITTEN\tREQUESTS", stages)
}
