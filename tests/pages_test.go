package tests

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/minwise/minwise/internal/testkit/jobtest"
	"github.com/minwise/minwise/job"
)

// siteCrawl returns a WARC file in gzip of 120 short pages under a long menu, and then the
// first 20 again under another menu.
func siteCrawl(t *testing.T) string {
	rng := rand.New(rand.NewPCG(14, 14))
	var menus [2]string
	for i := range 600 {
		menus[i%2] += fmt.Sprintf(`<li><a href="/%d">%s</a>`, i, Words(rng, 3))
	}
	var texts []string
	for range 120 {
		texts = append(texts, fmt.Sprintf("<h1>%s</h1><p>%s.</p>", Words(rng, 2), Words(rng, 40)))
	}
	var crawl bytes.Buffer
	for i := range 140 {
		block := fmt.Sprintf("HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<title>Site</title><div><ul>%s</ul></div><div>%s</div>", menus[i/120], texts[i%120])
		member := gzip.NewWriter(&crawl)
		fmt.Fprintf(member, "WARC/1.1\r\nWARC-Type: response\r\nWARC-Target-URI: page-%d\r\nContent-Length: %d\r\n\r\n%s\r\n\r\n", i, len(block), block)
		Must(t, member.Close())
	}
	return Write(t, filepath.Join(t.TempDir(), "site.warc.gz"), crawl.Bytes())
}

func TestPagesAreComparedByTheirContentInAnyNumberOfShards(t *testing.T) {
	crawl := siteCrawl(t)
	var recrawled []string
	for i := 120; i < 140; i++ {
		recrawled = append(recrawled, fmt.Sprint("page-", i))
	}
	whole := Run(t, job.Spec{Inputs: []string{crawl}, ShardSize: 1 << 30})
	whole.WantRemoved(t, recrawled...)

	parts := Run(t, job.Spec{Inputs: []string{crawl}, ShardSize: 128 << 10})
	parts.WantSame(t, whole)
	if parts.Stages[0].Tasks < 4 {
		t.Errorf("the file was read in %d parts", parts.Stages[0].Tasks)
	}

	if all := Run(t, job.Spec{Inputs: []string{crawl}, HTML: job.HTMLAll}); len(all.RemovedIDs()) < 100 {
		t.Errorf("by their menus, only %s are alike", strings.Join(all.RemovedIDs(), " "))
	}
}

func TestPagesThatAScriptFillsAreKept(t *testing.T) {
	result := Run(t, job.Spec{Inputs: []string{Shared(t, "cases", "scripted-pages")}})
	result.WantRemoved(t)
	if result.Documents != 2 {
		t.Errorf("%d documents, want 2", result.Documents)
	}

	// These have the same visible text, and it is not their own.
	folder := t.TempDir()
	for i := range 2 {
		Write(t, filepath.Join(folder, fmt.Sprint(i, ".html")),
			fmt.Sprintf("<title>Acme</title><nav><a href=/>Home</a></nav><main>Loading, please wait</main><script>show(%d)</script>", i))
	}
	Run(t, job.Spec{Inputs: []string{folder}}).WantRemoved(t)
}
