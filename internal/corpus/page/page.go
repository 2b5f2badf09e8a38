// Package page turns a web page, from a file or from a crawl, into a document.
package page

import (
	"regexp"

	"github.com/minwise/minwise/internal/corpus/charset"
	"github.com/minwise/minwise/internal/corpus/html"
	"github.com/minwise/minwise/internal/corpus/scan"
	"github.com/minwise/minwise/job"
	"github.com/zeebo/xxh3"
)

// Format is a file that is one page.
var Format = &scan.Format{Name: "HTML", Single: true, Read: read}

func read(s *scan.Scan, c scan.Content) error {
	return s.Whole(c.In, func(data []byte, r *scan.Record) {
		if c.Encoding == nil {
			data = Decode(s, data, "", true)
		}
		Extract(s, data, r)
	})
}

// Extract sets the text of r from a page in UTF-8.
func Extract(s *scan.Scan, page []byte, r *scan.Record) {
	extractor := scan.Scratch[html.Extractor](s)
	extractor.Version = s.Extractor
	var content html.Content
	if s.Spec.HTML == job.HTMLAll {
		content = extractor.All(page)
	} else {
		content = extractor.Main(page)
	}
	r.Text, r.Title, r.Incomparable = content.Text, content.Title, content.Incomparable
	r.Site, r.Extracted = scan.HostOf(content.Canonical), true
	if r.Incomparable && len(r.Text) < shellText {
		r.Markup = xxh3.Hash(page)
	}
}

// shellText is the bytes of text under which a page in doubt may differ only in its scripts.
const shellText = 128

var htmlStart = regexp.MustCompile(`(?is)^(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype\s+html|html[\s>])`)

// Sniff reports whether a file that starts with sample is a page.
func Sniff(sample []byte) bool {
	sample = charset.TrimBlank(sample)
	return len(sample) > 0 && sample[0] == '<' && htmlStart.Match(sample[:min(len(sample), 1024)])
}
