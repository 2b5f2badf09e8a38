package main

import (
	"regexp"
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
