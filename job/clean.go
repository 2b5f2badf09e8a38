package job

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// cleanSteps is the order of the steps. Decontaminating comes first, because the other steps
// destroy its evidence, and so that no duplicate is removed in favour of a page that then goes.
var cleanSteps = []string{KindDecontaminate, KindDedup, KindTrim, KindIndex}

// resolveClean lists the steps in their order, and sets the defaults in which clean differs from them.
func (s *Spec) resolveClean() error {
	s.WriteKept = true
	s.KeptFormat = cmp.Or(s.KeptFormat, FormatParquet)
	wanted := s.defaultSteps()
	if len(s.Steps) > 0 {
		wanted = strings.Split(strings.ReplaceAll(strings.Join(s.Steps, ","), " ", ""), ",")
	}
	if s.Index {
		wanted = append(wanted, KindIndex)
	}
	s.Index = slices.Contains(wanted, KindIndex)
	for _, step := range wanted {
		if !slices.Contains(cleanSteps, step) {
			return invalid("--steps %q: choose from %s", step, strings.Join(cleanSteps, ", "))
		}
	}
	s.Steps = slices.DeleteFunc(slices.Clone(cleanSteps), func(step string) bool { return !slices.Contains(wanted, step) })
	if slices.Contains(s.Steps, KindTrim) && s.Unit != UnitLine {
		s.Boundary = cmp.Or(s.Boundary, BoundaryParagraph)
	}
	return nil
}

// defaultSteps trims chats only if one of trim's own options asks for it, since a chat is meant to
// be read whole.
func (s *Spec) defaultSteps() []string {
	steps := []string{KindDedup}
	if len(s.Benchmarks) > 0 {
		steps = append(steps, KindDecontaminate)
	}
	isChat := chatField.MatchString(s.TextField) || slices.ContainsFunc(s.TextFields, chatField.MatchString)
	asksForTrim := slices.ContainsFunc(options, func(o specOption) bool {
		return !o.AppliesTo(KindDedup) && o.AppliesTo(KindTrim) && (!s.Index || !o.AppliesTo(KindIndex)) && o.IsSet(s)
	})
	if !isChat || asksForTrim {
		steps = append(steps, KindTrim)
	}
	return steps
}

// chatField matches the path of a field that reaches into the turns of a chat.
var chatField = regexp.MustCompile(`(?i)(^|\.)(messages|conversations?|dialog(ue)?s?|turns|chats?|chosen|rejected|prompt|completion)[.\[]|\[(role|from)!?=`)
