// Package html turns a web page into text: all that a reader sees, or its main content. A
// page's text depends on that page alone.
//
// Package markup scans the page, layout cuts it into blocks and describes them, and a forest
// gives each block its chance of being content. The command in train makes the latest model.
package html

import (
	"bytes"

	"github.com/minwise/minwise/internal/corpus/html/forest"
	"github.com/minwise/minwise/internal/corpus/html/layout"
	"github.com/minwise/minwise/internal/corpus/html/markup"
)

// Content is what was taken from a page. Its bytes last until the Extractor's next call.
type Content struct {
	Text, Title []byte
	// Canonical is the target of the first link element whose rel is "canonical".
	Canonical []byte
	// Incomparable means that Text may not be the page's own, as when a script fills the page.
	// Equal texts then prove nothing.
	Incomparable bool
}

// An Extractor reuses its memory from page to page. The zero value is ready. It is not safe
// for concurrent use. A page must be shorter than 2 GiB.
type Extractor struct {
	// Version is 1 or 2, and 0 means the latest. Stored results depend on the text that Main gives,
	// so any change to it, a new model included, needs a new version.
	Version int
	// Model replaces the built-in model, for training.
	Model *Model

	page    layout.Page
	rows    []forest.Row
	chances []uint8
	chosen  []int // blocks
	scanner markup.Scanner
	decoder markup.Decoder

	text, title []byte
}

func withoutMark(page []byte) []byte { return bytes.TrimPrefix(page, []byte("\ufeff")) }
