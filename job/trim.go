package job

// Values of [Spec.Boundary] and [Spec.Unit].
const (
	BoundaryParagraph = "paragraph"
	BoundarySentence  = "sentence"
	BoundaryLine      = "line"
	BoundaryToken     = "token"

	UnitRun  = "run"
	UnitLine = "line"
)

func (s *Spec) resolveTrim(given *Spec) error {
	if s.Unit == UnitLine {
		if given.MinTokens != 0 || given.Boundary != "" && given.Boundary != BoundaryLine {
			return invalid("--unit line cuts whole lines, however short, so --min-tokens and --boundary do not apply")
		}
		s.MinTokens, s.Boundary = 0, given.Boundary
	}
	return s.checkPassages(KindTrim)
}

// checkPassages refuses the tokens in which a kind could find no passage.
func (s *Spec) checkPassages(kind string) error {
	if s.Tokens == TokensExact {
		return invalid("--tokens exact makes a text one token, so %s would have no passages to compare", kind)
	}
	return nil
}
