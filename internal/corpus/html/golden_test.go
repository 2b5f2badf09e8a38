package html

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/zeebo/xxh3"
)

// Stored results depend on these values. A change needs a new Version.
func TestGoldenVectors(t *testing.T) {
	rng := rand.New(rand.NewPCG(14, 3))
	var e Extractor
	main, all := xxh3.New(), xxh3.New()
	for range 5000 {
		body := string(randomPage(rng))
		for _, page := range []string{body, marked(body), bare(body)} {
			content := e.Main([]byte(page))
			_, _ = fmt.Fprintf(main, "%q %q %v\n", content.Text, content.Title, content.Incomparable)
			_, _ = fmt.Fprintf(all, "%q\n", e.All([]byte(page)).Text)
		}
	}
	got := fmt.Sprintf("version %d: model %x, main %x, all %x", Version, xxh3.HashString(modelText), main.Sum64(), all.Sum64())
	if want := "version 1: model 7528205a4687a04d, main 7ca8ac42ed481bbe, all 83cc7d9ca9f47109"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
