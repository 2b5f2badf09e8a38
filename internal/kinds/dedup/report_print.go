package dedup

import (
	"fmt"
	"io"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
)

func figures(c report.Context) report.Figures {
	s, removed := c.Summary, c.Removed()
	return report.Figures{
		Lines: []report.Line{
			c.RemovedLine(report.When(removed > 0, ", %s%s %s, %s near",
				report.When(!c.IsOneOfSteps(), "%s: ", display.Bytes(s.RemovedBytes)), display.Count(s.Identical), sameness(s), display.Count(removed-s.Identical)) +
				report.When(s.RemovedByEarlier > 0, "; %s match earlier results", display.Count(s.RemovedByEarlier))),
			{Label: "Pairs", Count: s.Pairs, Remark: fmt.Sprintf("at resemblance %v or more%s",
				s.Options.Threshold, report.When(s.Clusters > 0, ", in %s", display.Counted(s.Clusters, "cluster")))},
		},
		Proof:   report.When(s.Proven && removed > 0, "Every %s was compared exactly with a kept one.", c.Either("removed document", "duplicate")),
		Lacking: "its duplicates",
	}
}

// sameness says what documents with the same tokens have in common. Their bytes may differ.
func sameness(s *job.Summary) string {
	switch s.Options.Tokens {
	case job.TokensExact:
		return "identical"
	case job.TokensSymbols:
		return "with the same words and symbols"
	}
	return "with the same words"
}

// Sameness is for the page.
func (r *chapter) Sameness() string { return sameness(r.Summary) }

// Print implements report.Chapter.
func (r *chapter) Print(w io.Writer, colour bool) {
	if r.Summary.Pairs > 0 {
		report.PrintHistogram(w, "\nSIMILARITY\tPAIRS", r.Similarities, similarityLabel)
		report.PrintHistogram(w, "\nCLUSTER SIZE\tCLUSTERS", r.ClusterSizes, sizeLabel)
	}
	r.printLevels(w)
	var losses [][]string
	for _, l := range r.Losses {
		losses = append(losses, []string{l.Input, l.To, display.Count(l.Documents)})
	}
	if losses != nil {
		display.Table(w, "\nINPUT\tLOST DUPLICATES TO\tDOCUMENTS", losses)
	}
	r.printExamples(w, colour)
	r.printBanding(w)
}

func similarityLabel(b report.Bin) string {
	if b.From == 1 {
		return "1"
	}
	return fmt.Sprintf("%.2f to %.2f", b.From, b.To)
}

func sizeLabel(b report.Bin) string {
	if b.From == b.To {
		return display.Count(int64(b.To))
	}
	return display.Count(int64(b.From)) + " to " + display.Count(int64(b.To))
}

func (r *chapter) banding() sketch.Banding {
	return sketch.Banding{Bands: r.Summary.Options.Bands, Rows: r.Summary.Options.Rows}
}

func (r *chapter) printExamples(w io.Writer, colour bool) {
	if len(r.Clusters) > 0 {
		fmt.Fprintln(w, "\nThe largest clusters:")
	}
	for _, c := range r.Clusters {
		fmt.Fprintf(w, "  %s documents, keeping %s\n", display.Count(c.Size), c.Kept.Name())
		if c.Excerpt != "" {
			fmt.Fprintf(w, "    %s\n", display.Safe(display.Clip(c.Excerpt, 110)))
		}
	}
	for i, p := range r.ClosestCalls[:min(len(r.ClosestCalls), 2)] {
		if i == 0 {
			fmt.Fprintln(w, "\nPairs closest to the threshold, with words [-only in the first-] and {+only in the second+}:")
		}
		fmt.Fprintf(w, "  %.4f  %s\n          %s\n", p.Similarity, p.A.Name(), p.B.Name())
		report.PrintDiff(w, p.Diff, colour)
	}
}

func (r *chapter) printBanding(w io.Writer) {
	s := r.Summary
	fmt.Fprintf(w, "\nWith %d bands of %d rows, a pair becomes a candidate with this chance:\n ", s.Options.Bands, s.Options.Rows)
	for _, share := range []float64{0.5, 0.75, 0.9, 1} {
		at := share * s.Options.Threshold
		fmt.Fprintf(w, " %.1f%% at %.2f%s", 100*r.banding().Probability(at), at, report.When(share < 1, ","))
	}
	fmt.Fprintln(w)
}

// Charts returns the report's figures.
func (r *chapter) Charts() (charts []report.Chart) {
	if r.Summary.Pairs > 0 {
		charts = append(charts, r.similarityChart(), r.sizeChart())
	}
	return charts
}

func (r *chapter) similarityChart() report.Chart {
	c := report.Histogram(report.Chart{
		Title: "How alike the pairs are", Caption: "The last bar holds the pairs that are exactly alike.", XLabel: "Resemblance", YLabel: "Pairs",
	}, r.Similarities, similarityLabel)
	n := len(r.Similarities)
	for i, b := range r.Similarities {
		if every := (n + 3) / 5; i == n-1 || i%max(every, 1) == 0 && n-1-i >= every {
			c.XTicks = append(c.XTicks, report.Tick{At: report.PlotX((float64(i) + 0.5) / float64(n)), Label: fmt.Sprintf("%.2f", b.From)})
		}
	}
	return c
}

func (r *chapter) sizeChart() report.Chart {
	c := report.Histogram(report.Chart{
		Title: "How large the clusters are", Caption: "A cluster is a kept document and those removed for it.", XLabel: "Documents in the cluster, up to", YLabel: "Clusters",
	}, r.ClusterSizes, sizeLabel)
	for i, b := range r.ClusterSizes {
		if n := len(r.ClusterSizes); i%((n+7)/8) == 0 {
			c.XTicks = append(c.XTicks, report.Tick{At: report.PlotX((float64(i) + 0.5) / float64(n)), Label: report.Compact(b.To)})
		}
	}
	return c
}

// RecallChart returns the banding's curve.
func (r *chapter) RecallChart() report.Chart {
	o := r.Summary.Options
	c := report.Chart{
		Title: "Which pairs were looked at", XLabel: "Resemblance", YLabel: "Chance of being a candidate", Mark: &report.Tick{At: report.PlotX(o.Threshold), Label: "threshold"},
		Caption: fmt.Sprintf("With %d bands of %d rows, a pair at the threshold is found with a chance of %.2f%%.", o.Bands, o.Rows, 100*r.Summary.Recall),
	}
	for i := range 101 {
		share := float64(i) / 100
		c.Curve += fmt.Sprintf("%v,%v ", report.PlotX(share), report.PlotY(r.banding().Probability(share)))
		if i%20 == 0 {
			c.XTicks = append(c.XTicks, report.Tick{At: report.PlotX(share), Label: fmt.Sprintf("%.1f", share)})
			c.YTicks = append(c.YTicks, report.Tick{At: report.PlotY(share), Label: fmt.Sprint(i, "%")})
		}
	}
	return c
}
