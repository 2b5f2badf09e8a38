// Package plain reads and rewrites text that has no structure but its lines.
package plain

import "github.com/minwise/minwise/internal/corpus/scan"

// Format is a file that is one document.
var Format = &scan.Format{Name: "text", Single: true, Read: read}

func read(s *scan.Scan, c scan.Content) error {
	return s.Whole(c.In, func(data []byte, r *scan.Record) { r.Text = data })
}
