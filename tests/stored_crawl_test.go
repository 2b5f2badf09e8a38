package tests

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/minwise/minwise"
	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// The release of format version 1 wrote the sample: one run, on the pages "ferry" and "island".
func TestStoredSeriesOfCrawlsGoesOnWithItsOwnText(t *testing.T) {
	dir := t.TempDir()
	Must(t, os.CopyFS(dir, os.DirFS("testdata/crawl-v1")))
	Write(t, dir+"/in/2.warc.gz", crawlOf(t, 2, numbered("ferry"), numbered("island")+"again", numbered("garden")))
	spec := job.Spec{Inputs: []string{SampleBucket + "/in"}, Out: SampleBucket + "/series", Incremental: true}
	_, err := minwise.Run(t.Context(), spec, minwise.WithStore(SampleStore(t, dir)))
	Must(t, err)

	// The first is proved by its stored digest, and the second by reading the earlier page again.
	second := Read(t, dir+"/series/run-000002")
	second.WantRemoved(t, "2", "3")
	if second.Rows[0].Similarity != 1 || second.Rows[1].Similarity == 1 {
		t.Errorf("%+v", second.Rows)
	}
	if said := fmt.Sprint(second.Warnings); !strings.Contains(said, "text model 1/") || !strings.Contains(said, "--html all") {
		t.Errorf("the warnings are %s", said)
	}
}

// crawlOf returns a WARC file in gzip with a page for each text, whose id is its number from first.
func crawlOf(t *testing.T, first int, texts ...string) []byte {
	var crawl bytes.Buffer
	for i, text := range texts {
		block := "HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<title>Caf&eacute;</title><nav><a href=/>Home</a> <b>Ne</b>ws</nav>" +
			"<main><p>I ❤\ufe0fit. " + text + "</main><script>load()</script><footer>All rights reserved</footer>"
		member := gzip.NewWriter(&crawl)
		fmt.Fprintf(member, "WARC/1.1\r\nWARC-Type: response\r\nWARC-Target-URI: %d\r\nContent-Length: %d\r\n\r\n%s\r\n\r\n", first+i, len(block), block)
		Must(t, member.Close())
	}
	return crawl.Bytes()
}

// numbered returns a text of 60 different words.
func numbered(word string) (text string) {
	for i := range 60 {
		text += fmt.Sprint(word, i, " ")
	}
	return text
}
