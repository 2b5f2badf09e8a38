package html

import (
	"strings"
	"testing"
)

// between returns what becomes of markup between two paragraphs of an article.
func between(e *Extractor, markup string) string {
	text := string(e.Main([]byte(marked("<h1>The island</h1><p>" + first + "</p>" + markup + "<p>" + second))).Text)
	return strings.Trim(strings.TrimSuffix(strings.TrimPrefix(text, "The island\n\n"+first), second), "\n")
}

func wantTexts(t *testing.T, cases [][2]string) {
	t.Helper()
	var e Extractor
	for _, c := range cases {
		if got := between(&e, c[0]); got != c[1] {
			t.Errorf("%s\n got %q\nwant %q", c[0], got, c[1])
		}
	}
}

func TestAFormulaComesOnceAsTeX(t *testing.T) {
	const square = `<math><msup><mi>x</mi><mn>2</mn></msup></math>`
	var cases [][2]string
	for _, formula := range []string{
		square,
		`<script type="math/tex">x^{2}</script>`,
		`<span class="MathJax_Preview">x2</span><span class="MathJax"><nobr>x2</nobr>` + square + `</span><script type="math/tex">x^{2}</script>`,
		`<mjx-container class="MathJax"><svg><text>x</text></svg><mjx-assistive-mml>` + square + `</mjx-assistive-mml></mjx-container>`,
		`<span class="katex"><math><semantics><mi>y</mi><annotation encoding="application/x-tex">x^{2}</annotation></semantics></math><span>x2</span></span>`,
		`<span style="display: none"><math alttext="{\displaystyle x^{2}}"><mi>y</mi></math></span><img alt="{\displaystyle x^{2}}">`,
		`<img src="https://example.test/latex.php?latex=x" alt="x^{2}">`,
		`<img class="math" alt="$x^{2}$"><img alt="A square">`,
	} {
		cases = append(cases, [2]string{"<p>The field is " + formula + " metres in size.</p>", "The field is $x^{2}$ metres in size."})
	}
	wantTexts(t, append(cases,
		[2]string{`<p>It follows that<script type="math/tex; mode=display">a &lt; b</script>in every year.</p>`, "It follows that\n$$a &lt; b$$\nin every year."},
		[2]string{
			`<math display=block><munderover><mo>∑</mo><mi>i</mi><mi>n</mi></munderover><mi>π</mi><mi>r</mi><mo>&lt;</mo><msqrt><mfrac><mn>1</mn><mi>b</mi></mfrac></msqrt></math>`,
			`$$\sum_{i}^{n}\pi r<\sqrt{\frac{1}{b}}$$`,
		},
	))
}

func TestEveryValueStaysInItsColumn(t *testing.T) {
	const head = "<table><tr><th>Boat<th>May<th>June"
	wantTexts(t, [][2]string{
		{head + "<tr><td><td><td>4<tr><td>Tern<td>&nbsp;<td></table>", "Boat | May | June\n| | 4\nTern | |"},
		{head + "<tr><td rowspan=2>Tern<td colspan=2>none<tr><td>1<td>2</table>", "Boat | May | June\nTern | none |\n| 1 | 2"},
		{head + "<tr><td>Tern<td><p>one<p>two<br>three<td>a|b</table>", "Boat | May | June\nTern | one two three | a\\|b"},
		{head + `<tr><td>Tern<td hidden>0<td><img alt=Yes><td><span class=sr-only>No</span></table>`, "Boat | May | June\nTern | Yes | No"},
		{"<table><tr><td><th>May<tr><td>Tern<td>4</table>", "| May\nTern | 4"},
	})
}

func TestCodeKeepsItsLinesAndLosesTheirNumbers(t *testing.T) {
	var cases [][2]string
	for _, markup := range []string{
		"<div style='WHITE-SPACE: pre-wrap'>if late:\n    wait(2)</div>",
		"<pre><div>if late:\n</div><div>    wait(2)</div></pre>",
		"<pre><span class=line>if late:</span><span class=line>    wait(2)</span></pre>",
		"<pre><span class=ln>9</span>if late:\n<span class=ln>10</span>    wait(2)</pre>",
		"<pre><a href=#1>1</a>if late:\n<a href=#2>2</a>    wait(2)</pre>",
		"<table><tr><td><pre>1\n2</pre></td><td><pre>if late:\n    wait(2)</pre></td></tr></table>",
		"<table><tr><td class=blob-num>1</td><td class=blob-code>if late:</td><tr><td class=blob-num>2</td><td class=blob-code>    wait(2)</td></table>",
	} {
		cases = append(cases, [2]string{markup, "if late:\n    wait(2)"})
	}
	wantTexts(t, append(cases, [2]string{"<pre>print(one, two)\n1\n2</pre>", "print(one, two)\n1\n2"}))
}

func TestWordsAreNeitherGluedNorBroken(t *testing.T) {
	wantTexts(t, [][2]string{
		{"<p>On the 4<sup>th</sup> day, 10<sup>x<sub>1</sub> </sup>fish<sup>[2]</sup> cost <del>9</del> 7.", "On the 4th day, 10^{x_{1}} fish[2] cost ~~9~~ 7."},
		{"<p>その<ruby><rb>島<rt>しま</ruby>には四十年も誰も住んでいなかった。", "その島には四十年も誰も住んでいなかった。"},
		{"<p><span>Fare</span><span>$12</span> for a light&shy;<span>ho</span><span>use</span>&nbsp;tour.", "Fare $12 for a lighthouse tour."},
		{"<p>The ferry takes one option, <b>speed</b><span class=classifier>float</span>.", "The ferry takes one option, speed: float."},
		{"<ol start=9><li>Board the ferry<ol type=a><li>with a ticket</ol><li value=20><p>Find a seat</ol>", "9. Board the ferry\n   a. with a ticket\n20. Find a seat"},
	})
}

func TestHiddenText(t *testing.T) {
	const more = "A second boat followed in the evening, and brought the post, the doctor and a crate of hens."
	wantTexts(t, [][2]string{
		{"<p>The ferry is late<span hidden> never</span><i class=material-icons>schedule</i> today.<div style='display:none'><p>" + more + "</div>", "The ferry is late today."},
		{"<div id=read-more hidden><p>" + more + "</div>", more},
		{"<div hidden=until-found><p>" + more + "</div>", more},
		{"<p><span hidden>" + more, more},
	})
	whole := new(Extractor).Main([]byte(marked("<h1>The island</h1><div style='visibility: hidden'><p>" + first + "<p>" + second + "</div>")))
	if !strings.HasSuffix(string(whole.Text), second) || !whole.Incomparable {
		t.Errorf("an article that a script reveals gives %q, incomparable %v", whole.Text, whole.Incomparable)
	}
}
