package report

import (
	_ "embed"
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

//go:embed parts.html
var parts string

// ParsePage parses the templates of a kind's chapter. They may use those of parts.html.
func ParsePage(source string) *template.Template {
	functions := template.FuncMap{
		"policy": func() string { return theme.Policy }, "passedOver": passedOver, "funnel": funnel,
		"minus": func(a, b int64) int64 { return a - b },
		"side":  func(spans []Span, in string) map[string]any { return map[string]any{"Spans": spans, "In": in} },
	}
	shared := template.Must(template.New("").Funcs(theme.Funcs).Funcs(functions).Parse(parts))
	return template.Must(shared.Parse(source))
}

var page = ParsePage(source)

// WriteHTML writes the report as one page without scripts or links to anything else.
func (r *Report) WriteHTML(w io.Writer) error { return page.Execute(w, r) }

// Blocks joins what the chapters show in one place of the page.
func (r *Report) Blocks(name string) (template.HTML, error) {
	var html strings.Builder
	for i, chapter := range r.chapters {
		block := r.presenters[r.steps[i].Step.Name].Page.Lookup(name)
		if block == nil {
			continue
		}
		if err := block.Execute(&html, chapter); err != nil {
			return "", err
		}
	}
	return template.HTML(html.String()), nil // the chapters' templates have escaped it
}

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

// PlotX places a share of the horizontal axis.
func PlotX(share float64) float64 { return math.Round(10*(plotLeft+share*(plotRight-plotLeft))) / 10 }

// PlotY places a share of the vertical axis.
func PlotY(share float64) float64 { return math.Round(10*(plotBottom-share*(plotBottom-plotTop))) / 10 }

// Histogram scales bars to an axis of round numbers.
func Histogram(c Chart, bins []Bin, label func(Bin) string) Chart {
	most, step := float64(max(largest(bins), 1)), 1.0
	for i := 0; step*5 < most; i++ {
		step *= [...]float64{2, 2.5, 2}[i%3]
	}
	top := math.Ceil(most/step) * step
	for value := 0.0; value <= top; value += step {
		c.YTicks = append(c.YTicks, Tick{PlotY(value / top), Compact(value)})
	}
	slots := float64(len(bins))
	for i, b := range bins {
		x, y := PlotX((float64(i)+0.08)/slots), PlotY(float64(b.Count)/top)
		if b.Count > 0 {
			y = min(y, plotBottom-1.5) // a few must not look like none
		}
		c.Bars = append(c.Bars, Bar{x, y, math.Round(PlotX((float64(i)+0.92)/slots) - x), math.Round(10*(plotBottom-y)) / 10, label(b) + ": " + display.Count(b.Count)})
	}
	return c
}

// Compact spells a number for an axis.
func Compact(value float64) string {
	return strings.ReplaceAll(humanize.SIWithDigits(value, 1, ""), " ", "")
}
