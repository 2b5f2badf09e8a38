package layout

import (
	"bytes"

	"github.com/minwise/minwise/internal/corpus/html/markup"
	"github.com/minwise/minwise/internal/corpus/html/tex"
)

type formulas struct {
	// lastFormula ends at formulaEnd in Text.
	lastFormula string
	formulaEnd  int
	// searched says that hasScripts is known.
	searched, hasScripts bool
}

// hasFormulaScripts reports whether the page holds its formulas in scripts, as for MathJax 2.
func (p *Page) hasFormulaScripts() bool {
	if !p.searched {
		p.searched, p.hasScripts = true, bytes.Contains(p.source, []byte("math/tex"))
	}
	return p.hasScripts
}

// formulaScript writes the current script, if it is a formula.
func (p *Page) formulaScript() bool {
	kind := p.value(p.scanner.Value(markup.Type))
	if !bytes.HasPrefix(kind, []byte("math/tex")) {
		return false
	}
	p.ahead = p.scanner
	if p.ahead.Next() == markup.RawCharacters {
		p.writeFormula(tex.FromSource(p.ahead.Token(), bytes.Contains(kind, []byte("display"))))
	}
	return true
}

// formulaImage writes the current image's alternative text, if that is a formula.
func (p *Page) formulaImage() bool {
	alt := p.value(p.scanner.Value(markup.Alt))
	if len(alt) == 0 {
		return false
	}
	named := p.hints()&isFormulaImage != 0
	if !named && !tex.IsRenderer(p.value(p.scanner.Value(markup.Src))) && !tex.IsDelimited(alt) {
		return false
	}
	p.writeFormula(tex.FromSource(markup.Unescape(alt), bytes.Contains(p.value(p.scanner.Value(markup.Class)), []byte("display"))))
	return true
}

// formulaElement writes the current math element, and moves past it.
func (p *Page) formulaElement() bool {
	if _, ok := p.findEnd(nil); !ok {
		return false
	}
	p.writeFormula(tex.FromMathML(p.source[p.scanner.Range().Start:p.ahead.Range().End]))
	p.scanner = p.ahead
	return true
}

// formulaWithin does the same for an element that holds MathML beside other forms of one formula.
func (p *Page) formulaWithin() bool {
	if _, ok := p.findEnd(nil); !ok {
		return false
	}
	whole := p.source[p.scanner.Range().Start:p.ahead.Range().End]
	at := bytes.Index(whole, []byte("<math"))
	if at < 0 {
		return false
	}
	formula := tex.FromMathML(whole[at:])
	formula.Display = formula.Display || bytes.Contains(p.scanner.Token(), []byte("-display"))
	p.writeFormula(formula)
	p.scanner = p.ahead
	return true
}

// writeFormula leaves out a formula that repeats the last with nothing between, as another form of it does.
func (p *Page) writeFormula(f tex.Formula) {
	if f.TeX == "" || f.TeX == p.lastFormula && p.formulaEnd <= len(p.Text) && markup.Blank(p.Text[p.formulaEnd:]) {
		return
	}
	if !p.writing {
		p.startLine()
		p.line.formula = true
	}
	delimiter := "$"
	if f.Display {
		delimiter = "$$"
		p.breakLine()
	}
	p.Text = append(p.Text, delimiter+f.TeX+delimiter...)
	p.lastFormula, p.formulaEnd = f.TeX, len(p.Text)
	if f.Display {
		p.breakLine()
	}
}
