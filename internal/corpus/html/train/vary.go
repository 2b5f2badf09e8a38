package main

import (
	"bytes"
	"html"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/corpus/html/markup"
	"github.com/minwise/minwise/internal/testkit/crawltest"
)

var (
	landmark = regexp.MustCompile(`<(/?)(?:main|nav|aside|header|footer|article|section)\b`)
	labels   = regexp.MustCompile(`\s(?:role|class|id|itemprop)=(?:"[^"]*"|'[^']*')`)
)

// unmarked returns a page without the names that say what its parts are for.
func unmarked(source []byte) []byte {
	return labels.ReplaceAll(landmark.ReplaceAll(source, []byte("<${1}div")), nil)
}

// shortened returns a page with only about the first words of its content, and that content.
// Such pages are the ones that a menu or a footer outweighs.
func shortened(source []byte, truth string, words int) (_ []byte, _ string, ok bool) {
	const telling = 4 // words, which are seldom in the content by chance
	content := " " + strings.Join(crawltest.Words(truth), " ") + " "
	var s markup.Scanner
	var d markup.Decoder
	var texts []markup.Range
	kept, from, to := 0, -1, -1 // bytes of content, and the texts to take out
	s.Reset(source)
	for kind := s.Next(); kind != markup.Done; kind = s.Next() {
		if kind != markup.Characters {
			continue
		}
		texts = append(texts, s.Range())
		found := crawltest.Words(string(d.Text(&s, kind)))
		phrase := " " + strings.Join(found, " ") + " "
		at := strings.Index(content, phrase)
		if len(found) < telling || at < 0 {
			continue
		}
		to = len(texts)
		if from < 0 && strings.Count(content[:at+len(phrase)], " ") > words {
			kept, from = at, len(texts)-1
		}
	}
	if from < 0 || kept == 0 || strings.Count(content[:kept], " ") > words {
		return nil, "", false
	}
	var short []byte
	var copied int32
	for _, text := range texts[from:to] {
		short = append(short, source[copied:text.Start]...)
		copied = text.End
	}
	return append(short, source[copied:]...), content[:kept], true
}

var (
	headings  = regexp.MustCompile(`<(/?)h[1-6]\b`)
	bodyStart = regexp.MustCompile(`<body\b[^>]*>`)
)

// headless returns a page whose headings are plain elements.
func headless(source []byte) []byte { return headings.ReplaceAll(source, []byte("<${1}div")) }

// A lender holds prose from the pages seen so far, to stand as a notice on another page.
type lender struct{ prose []string }

// note keeps the long lines of a page's content, if it has enough of them.
func (l *lender) note(truth string) {
	const longLine, enough = 120, 200 // bytes, and words
	var words []string
	for line := range strings.Lines(truth) {
		if len(line) >= longLine {
			words = append(words, strings.Fields(line)...)
		}
	}
	if len(words) >= enough {
		l.prose = append(l.prose, strings.Join(words[:enough], " "))
	}
}

// withNotice returns a page with a few foreign sentences above or below all else, as a site's banner
// or disclaimer stands. Nothing but their place tells them from content.
func (l *lender) withNotice(source []byte, choice uint64) (_ []byte, ok bool) {
	start, end := bodyStart.FindIndex(source), bytes.LastIndex(source, []byte("</body>"))
	if len(l.prose) == 0 || start == nil || end < start[1] {
		return nil, false
	}
	rng := rand.New(rand.NewPCG(choice, 0))
	sentences := strings.SplitAfter(l.prose[rng.IntN(len(l.prose))], ". ")
	text := html.EscapeString(strings.Join(sentences[:1+rng.IntN(len(sentences))], ""))
	if rng.IntN(2) == 0 {
		text = "<p>" + text + "</p>"
	}
	at := []int{start[1], end}[rng.IntN(2)]
	return slices.Concat(source[:at], []byte("<div>"+text+"</div>"), source[at:]), true
}
