package html

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/zeebo/xxh3"
)

// richPieces holds the markup to which version 2 gives a meaning.
var richPieces = []string{
	"<sup>", "</sup>", "<del>", "</del>", "<span>", "</span>", "<span hidden>", "<span class=block>", "<span class=ln>", "<span class=katex>", "1", "Word",
	"<ol start=3>", "</ol>", "</li>", "<th>", "</tr>", "</td>", "<td colspan=2>", "<td rowspan=2>", "<div hidden>", "<div style='white-space:pre'>",
	"<ruby>", "<rt>", "</ruby>", "<mfrac>", "<mi>", "</mi>", "<script type=math/tex>", "<img class=tex alt=x>", "<img alt=Yes>", "&shy;",
	`<meta name="description" content="` + first + `">`,
}

// randomRichPage puts such markup between the tags of a random page.
func randomRichPage(rng *rand.Rand) (page []byte) {
	for part := range bytes.SplitAfterSeq(randomPage(rng), []byte(">")) {
		page = append(page, part...)
		for rng.IntN(3) == 0 {
			page = append(page, richPieces[rng.IntN(len(richPieces))]...)
		}
	}
	return page
}

// Stored results depend on these values. A change needs a new version.
func TestGoldenVectors(t *testing.T) {
	for _, c := range []struct {
		version int
		model   string
		page    func(*rand.Rand) []byte
		want    string
	}{
		{1, firstModelText, randomPage, "model 7528205a4687a04d, main 7ca8ac42ed481bbe, all 83cc7d9ca9f47109"},
		{2, secondModelText, randomRichPage, "model 86533f5cfd1c31ac, main 11b8886bff501504, all e496ddb312b2404"},
	} {
		rng := rand.New(rand.NewPCG(14, 3))
		e := Extractor{Version: c.version}
		main, all := xxh3.New(), xxh3.New()
		for range 5000 {
			body := string(c.page(rng))
			for _, page := range []string{body, marked(body), bare(body)} {
				content := e.Main([]byte(page))
				_, _ = fmt.Fprintf(main, "%q %q %v\n", content.Text, content.Title, content.Incomparable)
				_, _ = fmt.Fprintf(all, "%q\n", e.All([]byte(page)).Text)
			}
		}
		if got := fmt.Sprintf("model %x, main %x, all %x", xxh3.HashString(c.model), main.Sum64(), all.Sum64()); got != c.want {
			t.Errorf("version %d\n got %s\nwant %s", c.version, got, c.want)
		}
	}
}
