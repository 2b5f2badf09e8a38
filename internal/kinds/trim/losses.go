package trim

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/internal/result/table"
)

const (
	// lossBins divide the shares below 1. One more bin holds the documents that lose everything.
	lossBins = 10
	// sampleSize is how many trimmed documents a report shows, and sampleCuts how many cuts of each.
	sampleSize = 6
	sampleCuts = 3
)

// A sampledDocument is one that was trimmed and stays. Before has the cuts marked. Both texts are shortened.
type sampledDocument struct {
	report.Ref
	Tokens    int64            `json:"tokens"`
	TokensCut int64            `json:"tokens_cut"`
	Before    []report.Stretch `json:"before,omitempty"`
	After     string           `json:"after,omitempty"`

	order uint64
}

// countLosses fills in the histogram, and draws the sample: the documents whose numbers hash lowest.
func (c *chapter) countLosses(r *report.Result) error {
	for i := range lossBins + 1 {
		c.Losses = append(c.Losses, report.Bin{From: float64(i) / lossBins, To: min(float64(i+1)/lossBins, 1)})
	}
	var head table.DocumentHead
	var own Document
	var number [8]byte
	return r.Each(table.Documents, table.Join(&head, &own), func() {
		if own.TokensCut == 0 {
			return
		}
		c.Losses[own.TokensCut*lossBins/head.Tokens].Count++
		binary.BigEndian.PutUint64(number[:], uint64(head.Doc))
		order := xxh3.Hash(number[:])
		if head.Keep && (len(c.Sample) < sampleSize || order < c.Sample[sampleSize-1].order) {
			c.Sample = append(c.Sample, sampledDocument{Ref: report.RefOf(&head), Tokens: head.Tokens, TokensCut: own.TokensCut, order: order})
			slices.SortFunc(c.Sample, func(a, b sampledDocument) int { return cmp.Compare(a.order, b.order) })
			c.Sample = c.Sample[:min(len(c.Sample), sampleSize)]
		}
	})
}

// fetchSample fills in the texts of the sample.
func (c *chapter) fetchSample(r *report.Result) error {
	cuts := map[int64][]shownCut{}
	for _, d := range c.Sample {
		cuts[d.Doc] = nil
	}
	var row Cut
	err := r.Each(CutsTable, &row, func() {
		// The cut after the last that is shown tells where the excerpt must end.
		if list, isSampled := cuts[row.Doc]; isSampled && len(list) <= sampleCuts {
			cuts[row.Doc] = append(list, shownCut{Start: row.Start, End: row.End})
		}
	})
	if err != nil {
		return err
	}
	for i := range c.Sample {
		d := &c.Sample[i]
		list := cuts[d.Doc]
		text, ok := textOf(r, &d.Ref, list)
		if !ok {
			continue
		}
		if len(list) > sampleCuts {
			text, list = text[:list[sampleCuts].Start]+" …", list[:sampleCuts]
		}
		d.Before = markCuts(text, list, 200)
		for _, s := range d.Before {
			if !s.Marked {
				d.After += report.When(d.After != "", " ") + s.Text
			}
		}
		d.After = report.Shortened(d.After, len(d.After))
	}
	return nil
}

func lossLabel(b report.Bin) string {
	if b.From == 1 {
		return "all"
	}
	return fmt.Sprintf("%.0f%% to %.0f%%", 100*b.From, 100*b.To)
}

// LossChart returns the histogram for the page.
func (c *chapter) LossChart() report.Chart {
	chart := report.Histogram(report.Chart{
		Title: "How much documents lose", Caption: "Documents without a cut are left out. The last bar holds those of which nothing is left.",
		XLabel: "Share of tokens cut, from", YLabel: "Documents",
	}, c.Losses, lossLabel)
	for i := 0; i < len(c.Losses); i += 2 {
		at := report.PlotX((float64(i) + 0.5) / float64(len(c.Losses)))
		chart.XTicks = append(chart.XTicks, report.Tick{At: at, Label: fmt.Sprintf("%.0f%%", 100*c.Losses[i].From)})
	}
	return chart
}

func (c *chapter) printLosses(w io.Writer, colour bool) {
	if len(c.Losses) > 0 {
		report.PrintHistogram(w, "\nSHARE CUT\tDOCUMENTS", c.Losses, lossLabel)
	}
	if len(c.Sample) > 0 {
		fmt.Fprintln(w, "\nA sample of the trimmed documents, with what was [-cut-]:")
	}
	for _, d := range c.Sample {
		fmt.Fprintf(w, "  %s lost %s of %s\n", d.Name(), display.Count(d.TokensCut), display.Counted(d.Tokens, "token"))
		if d.Before != nil {
			fmt.Fprintf(w, "    before: %s\n    after:  %s\n", report.MarkedText(d.Before, "[-", "-]", colour), display.Safe(d.After))
		}
	}
}
