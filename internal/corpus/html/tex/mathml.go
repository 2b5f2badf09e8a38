package tex

import (
	"bytes"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/minwise/minwise/internal/corpus/html/markup"
)

// maxDepth bounds the recursion. Deeper elements are read as if they followed each other.
const maxDepth = 64

type converter struct {
	scanner markup.Scanner
	// source is the TeX that the formula was made from, if it says.
	source []byte
}

// FromMathML takes markup that starts with a math element. It prefers the TeX that the element
// carries, and otherwise writes TeX for its presentation.
func FromMathML(element []byte) Formula {
	var c converter
	c.scanner.Reset(element)
	if c.scanner.Next() != markup.StartTag {
		return Formula{}
	}
	display := string(c.scanner.Attribute("display")) == "block"
	c.source = markup.Unescape(c.scanner.Attribute("alttext"))
	written := join(c.children(0))
	if len(bytes.TrimSpace(c.source)) > 0 {
		return FromSource(c.source, display)
	}
	return Formula{strings.TrimSpace(written), display}
}

// children converts the content of the current element, up to its end tag.
func (c *converter) children(depth int) (parts []string) {
	s := &c.scanner
	for kind := s.Next(); kind != markup.Done && kind != markup.EndTag; kind = s.Next() {
		switch {
		case kind == markup.Characters && !markup.Blank(s.Token()):
			parts = append(parts, string(markup.Unescape(s.Token())))
		case kind == markup.EmptyTag:
			parts = append(parts, "")
		case kind == markup.StartTag && depth < maxDepth:
			parts = append(parts, c.element(depth+1))
		}
	}
	return parts
}

func (c *converter) element(depth int) string {
	tag := c.scanner // as it stands on the start tag
	name := string(tag.Name())
	parts := c.children(depth)
	part := func(i int) string {
		if i < len(parts) {
			return parts[i]
		}
		return ""
	}
	switch name {
	case "mi", "mn", "mo":
		return token(strings.TrimSpace(strings.Join(parts, "")), name == "mi")
	case "mtext", "ms":
		if text := strings.Join(parts, ""); strings.TrimSpace(text) != "" {
			return `\text{` + escaper.Replace(text) + "}"
		}
		return " "
	case "annotation", "annotation-xml", "mphantom":
		if bytes.HasSuffix(bytes.ToLower(tag.Attribute("encoding")), []byte("tex")) {
			c.source = []byte(strings.Join(parts, ""))
		}
		return ""
	case "mfrac":
		if string(tag.Attribute("linethickness")) == "0" {
			return "{" + part(0) + ` \atop ` + part(1) + "}"
		}
		return `\frac{` + part(0) + "}{" + part(1) + "}"
	case "msqrt":
		return `\sqrt{` + join(parts) + "}"
	case "mroot":
		return `\sqrt[` + part(1) + "]{" + part(0) + "}"
	case "msup":
		return base(part(0)) + "^{" + part(1) + "}"
	case "msub", "munder":
		return base(part(0)) + "_{" + part(1) + "}"
	case "msubsup", "munderover":
		return base(part(0)) + "_{" + part(1) + "}^{" + part(2) + "}"
	case "mover":
		if accent := accents[part(1)]; accent != "" {
			return accent + "{" + part(0) + "}"
		}
		return `\overset{` + part(1) + "}{" + part(0) + "}"
	case "mfenced":
		return fence(&tag, "open", "(") + strings.Join(parts, fence(&tag, "separators", ",")) + fence(&tag, "close", ")")
	case "mtable":
		return `\begin{matrix}` + strings.Join(parts, ` \\ `) + `\end{matrix}`
	case "mtr", "mlabeledtr":
		return strings.Join(parts, " & ")
	}
	return join(parts)
}

func fence(tag *markup.Scanner, attribute, otherwise string) string {
	if value := tag.Attribute(attribute); value != nil {
		return escaper.Replace(string(markup.Unescape(value)))
	}
	return otherwise
}

// join keeps a command apart from a letter after it.
func join(parts []string) string {
	var text []byte
	endsInCommand := false
	for _, part := range parts {
		if part == "" {
			continue
		}
		if first, _ := utf8.DecodeRuneInString(part); endsInCommand && unicode.IsLetter(first) {
			text = append(text, ' ')
		}
		text = append(text, part...)
		beforeLetters := strings.TrimRightFunc(part, unicode.IsLetter)
		endsInCommand = beforeLetters != part && strings.HasSuffix(beforeLetters, `\`)
	}
	return string(text)
}

// base returns what a script can follow.
func base(text string) string {
	if text == "" || strings.ContainsAny(text, "^_+-= ") && !strings.HasSuffix(text, ")") {
		return "{" + text + "}"
	}
	return text
}

var escaper = strings.NewReplacer(`\`, `\backslash `, "{", `\{`, "}", `\}`, "$", `\$`, "%", `\%`, "&", `\&`, "#", `\#`, "_", `\_`)

var functions = strings.Fields("sin cos tan cot sec csc sinh cosh tanh arcsin arccos arctan log ln lg exp lim max min sup inf det gcd dim")

func token(text string, isName bool) string {
	if slices.Contains(functions, text) {
		return `\` + text
	}
	if isName && utf8.RuneCountInString(text) > 1 {
		return `\mathrm{` + escaper.Replace(text) + "}"
	}
	if symbol, ok := symbols[text]; ok {
		return symbol
	}
	return escaper.Replace(text)
}

var accents = map[string]string{
	"^": `\hat`, "ˆ": `\hat`, "¯": `\bar`, "‾": `\overline`, "―": `\overline`, "~": `\tilde`, "˜": `\tilde`, "˙": `\dot`, "¨": `\ddot`, `\to`: `\vec`, "\u20d7": `\vec`,
}

// symbols holds the commands for common characters. The invisible operators have none.
var symbols = func() map[string]string {
	table := map[string]string{"−": "-", "′": "'", "\u2061": "", "\u2062": "", "\u2063": "", "\u2064": ""}
	words := strings.Fields(`α alpha β beta γ gamma δ delta ε varepsilon ϵ epsilon ζ zeta η eta θ theta ι iota κ kappa λ lambda μ mu ν nu ξ xi π pi ρ rho
		σ sigma τ tau υ upsilon φ varphi ϕ phi χ chi ψ psi ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Φ Phi Ψ Psi Ω Omega
		∑ sum ∏ prod ∫ int ∮ oint ∂ partial ∇ nabla ∞ infty ± pm ∓ mp × times ÷ div ⋅ cdot · cdot ∘ circ ≤ le ≥ ge ≠ ne ≈ approx ≡ equiv ∼ sim ∝ propto
		∈ in ∉ notin ⊂ subset ⊆ subseteq ∪ cup ∩ cap ∅ emptyset ∀ forall ∃ exists ¬ neg ∧ wedge ∨ vee ⊗ otimes ⊕ oplus
		→ to ← leftarrow ↦ mapsto ⇒ Rightarrow ⇔ Leftrightarrow … ldots ⋯ cdots ⟨ langle ⟩ rangle`)
	for pair := range slices.Chunk(words, 2) {
		table[pair[0]] = `\` + pair[1]
	}
	return table
}()
