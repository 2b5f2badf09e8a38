package tests

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

func TestMarkupKeepsItsMeaning(t *testing.T) {
	const code = "\ndef share(n):\n    return 1 / n\n"
	wanted := map[string]string{
		"code_css": code, "code_divlines": code, "code_gutter": "members.\n" + code, "code_spanlines": code,
		"code_inline_numbers": "\nn = 4\nprint(1 / n)\n",
		"code_pre":            "    if n:\n        return 1 / n\n\n    return 0\n",
		"glue":                "North plot\nSouth plot\nshare a tap; the rota map is pinned up, watering at dusk, rainwater only.",
		"hidden":              "The tank is full ARIA today.\n\nIt costs ~~20~~ 15 pounds.",
		"imgmath":             "is $x^2+1$ of",
		"katex":               `is $\frac{a}{b}$ of`,
		"list":                "1. Open the tap\n   - slowly at first\n2. Fill the can",
		"mathjax2":            "is $V=\\pi r^2 h$ in litres, which gives\n\n$$h=\\frac{V}{\\pi r^2}$$\n",
		"mathjax_raw":         "is \\(V=\\pi r^2 h\\) in litres, which gives\n\n\\[h=\\frac{V}{\\pi r^2}\\]\n",
		"mathml":              `is $\frac{1}{2}+x^{2}$ of`,
		"rtl":                 "أعضاء الجمعية مساء أمس لتقسيم مياه المطر بين الحدائق، واتفقوا على",
		"ruby":                "雨水を畑で使う",
		"sup":                 "10^{3} litres of H_{2}O, and a drop is 10^{-4} of that.^{7} It costs $12^{99} to",
		"table":               "Plot | May | June | July\nNorth | | 40 |\nSouth | 40 | |\n",
		"table_p":             "Plot | May\nNorth | 40\n",
		"wiki":                "is $x^{2}$ of",
		"stale-charset":       "大家昨天晚上开会",
	}
	pages := Shared(t, "faults", "pages")
	for line := range strings.Lines(Minwise(t, "read", pages+"/markup", pages+"/stale-charset.html").Succeed(t)) {
		var page Doc
		Must(t, json.Unmarshal([]byte(line), &page))
		name := strings.TrimSuffix(filepath.Base(page.ID), ".html")
		if !strings.Contains(page.Text, wanted[name]) {
			t.Errorf("%s lacks %q:\n%s", name, wanted[name], page.Text)
		}
		delete(wanted, name)
	}
	if len(wanted) > 0 {
		t.Errorf("these were not read: %q", wanted)
	}
}

func TestPagesThatDifferInFormulasOrBesideHiddenTextStay(t *testing.T) {
	for _, folder := range []string{"hidden", "math"} {
		wantRows(t, runOn(t, Shared(t, "faults", "pages", folder), job.Spec{}), 2)
	}
}
