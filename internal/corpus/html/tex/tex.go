// Package tex turns the forms in which web pages hold formulas into TeX.
package tex

import (
	"bytes"
	"strings"
)

// A Formula is TeX without the delimiters around it.
type Formula struct {
	TeX string
	// Display says that it stands on a line of its own.
	Display bool
}

// wrappers holds what may stand around TeX in a page.
var wrappers = []struct {
	before, after string
	display       bool
}{
	{"% <![CDATA[", "%]]>", false}, {"<![CDATA[", "]]>", false},
	{"$$", "$$", true}, {`\[`, `\]`, true}, {"$", "$", false}, {`\(`, `\)`, false},
	{`{\displaystyle `, "}", false}, {`{\textstyle `, "}", false},
}

// FromSource takes TeX as a script, an annotation or an image's alternative text holds it.
func FromSource(source []byte, display bool) Formula {
	text := strings.TrimSpace(string(source))
	for _, w := range wrappers {
		if inner, ok := strings.CutPrefix(text, w.before); ok && strings.HasSuffix(inner, w.after) && isBalanced(strings.TrimSuffix(inner, w.after)) {
			text, display = strings.TrimSpace(strings.TrimSuffix(inner, w.after)), display || w.display
		}
	}
	// A comment ends at its line's end.
	if !strings.Contains(text, "%") {
		text = strings.Join(strings.Fields(text), " ")
	}
	return Formula{text, display}
}

// isBalanced reports whether no brace closes what did not open.
func isBalanced(text string) bool {
	depth := 0
	for i := 0; i < len(text) && depth >= 0; i++ {
		switch text[i] {
		case '\\':
			i++
		case '{':
			depth++
		case '}':
			depth--
		}
	}
	return depth >= 0
}

// IsDelimited reports whether a text says by its delimiters that it is TeX.
func IsDelimited(text []byte) bool {
	n := len(text)
	return n > 2 && (text[0] == '$' && text[n-1] == '$' || text[0] == '\\' && (text[1] == '(' || text[1] == '[') || bytes.HasPrefix(text, []byte(`{\displaystyle`)))
}

var renderers = [][]byte{[]byte("latex.php"), []byte("latex?"), []byte("tex.cgi"), []byte("equation?tex="), []byte("_images/math/"), []byte("/math/render/")}

// IsRenderer reports whether an image's address is that of a formula drawn from TeX.
func IsRenderer(address []byte) bool {
	address = address[:min(len(address), 128)]
	if !bytes.Contains(address, []byte("tex")) && !bytes.Contains(address, []byte("math/")) {
		return false
	}
	for _, part := range renderers {
		if bytes.Contains(address, part) {
			return true
		}
	}
	return false
}
