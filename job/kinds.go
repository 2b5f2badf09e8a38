package job

import (
	"maps"
	"slices"
	"strings"
)

// Values of [Spec.Kind].
const (
	// KindDedup finds documents that resemble a kept one. It is the default.
	KindDedup = "dedup"
	// KindTrim finds passages that already appeared in the corpus.
	KindTrim = "trim"
	// KindDecontaminate finds documents that contain an item of a benchmark.
	KindDecontaminate = "decontaminate"
	// KindIndex writes an index of the corpus's passages, and removes nothing.
	KindIndex = "index"
	// KindClean runs the other kinds as the steps of one job.
	KindClean = "clean"
)

// kindRules holds, for each kind that can be a step, the rules that the tags of its options cannot
// state. Such a function gets the Spec with its defaults filled in, and the Spec as it was given.
var kindRules = map[string]func(s, given *Spec) error{
	KindDedup:         (*Spec).resolveDedup,
	KindTrim:          (*Spec).resolveTrim,
	KindDecontaminate: (*Spec).resolveDecontaminate,
	KindIndex:         func(s, _ *Spec) error { return s.checkPassages(KindIndex) },
}

// resolveKind returns the kinds that the job runs as its steps.
func (s *Spec) resolveKind() (steps []string, err error) {
	switch {
	case s.Kind == KindClean:
		err = s.resolveClean()
		return s.Steps, err
	case kindRules[s.Kind] == nil:
		return nil, invalid("--kind %q: choose one of %s, %s", s.Kind, strings.Join(slices.Sorted(maps.Keys(kindRules)), ", "), KindClean)
	}
	return []string{s.Kind}, nil
}
