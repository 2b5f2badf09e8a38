package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/display/theme"
)

//go:embed report.html
var source string

var page = template.Must(template.New("").Funcs(theme.Funcs).Funcs(template.FuncMap{
	"policy": func() string { return theme.Policy }, "passedOver": passedOver, "sameness": sameness,
	"minus": func(a, b int64) int64 { return a - b },
	"side":  func(spans []Span, in string) map[string]any { return map[string]any{"Spans": spans, "In": in} },
}).Parse(source))

// WriteHTML writes the report as one page without scripts or links to anything else.
func (r *Report) WriteHTML(w io.Writer) error { return page.Execute(w, r) }

// The plotting area within a chart's 500 by 290 units.
const plotLeft, plotRight, plotTop, plotBottom = 76.0, 484.0, 12.0, 232.0

// A Chart is the geometry of one SVG.
type Chart struct {
	Title, Caption, XLabel, YLabel string
	XTicks, YTicks                 []Tick
	Bars                           []Bar
	Curve                          string
	Mark                           *Tick
}

// A Tick is a label at a position along an axis.
type Tick struct {
	At    float64
	Label string
}

// A Bar is a rectangle, with the text that pointing at it shows.
type Bar struct {
	X, Y, Width, Height float64
	Title               string
}

func plotX(share float64) float64 { return math.Round(10*(plotLeft+share*(plotRight-plotLeft))) / 10 }
func plotY(share float64) float64 { return math.Round(10*(plotBottom-share*(plotBottom-plotTop))) / 10 }

// histogram scales bars to an axis of round numbers.
func histogram(c Chart, bins []Bin, label func(Bin) string) Chart {
	most, step := float64(max(largest(bins), 1)), 1.0
	for i := 0; step*5 < most; i++ {
		step *= [...]float64{2, 2.5, 2}[i%3]
	}
	top := math.Ceil(most/step) * step
	for value := 0.0; value <= top; value += step {
		c.YTicks = append(c.YTicks, Tick{plotY(value / top), compact(value)})
	}
	slots := float64(len(bins))
	for i, b := range bins {
		x, y := plotX((float64(i)+0.08)/slots), plotY(float64(b.Count)/top)
		if b.Count > 0 {
			y = min(y, plotBottom-1.5) // a few must not look like none
		}
		c.Bars = append(c.Bars, Bar{x, y, math.Round(plotX((float64(i)+0.92)/slots) - x), math.Round(10*(plotBottom-y)) / 10, label(b) + ": " + display.Count(b.Count)})
	}
	return c
}

func compact(value float64) string {
	return strings.ReplaceAll(humanize.SIWithDigits(value, 1, ""), " ", "")
}

// Charts returns the report's figures.
func (r *Report) Charts() (charts []Chart) {
	if r.Summary.Pairs > 0 {
		charts = append(charts, r.similarityChart(), r.sizeChart())
	}
	return charts
}

func (r *Report) similarityChart() Chart {
	c := histogram(Chart{
		Title: "How alike the pairs are", Caption: "The last bar holds the pairs that are exactly alike.", XLabel: "Resemblance", YLabel: "Pairs",
	}, r.Similarities, Bin.similarityLabel)
	n := len(r.Similarities)
	for i, b := range r.Similarities {
		if every := (n + 3) / 5; i == n-1 || i%max(every, 1) == 0 && n-1-i >= every {
			c.XTicks = append(c.XTicks, Tick{plotX((float64(i) + 0.5) / float64(n)), fmt.Sprintf("%.2f", b.From)})
		}
	}
	return c
}

func (r *Report) sizeChart() Chart {
	c := histogram(Chart{
		Title: "How large the clusters are", Caption: "A cluster is a kept document and those removed for it.", XLabel: "Documents in the cluster, up to", YLabel: "Clusters",
	}, r.ClusterSizes, Bin.sizeLabel)
	for i, b := range r.ClusterSizes {
		if n := len(r.ClusterSizes); i%((n+7)/8) == 0 {
			c.XTicks = append(c.XTicks, Tick{plotX((float64(i) + 0.5) / float64(n)), compact(b.To)})
		}
	}
	return c
}

// RecallChart returns the banding's curve.
func (r *Report) RecallChart() Chart {
	o := r.Summary.Options
	c := Chart{
		Title: "Which pairs were looked at", XLabel: "Resemblance", YLabel: "Chance of being a candidate", Mark: &Tick{plotX(o.Threshold), "threshold"},
		Caption: fmt.Sprintf("With %d bands of %d rows, a pair at the threshold is found with a chance of %.2f%%.", o.Bands, o.Rows, 100*r.Summary.Recall),
	}
	for i := range 101 {
		share := float64(i) / 100
		c.Curve += fmt.Sprintf("%v,%v ", plotX(share), plotY(r.banding().Probability(share)))
		if i%20 == 0 {
			c.XTicks = append(c.XTicks, Tick{plotX(share), fmt.Sprintf("%.1f", share)})
			c.YTicks = append(c.YTicks, Tick{plotY(share), fmt.Sprint(i, "%")})
		}
	}
	return c
}
