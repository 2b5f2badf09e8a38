package layout

import (
	"bytes"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/minwise/minwise/internal/corpus/html/markup"
)

// Style sheets are not read, so how an element is shown must be told from its style attribute,
// and from the class names that common libraries give to it.

// hints is a set of things that are known of how an element is shown.
type hints uint16

const (
	// isUnseen is for an element that is not shown, and isAside for one that only screen readers or icon fonts read.
	isUnseen hints = 1 << iota
	isAside
	isBlock
	// isClassifier is for the type after a term in Docutils, before which a style sheet puts a colon.
	isClassifier
	keepsSpace
	// isGutter is for what may hold the line numbers of code, and isCodeLine for what may be one of its lines.
	isGutter
	isCodeLine
	// isFormula is for what holds a formula in several forms, and isPreview for what MathJax 2 made of the script after it.
	isFormula
	isPreview
	isFormulaImage
)

var classHints = func() map[string]hints {
	table := map[string]hints{}
	for hint, classes := range map[hints]string{
		isAside: `sr-only visually-hidden visuallyhidden screen-reader-text screen-reader-only show-for-sr element-invisible
			material-icons material-icons-outlined material-symbols-outlined material-symbols-rounded mw-editsection`,
		isClassifier: "classifier",
		isBlock:      "block d-block",
		keepsSpace:   "whitespace-pre whitespace-pre-wrap whitespace-pre-line blob-code cm-line code-line",
		isGutter: `linenos lineno linenodiv linenum linenumber line-number line-numbers line-num gutter lnt ln
			blob-num hljs-ln-numbers crayon-nums src-line-numbers react-syntax-highlighter-line-number`,
		isCodeLine:     "line code-line token-line",
		isFormula:      "katex katex-display mwe-math-element",
		isPreview:      "MathJax_Preview MathJax MathJax_Display MathJax_SVG MathJax_SVG_Display MathJax_CHTML MJXc-display",
		isFormulaImage: "latex tex math equation formula ql-img-inline-formula ql-img-displayed-equation mwe-math-fallback-image-inline mwe-math-fallback-image-display",
	} {
		for class := range strings.FieldsSeq(classes) {
			table[class] |= hint
		}
	}
	return table
}()

// A hintCache remembers the hints of class lists, which repeat within a page and a site.
type hintCache [1 << 10]struct {
	hash  uint64
	hints hints
}

func (c *hintCache) hints(classes []byte) hints {
	hash := xxh3.Hash(classes)
	slot := &c[hash%uint64(len(c))]
	if slot.hash != hash {
		slot.hash, slot.hints = hash, 0
		for start, end := 0, 0; end <= len(classes); end++ {
			if end < len(classes) && classes[end] > ' ' {
				continue
			}
			if class := classes[start:end]; len(class) > 0 && hintedShapes[class[0]]>>len(class)&1 != 0 {
				slot.hints |= classHints[string(class)]
			}
			start = end + 1
		}
	}
	return slot.hints
}

// hintedShapes has, for each first byte, a bit for the length of each class with a hint. It spares
// most classes the search.
var hintedShapes = func() (shapes [256]uint64) {
	for class := range classHints {
		shapes[class[0]] |= 1 << len(class)
	}
	return shapes
}()

// hints returns those of the current tag.
func (p *Page) hints() hints {
	if !p.scanner.HasAny(1<<markup.Class | 1<<markup.Hidden | 1<<markup.InlineStyle) {
		return 0
	}
	return p.readHints()
}

func (p *Page) readHints() (found hints) {
	s := &p.scanner
	// Highlighted code is full of classes of one or two letters, of which one matters.
	if class := p.value(s.Value(markup.Class)); len(class) > 2 || string(class) == "ln" {
		found = p.classes.hints(class)
	}
	if s.Has(markup.Hidden) && string(p.value(s.Value(markup.Hidden))) != "until-found" {
		found |= isUnseen
	}
	if s.Has(markup.InlineStyle) {
		found |= styleHints(p.value(s.Value(markup.InlineStyle)))
	}
	return found
}

func styleHints(style []byte) (found hints) {
	for declaration := range bytes.SplitSeq(style, []byte(";")) {
		// Few properties matter, and their first letters rule out most others.
		if start := bytes.TrimLeft(declaration, " "); len(start) == 0 || (start[0]|0x20)-'a' < 26 && strings.IndexByte("dvw", start[0]|0x20) < 0 {
			continue
		}
		property, value, _ := bytes.Cut(declaration, []byte(":"))
		property = bytes.TrimSpace(property)
		is := func(name, start string) bool {
			if len(property) != len(name) || !bytes.EqualFold(property, []byte(name)) {
				return false
			}
			value = bytes.TrimSpace(value)
			return len(value) >= len(start) && bytes.EqualFold(value[:len(start)], []byte(start))
		}
		switch {
		case is("display", "none"), is("visibility", "hidden"):
			found |= isUnseen
		case is("display", "block"), is("display", "flex"):
			found |= isBlock
		case is("white-space", "pre"):
			found |= keepsSpace
		}
	}
	return found
}

var foldWords = bytes.Fields([]byte("more expand full toggle collaps spoiler answer solution paywall premium tabpanel"))

// unfolds reports whether the current element, which is hidden, is named like one that a reader can unfold.
func (p *Page) unfolds() bool {
	for _, attribute := range [...]markup.Attribute{markup.Class, markup.ID, markup.Role} {
		name := p.value(p.scanner.Value(attribute))
		p.scratch = append(p.scratch[:0], name[:min(len(name), 128)]...)
		for i := range p.scratch {
			p.scratch[i] |= 0x20 // lower case
		}
		if len(name) > 0 && slices.ContainsFunc(foldWords, func(word []byte) bool { return bytes.Contains(p.scratch, word) }) {
			return true
		}
	}
	return false
}
