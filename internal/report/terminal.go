package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
)

func (b Bin) similarityLabel() string {
	if b.From == 1 {
		return "1"
	}
	return fmt.Sprintf("%.2f to %.2f", b.From, b.To)
}

func (b Bin) sizeLabel() string {
	if b.From == b.To {
		return display.Count(int64(b.To))
	}
	return display.Count(int64(b.From)) + " to " + display.Count(int64(b.To))
}

func largest(bins []Bin) (most int64) {
	for _, b := range bins {
		most = max(most, b.Count)
	}
	return most
}

func printHistogram(w io.Writer, header string, bins []Bin, label func(Bin) string) {
	const width = 40
	most := max(largest(bins), 1)
	var rows [][]string
	for _, b := range bins {
		count := fmt.Sprintf("%*s", len(display.Count(most)), display.Count(b.Count))
		rows = append(rows, []string{label(b), count, strings.Repeat("█", int((b.Count*width+most-1)/most))})
	}
	display.Table(w, header, rows)
}

func (r *Report) banding() sketch.Banding {
	return sketch.Banding{Bands: r.Summary.Options.Bands, Rows: r.Summary.Options.Rows}
}

// Print writes the report for a terminal.
func (r *Report) Print(w io.Writer, colour bool) {
	s := r.Summary
	PrintSummary(w, s)
	for _, note := range r.Notes {
		fmt.Fprintf(w, "Warning: %s.\n", display.Safe(note))
	}
	if s.Pairs > 0 {
		printHistogram(w, "\nSIMILARITY\tPAIRS", r.Similarities, Bin.similarityLabel)
		printHistogram(w, "\nCLUSTER SIZE\tCLUSTERS", r.ClusterSizes, Bin.sizeLabel)
	}

	var sources, rejects, stages [][]string
	for _, source := range r.SourceRows() {
		sources = append(sources, []string{source.Name, display.Count(source.Whole), display.Count(source.Lost), display.Percent(source.Lost, source.Whole)})
	}
	if sources != nil {
		fmt.Fprintf(w, "\nSources in %s\n", display.Safe(r.SourceFolder()))
		columns := r.SourceColumns()
		display.Table(w, strings.ToUpper("source\t"+columns[0]+"\t"+columns[1]+"\tshare"), sources)
	}
	r.printExamples(w, colour)
	r.printPassages(w)
	r.printHits(w, colour)
	for _, reject := range r.Rejects {
		rejects = append(rejects, []string{fmt.Sprint(reject.Source, ":", reject.Row), reject.Reason})
	}
	if rejects != nil {
		display.Table(w, "\nREJECTED\tREASON", rejects)
	}

	if s.Options.Kind == job.KindDedup {
		r.printBanding(w)
	}
	for _, stage := range s.Stages {
		stages = append(stages, []string{
			stage.Name, display.Count(stage.Tasks), display.Seconds(stage.CPUSeconds), display.Seconds(stage.TaskSeconds),
			display.Bytes(stage.BytesRead), display.Bytes(stage.BytesWritten), display.Count(stage.Requests),
		})
	}
	display.Table(w, "\nSTAGE\tTASKS\tCPU\tTASK TIME\tREAD\tWRITTEN\tREQUESTS", stages)
}

func (r Ref) name() string { return display.Safe(r.ID + when(r.In != "", " (in %s)", r.In)) }

func (r *Report) printExamples(w io.Writer, colour bool) {
	if len(r.Clusters) > 0 {
		fmt.Fprintln(w, "\nThe largest clusters:")
	}
	for _, c := range r.Clusters {
		fmt.Fprintf(w, "  %s documents, keeping %s\n", display.Count(c.Size), c.Kept.name())
		if c.Excerpt != "" {
			fmt.Fprintf(w, "    %s\n", display.Safe(display.Clip(c.Excerpt, 110)))
		}
	}
	for i, p := range r.ClosestCalls[:min(len(r.ClosestCalls), 2)] {
		if i == 0 {
			fmt.Fprintln(w, "\nPairs closest to the threshold, with words [-only in the first-] and {+only in the second+}:")
		}
		fmt.Fprintf(w, "  %.4f  %s\n          %s\n", p.Similarity, p.A.name(), p.B.name())
		printDiff(w, p.Diff, colour)
	}
}

func (r *Report) printBanding(w io.Writer) {
	s := r.Summary
	fmt.Fprintf(w, "\nWith %d bands of %d rows, a pair becomes a candidate with this chance:\n ", s.Options.Bands, s.Options.Rows)
	for _, share := range []float64{0.5, 0.75, 0.9, 1} {
		at := share * s.Options.Threshold
		fmt.Fprintf(w, " %.1f%% at %.2f%s", 100*r.banding().Probability(at), at, when(share < 1, ","))
	}
	fmt.Fprintln(w)
}
