package markup

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

func describeTag(kind Kind, name, class string) string {
	if !slices.Contains(names[1:], name) {
		name = Unknown.String()
	}
	if kind == EndTag {
		class = ""
	}
	return fmt.Sprintf("%d %s %q", kind, name, class)
}

var oneLineEnd = strings.NewReplacer("\r\n", "\n", "\r", "\n")

func describeText(text []byte) string { return string(appendBytes([]byte("text:"), text)) }

func libraryTokens(page string) (tokens []string) {
	kinds := map[html.TokenType]Kind{html.StartTagToken: StartTag, html.EndTagToken: EndTag, html.SelfClosingTagToken: EmptyTag}
	for z := html.NewTokenizer(strings.NewReader(page)); z.Next() != html.ErrorToken; {
		token := z.Token()
		if token.Type == html.TextToken {
			tokens = append(tokens, describeText([]byte(token.Data)))
		}
		if kinds[token.Type] == Done {
			continue
		}
		if token.Type == html.SelfClosingTagToken {
			z.NextIsNotRawText()
		}
		class := ""
		if i := slices.IndexFunc(token.Attr, func(a html.Attribute) bool { return a.Key == "class" }); i >= 0 && !strings.ContainsAny(page, "&\x00") {
			class = token.Attr[i].Val
		}
		tokens = append(tokens, describeTag(kinds[token.Type], token.Data, class))
	}
	return tokens
}

func scannedTokens(page string) (tokens []string) {
	var s Scanner
	var d Decoder
	s.Reset([]byte(page))
	for kind := s.Next(); kind != Done; kind = s.Next() {
		if kind == Characters || kind == RawCharacters {
			text := describeText(d.Text(&s, kind))
			if spaced := string(d.AppendSpaced([]byte("text:"), &s, kind)); spaced != text {
				text += " or " + spaced
			}
			tokens = append(tokens, text)
			continue
		}
		class := ""
		if !strings.ContainsAny(page, "&\x00") { // values are given as written
			class = oneLineEnd.Replace(page[s.Value(Class).Start:s.Value(Class).End])
		}
		s.EachAttribute(func(_, _ []byte) {})
		tokens = append(tokens, describeTag(kind, s.Tag.String(), class))
	}
	return tokens
}

func check(t *testing.T, page string) {
	t.Helper()
	if got, want := scannedTokens(page), libraryTokens(page); !slices.Equal(got, want) {
		t.Fatalf("tokens of %q:\n got %q\nwant %q", page, got, want)
	}
}

func TestEveryTagIsKnownByItsName(t *testing.T) {
	if len(names) != Tags || Wbr.String() != "wbr" || Title.String() != "title" || Track.String() != "track" || Ul.String() != "ul" {
		t.Fatal("the tags and their names are out of step")
	}
	for _, name := range names[1:] {
		check(t, fmt.Sprintf("<%s>a<b>&lt;</%s><x%[1]s><%[1]sx>", name, strings.ToUpper(name)))
	}
}

func TestEveryAttributeIsKnownByItsName(t *testing.T) {
	for a := Class; a <= AriaHidden; a++ {
		for _, form := range []string{`<p %s="1" %[1]s="2">   `, `<p %sx=2 %[1]s=1>`} {
			page := fmt.Sprintf(form, strings.ToUpper(attributeNames[a]))
			var s Scanner
			s.Reset([]byte(page))
			s.Next()
			if value := s.Value(a); page[value.Start:value.End] != "1" {
				t.Errorf("%s has its value at %v", page, value)
			}
		}
	}
}

func TestRandomMarkupEqualsTheLibrary(t *testing.T) {
	pieces := []string{
		"<", ">", "</", "/>", "/", "<p>", "</p>", "<a ", "<DIV", " class", " CLASS=", "=", "\"", "'", " ", "\n", "\r", "\f", "a", "word", "é", "\x00",
		"<script>", "</script>", "<script", "</script", "<SCRIPT ", "<style>", "</style>", "<title>", "</title>", "<textarea>", "<xmp>", "<plaintext>",
		"<!--", "-->", "--!>", "-", "!", "<!", "<?", "<!DOCTYPE", "<![CDATA[", "]]>", "&", "&amp", "&amp;", "&#", "&#x", "10", ";", "&notin", "&nGt;",
		"a run of text that is longer than sixteen bytes", "<script a=b a=c/>", "<br class=x/>", ` class="c"`, ` b="`, "<b@", "<h1", "<noscript>",
	}
	rng := rand.New(rand.NewPCG(14, 1))
	for range 60_000 {
		some := make([]string, 2+rng.IntN(10))
		for i := range some {
			some[i] = pieces[rng.IntN(len(pieces))]
		}
		var page strings.Builder
		for range rng.IntN(24) {
			page.WriteString(some[rng.IntN(len(some))])
		}
		check(t, page.String())
	}
}

func FuzzScanner(f *testing.F) {
	f.Add(`<!doctype html><title>a&amp;b</title><script><!--<script></script>--></script><p class="x" id=y/>text<!-- c --><br/>`)
	f.Fuzz(check)
}

func describeState(s *Scanner, kind Kind) string {
	var values []Range
	for a := Class; a <= Rowspan; a++ {
		values = append(values, s.Value(a))
	}
	return fmt.Sprint(kind, s.Range(), s.Tag, s.Key, s.raw, s.found>>1, values)
}

// The kernels leave the end of a page to plain Go, so these pages are long.
func TestTheKernelsEqualPlainGo(t *testing.T) {
	pieces := []string{
		"<", ">", ">", ">", "</", "/>", " />", "/", "<p", "</p", "<A", "<a", "<span", "</span", "<spanx", "<li", "<link", "<p1", "<h1", "<x-y", "<b@", "<script", "</script>", "<title", "<blockquote", "<é", "<1",
		` class="c"`, ` CLASS="d"`, ` href="a value that is longer than thirty-two bytes"`, ` id=""`, ` itemprop="i"`, ` itemprops="i"`, ` aria-hidden="true"`,
		` data-a-very-long-name="v"`, ` x_y="z"`, ` hidden`, ` alt='a'`, ` src=s`, ` b="`, `"`, "=", "\x00", "\x1a", "\r",
		" ", "  ", "\n", "\t", "                   ", "word", "é", "&amp;", "&", "a run of text that is longer than thirty-two bytes",
	}
	rng := rand.New(rand.NewPCG(24, 1))
	var fast, plain Scanner
	var d Decoder
	for range 3000 {
		var page []byte
		for range rng.IntN(120) {
			page = append(page, pieces[rng.IntN(len(pieces))]...)
		}
		fast.Reset(slices.Clip(page))
		plain.Reset(page)
		for kind := Characters; kind != Done; {
			kind = nextPlain(&plain)
			fastKind := fast.Next()
			if got, want := describeState(&fast, fastKind), describeState(&plain, kind); got != want {
				t.Fatalf("in %q:\n got %s\nwant %s", page, got, want)
			}
			for _, before := range []string{"", "a", "a\n"} {
				if kind == Characters && string(d.AppendSpaced([]byte(before), &fast, kind)) != string(appendBytes([]byte(before), d.Text(&plain, kind))) {
					t.Fatalf("%q is spaced wrongly after %q", plain.Token(), before)
				}
			}
		}
	}
}
