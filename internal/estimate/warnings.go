package estimate

import (
	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/job"
)

// warnings follows measure. They are no errors, since the rest of the input may differ from the sample.
func (s *sampler) warnings(m measurement, spec job.Spec) []string {
	warnings := []string{}
	if s.badRecord != "" && spec.OnError != job.OnErrorSkip {
		warnings = append(warnings, "without --on-error skip, the job would stop at a bad record in "+s.badRecord)
	}
	if m.tokens > 0 {
		return warnings
	}
	if unseen := s.reader.UnseenTextFields(); s.lacksTextField && len(unseen) > 0 {
		return append(warnings, "in the sample, "+corpus.NoField("text-field", unseen[0], s.reader.Fields).Error())
	}
	return append(warnings, "the sample has no text, so these figures say little")
}
