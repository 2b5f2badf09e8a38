// Package theme holds the style and the template functions that minwise's pages share.
package theme

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"time"

	"github.com/minwise/minwise/internal/display"
)

//go:embed style.css
var style string

// Hash returns the source expression by which a content security policy allows exactly
// this inline style or script.
func Hash(content string) string {
	sum := sha256.Sum256([]byte(content))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// Policy allows the style, and nothing else.
var Policy = "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src " + Hash(style)

// Funcs are for every page's template. Beside html/template's escaping, untrusted text
// goes through safe, so that it cannot reorder what stands around it.
var Funcs = template.FuncMap{
	"style":   func() template.CSS { return template.CSS(style) },
	"safe":    display.Safe,
	"count":   display.Count[int64],
	"number":  display.Count[int],
	"bytes":   display.Bytes,
	"percent": display.Percent,
	"seconds": display.Seconds,
	"time":    func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") },
}
