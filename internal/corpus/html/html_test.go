package html

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	library "golang.org/x/net/html"
)

const (
	menu   = `<ul><li><a href="/">Home</a><li><a href="/news">News</a><li><a href="/shop">Shop</a><li><a href="/about">About us</a></ul>`
	legal  = `<p>Copyright © 2024 Example Ltd. All rights reserved. <a href="/terms">Terms of use</a> <a href="/privacy">Privacy</a></p>`
	first  = "The ferry left the harbour at dawn, and by noon the passengers could see the cliffs of the northern island, grey against the sky."
	second = "Nobody had lived there for forty years, although the keeper's house still stood, and its garden had gone on growing without him."
)

func marked(content string) string {
	return `<!doctype html><title>The island | Example</title><script src=a.js></script><header><nav>` + menu + `</nav></header>` +
		`<div class="cookie-notice">We use cookies to improve your visit. <button>Accept</button></div><main>` + content + `</main>` +
		`<aside class="related"><h3>Related</h3>` + menu + `</aside><footer>` + legal + `</footer>`
}

func bare(content string) string {
	return `<title>The island | Example</title><div>` + menu + `</div><div>` + content + `</div><div>` + menu + legal + `</div>`
}

func links(n int, name string) string {
	var list strings.Builder
	for i := range n {
		fmt.Fprintf(&list, `<li><a href="/%d">%s number %d</a>`, i, name, i)
	}
	return "<ul>" + list.String() + "</ul>"
}

func TestMainLeavesOutWhatSurroundsTheContent(t *testing.T) {
	var e Extractor
	for script, paragraphs := range map[string][2]string{
		"English":  {first, second},
		"Japanese": {"フェリーは夜明けに港を出て、正午には乗客から北の島の崖が灰色の空の下に見えてきた。", "その島には四十年も誰も住んでいなかったが、灯台守の家はまだ建っていて、庭は育ち続けていた。"},
		"Arabic":   {"غادرت العبارة الميناء عند الفجر، وبحلول الظهر رأى الركاب منحدرات الجزيرة الشمالية.", "لم يسكنها أحد منذ أربعين عاما، مع أن بيت الحارس ما زال قائما وحديقته تنمو."},
		"Thai":     {"เรือข้ามฟากออกจากท่าตอนรุ่งสาง และเมื่อถึงเที่ยงผู้โดยสารก็เห็นหน้าผาของเกาะทางเหนือ", "ไม่มีใครอาศัยอยู่ที่นั่นมาสี่สิบปีแล้ว แม้ว่าบ้านของผู้ดูแลยังคงตั้งอยู่"},
	} {
		content := "<h1>The island</h1><p>" + paragraphs[0] + "<p>" + paragraphs[1]
		for _, page := range []string{marked(content), bare(content), strings.Replace(bare(content), menu, links(500, "Chapter"), 1)} {
			got := e.Main([]byte(page))
			if want := "The island\n\n" + paragraphs[0] + "\n\n" + paragraphs[1]; string(got.Text) != want || got.Incomparable || string(got.Title) != "The island | Example" {
				t.Errorf("%s, %d bytes: got %.400q, incomparable %v", script, len(page), got.Text, got.Incomparable)
			}
		}
	}
}

func TestMainKeepsCodeAndTablesReadable(t *testing.T) {
	page := marked("<h1>The island<a href='#top'>¶</a></h1><p>" + first + "<br>" + second +
		"<pre>\r\nif a &lt; b {\r\n    <b>swap</b>(a, b)\r\n}\r\n</pre>" +
		"<table><tr><th>Day<th>Boats<tr><td><p>Monday</p><td><p>12</p></table><p>" + second)
	want := "The island\n\n" + first + "\n" + second + "\n\nif a < b {\n    swap(a, b)\n}\n\nDay | Boats\nMonday | 12\n\n" + second
	if got := new(Extractor).Main([]byte(page)); string(got.Text) != want {
		t.Errorf("got\n%s\nwant\n%s", got.Text, want)
	}
}

func TestSimplePagesAndIndexesAreCompared(t *testing.T) {
	var e Extractor
	for page, want := range map[string]string{
		"<p>" + first: first,
		first:         first,
		"<html><body><div>one two three four five six seven</div></body></html>": "one two three four five six seven",
		marked("<h1>Index</h1>" + links(30, "Report")):                           "Report number 29",
		marked(links(30, "Report")):                                              "Report number 29",
		"<title>Index</title><h1>Index</h1>" + links(30, "Report"):               "Report number 29",
		links(30, "Report"): "Report number 29",
	} {
		if got := e.Main([]byte(page)); !strings.Contains(string(got.Text), want) || bytes.Contains(got.Text, []byte("About us")) || got.Incomparable {
			t.Errorf("%.300s: got %.200q, incomparable %v", page, got.Text, got.Incomparable)
		}
	}
}

func TestPagesWithoutTextOfTheirOwnAreIncomparable(t *testing.T) {
	const script = `<script>render("` + first + `")</script>`
	styles := "<title>Oak desk</title>" + strings.Repeat(`<link rel=stylesheet href="/assets/shop.css">`, 200)
	var e Extractor
	for _, page := range []string{
		"",
		"<title>Acme</title>",
		"<title>Acme</title><h1>Acme</h1>",
		"<title>Acme</title><div id=root>Loading, please wait…</div>" + script,
		"<title>Acme</title><noscript><p>" + first + "<p>" + second + "</noscript><div id=root></div>" + script,
		"<title>Acme</title><h1>Acme</h1><noscript>You need to enable JavaScript to run this app.</noscript>" + script,
		marked("<div id=root></div>"),
		marked("<div id=root>Loading…</div>"),
		bare(script),
		styles + `<div style="display:none"><h1>Acme</h1><p>Search the shop</div><div id=root></div><footer>` + legal + "</footer>" + script,
		styles + "<div id=root></div><div><p>We send your items in as few parcels as we can, so the day of arrival depends on your cart.</div>" + script,
	} {
		if got := e.Main([]byte(page)); !got.Incomparable {
			t.Errorf("%s would be compared by %q", page, got.Text)
		}
	}
}

var pieces = []string{
	"<p>", "</p>", "<div class=content>", "<div class='side nav'>", "</div>", "<main>", "</main>", "<nav>", "</nav>", "<ul>", "<li>", "</ul>", "<h1>", "</h1>", "<h2>",
	"<table>", "<tr>", "<td>", "</table>", "<pre>", "</pre>", "<a href=/x>", "<a href=#x>", "</a>", "<b>", "</b>", "<br>", "<hr>", "<img>", "<svg>", "</svg>", "<math>",
	"</math>", "<x-y>", "</x-y>", "<title>", "</title>", "<script>", "</script>", "<script/>", "<noscript>", "</noscript>", "<template>", "</template>", "<!-- c -->",
	" ", "  ", "\n", "\r\n", "\f", "\x00", "&amp;", "&nbsp;", "&#32;", "¶", "word", "日本語。", "\xff", first, second, menu, legal,
}

func randomPage(rng *rand.Rand) []byte {
	var page []byte
	for range rng.IntN(1 << rng.IntN(9)) {
		page = append(page, pieces[rng.IntN(len(pieces))]...)
	}
	return page
}

// libraryText states All with the tokenizer of x/net/html.
func libraryText(page []byte) string {
	const inline = " a abbr acronym b bdi bdo big cite code data del dfn em font i ins kbd mark nobr q s samp small span strike strong sub sup time tt u var wbr "
	const unseen = " script style template noscript noframes noembed iframe "
	var text []byte
	hidden := 0
	for z := library.NewTokenizer(bytes.NewReader(withoutMark(page))); z.Next() != library.ErrorToken; {
		token := z.Token()
		if token.Type == library.SelfClosingTagToken {
			z.NextIsNotRawText()
		}
		switch name := " " + token.Data + " "; {
		case token.Type == library.CommentToken || token.Type == library.DoctypeToken:
		case token.Type == library.TextToken:
			for i := 0; hidden == 0 && i < len(token.Data); i++ {
				if c := token.Data[i]; !strings.ContainsRune(" \n\r\t", rune(c)) {
					text = append(text, c)
				} else if len(text) > 0 && text[len(text)-1] != ' ' && text[len(text)-1] != '\n' {
					text = append(text, ' ')
				}
			}
		case strings.Contains(unseen, name):
			hidden = max(0, hidden+map[library.TokenType]int{library.StartTagToken: 1, library.EndTagToken: -1}[token.Type])
		case hidden == 0 && !strings.Contains(inline, name):
			text = append(bytes.TrimRight(text, " \n"), '\n')
		}
	}
	return string(bytes.TrimSpace(text))
}

// check also requires that a page's text does not depend on the pages before it.
func check(t *testing.T, used *Extractor, page []byte) {
	t.Helper()
	if got, want := string(used.All(page).Text), libraryText(page); got != want {
		t.Fatalf("all of %q:\n got %q\nwant %q", page, got, want)
	}
	got, want := used.Main(page), new(Extractor).Main(bytes.Clone(page))
	if !bytes.Equal(got.Text, want.Text) || got.Incomparable != want.Incomparable {
		t.Fatalf("the content of %q is %q after other pages, and else %q", page, got.Text, want.Text)
	}
}

func TestRandomPages(t *testing.T) {
	rng := rand.New(rand.NewPCG(14, 2))
	var e Extractor
	for range 10_000 {
		check(t, &e, randomPage(rng))
		check(t, &e, randomRichPage(rng))
	}
}

func FuzzPage(f *testing.F) {
	f.Add([]byte(marked("<h1>A</h1><table><tr><td>" + first + "<td><pre> b\r\n</pre></table><svg><text>c</text></svg>")))
	f.Add(randomRichPage(rand.New(rand.NewPCG(1, 1))))
	f.Add([]byte(strings.Join(richPieces, "<tr><td>x</td>")))
	var e Extractor
	f.Fuzz(func(t *testing.T, page []byte) { check(t, &e, page) })
}

func TestMainAllocatesNothing(t *testing.T) {
	var e Extractor
	page := []byte(marked("<h1>The island</h1><p>" + first + " &amp; " + second))
	if n := testing.AllocsPerRun(10, func() { e.Main(page); e.All(page) }); n > 0 {
		t.Errorf("%v allocations for each page", n)
	}
}

// With any work that grows faster than the page, these would not end.
func TestHostilePagesKeepTheirText(t *testing.T) {
	var e Extractor
	for _, unit := range []string{
		"<sup>x", "<span hidden>x", "<b class=katex>x", "<math>x", "<ruby>x<rt>y</ruby>", "<ol><li>x", "<table><tr><td colspan=99>x<td>y</table>",
		"<div>", "<div>x", "</p>", "<p>x", "<table><td>x", "<h1>x</h1>", "<a href=x>x<li>", "<!-->", "<i a=b a=b/>", "&#1", "<x-y></x-z>", "<script><!--<script></script>--></script>",
	} {
		page := strings.Repeat(unit, 400_000) + "<p>" + first
		e.Main([]byte(page))
		if !bytes.HasSuffix(e.page.Text, []byte(first)) || !bytes.HasSuffix(e.All([]byte(page)).Text, []byte(first)) {
			t.Errorf("the text after many %q is lost", unit)
		}
	}
}
