package job

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/option"
	"github.com/minwise/minwise/internal/store/location"
)

type specOption = option.Option[Spec]

var options = option.Of[Spec]()

func invalid(format string, args ...any) error {
	return &SpecError{location.WithoutQueries(fmt.Sprintf(format, args...))}
}

// Absolute returns s with every local name made absolute, so that it means the
// same in another process. Its errors are *SpecError.
func (s Spec) Absolute() (Spec, error) {
	switch {
	case len(s.Inputs) == 0 && s.InputList == "":
		return s, invalid("no input: name a file, folder, glob or s3://bucket/prefix")
	case s.Out == "":
		return s, invalid("--out is required: name a folder or s3://bucket/prefix for the result")
	case slices.ContainsFunc(s.Benchmarks, func(b Benchmark) bool { return b.Path == "" }):
		return s, invalid("--benchmark needs a file or folder, as PATH or NAME=PATH")
	}
	for _, o := range options {
		if err := makeAbsolute(o.Paths(&s)...); err != nil {
			return s, err
		}
	}
	s.Relocate = slices.Clone(s.Relocate)
	for i, move := range s.Relocate {
		from, to, ok := location.CutMove(move)
		if !ok {
			return s, invalid("--relocate %s: write OLD=NEW, or 'OLD => NEW' if a name holds an equals sign", move)
		}
		if err := makeAbsolute(&from, &to); err != nil {
			return s, err
		}
		s.Relocate[i] = from + location.MoveArrow + to
	}
	return s, nil
}

func makeAbsolute(names ...*string) error {
	for _, name := range names {
		if *name == "-" {
			return invalid("- is not a name that minwise takes: it reads its input more than once and writes a folder, " +
				"so it cannot use standard input or output. Name a file or folder, or ./- for one of that name")
		}
		absolute, err := location.Absolute(*name)
		if err != nil {
			return &SpecError{err.Error()}
		}
		*name = absolute
	}
	return nil
}

// Resolve returns s with absolute names and every default filled in, or a
// *SpecError. A job resolves its own Spec, after it has taken unset sketch options
// from the results in Against.
func (s Spec) Resolve() (Spec, error) {
	s, err := s.Absolute()
	if err != nil {
		return s, err
	}
	s.Kind = cmp.Or(s.Kind, KindDedup)
	given := s
	steps, err := s.resolveKind()
	if err != nil {
		return s, err
	}
	checks := []func() error{
		s.resolveTextFields, s.resolveKeepRules, func() error { return s.resolveOptions(steps) },
		s.checkReading, s.checkCopies, s.checkEarlier,
	}
	for _, step := range steps {
		checks = append(checks, func() error { return kindRules[step](&s, &given) })
	}
	for _, check := range checks {
		if err := check(); err != nil {
			return s, err
		}
	}
	return s, nil
}

// resolveOptions refuses the options that neither the job's kind nor its steps have. It fills in
// and checks the others.
func (s *Spec) resolveOptions(steps []string) error {
	for _, o := range options {
		owners := strings.Join(o.Kinds, " and ")
		switch {
		case o.AppliesTo(s.Kind) || o.AppliesTo(steps...):
			if err := o.Resolve(s); err != nil {
				return &SpecError{err.Error()}
			}
		case !o.IsSet(s):
		case s.Kind == KindClean:
			return invalid("--%s is an option of %s, and this job's steps are %s", o.Flag, owners, strings.Join(steps, ", "))
		default:
			return invalid("--%s does not apply to %s: it is an option of %s", o.Flag, s.Kind, owners)
		}
	}
	return nil
}

// checkCopies checks the options about kept/ and removed/.
func (s *Spec) checkCopies() error {
	switch {
	case s.WriteKept || s.WriteRemoved:
	case s.Annotate || s.KeptFormat != "":
		return invalid("--kept-format and --annotate need --write-kept or --write-removed")
	case s.PartSize != 0:
		return invalid("--part-size needs --write-kept or --write-removed")
	}
	return nil
}

// checkEarlier checks the options about earlier results.
func (s *Spec) checkEarlier() error {
	hasEarlier := len(s.Against) > 0 || s.Incremental
	switch {
	case !s.Incremental && (s.Window != 0 || s.ReadyMarker != ""):
		return invalid("--window and --ready-marker need --incremental")
	case s.Incremental && s.Overwrite:
		return invalid("--overwrite cannot be used with --incremental, whose runs build on each other")
	case len(s.Relocate) > 0 && !hasEarlier:
		return invalid("--relocate needs --against or --incremental")
	case s.OnlyAgainst && !hasEarlier:
		return invalid("--only-against needs --against or --incremental")
	}
	return nil
}

// maxKeepFields bounds the fields that a reader looks for in each record.
const maxKeepFields = 4

// resolveKeepRules leaves one rule in Keep alone, and several in KeepRules alone.
func (s *Spec) resolveKeepRules() error {
	rules := s.KeepRules
	switch {
	case s.Keep != "" && len(rules) > 0:
		return invalid("keep and keep_rules are both set: name all the rules in keep_rules")
	case s.Keep != "":
		rules = []string{s.Keep}
	}
	fields := 0
	for i, rule := range rules {
		order, field, _ := strings.Cut(rule, ":")
		switch {
		case (order == "max" || order == "min") && field != "":
			fields++
		case rule == "first" && i < len(rules)-1:
			return invalid("--keep first leaves no ties, so --keep %s after it would do nothing: put it before", rules[i+1])
		case rule != "first" && rule != "longest" && rule != "input":
			return invalid("--keep %q: choose first, longest, input, max:FIELD or min:FIELD", rule)
		}
	}
	if fields > maxKeepFields {
		return invalid("--keep names %d fields, and the most is %d", fields, maxKeepFields)
	}
	if len(rules) == 1 {
		s.Keep, s.KeepRules = rules[0], nil
	}
	return nil
}
