package job

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/store/location"
)

func invalid(format string, args ...any) error { return &SpecError{fmt.Sprintf(format, args...)} }

// Absolute returns s with every local name made absolute, so that it means the
// same in another process. Its errors are *SpecError.
func (s Spec) Absolute() (Spec, error) {
	if len(s.Inputs) == 0 && s.InputList == "" {
		return s, invalid("no input: name a file, folder, glob or s3://bucket/prefix")
	}
	if s.Out == "" {
		return s, invalid("--out is required: name a folder or s3://bucket/prefix for the result")
	}
	var first error
	absolute := func(name string) string {
		if name == "-" {
			first = cmp.Or(first, invalid("- is not a name that minwise takes: it reads its input more than once and writes a folder, "+
				"so it cannot use standard input or output. Name a file or folder, or ./- for one of that name"))
		}
		name, err := location.Absolute(name)
		if err != nil && first == nil {
			first = &SpecError{err.Error()}
		}
		return name
	}
	s.Inputs, s.Against, s.Relocate = slices.Clone(s.Inputs), slices.Clone(s.Against), slices.Clone(s.Relocate)
	for _, names := range [][]string{s.Inputs, s.Against} {
		for i := range names {
			names[i] = absolute(names[i])
		}
	}
	s.Benchmarks = slices.Clone(s.Benchmarks)
	for i, b := range s.Benchmarks {
		if b.Path == "" {
			return s, invalid("--benchmark needs a file or folder, as PATH or NAME=PATH")
		}
		s.Benchmarks[i].Path = absolute(b.Path)
	}
	for i, move := range s.Relocate {
		from, to, ok := location.CutMove(move)
		if !ok {
			return s, invalid("--relocate %s: write OLD=NEW, or 'OLD => NEW' if a name holds an equals sign", move)
		}
		s.Relocate[i] = absolute(from) + location.MoveArrow + absolute(to)
	}
	for _, name := range []*string{&s.Out, &s.Work, &s.InputList, &s.InputBase} {
		if *name != "" {
			*name = absolute(*name)
		}
	}
	return s, first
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
	s.Tokens = cmp.Or(s.Tokens, TokensWords)
	s.Format = cmp.Or(s.Format, FormatArrow)
	err = cmp.Or(s.resolveKind(), s.resolveReading(), s.checkCommon())
	return s, err
}

func (s *Spec) checkCommon() error {
	if s.ShardSize != 0 && s.ShardSize < 1<<10 {
		return invalid("--shard-size %s: must be at least 1KiB", s.ShardSize)
	}
	if (s.Annotate || s.KeptFormat != "") && !s.WriteKept && !s.WriteRemoved {
		return invalid("--annotate and --kept-format need --write-kept or --write-removed")
	}
	return cmp.Or(
		checkWords(choice{"format", s.Format, "arrow, parquet, jsonl, csv"}, choice{"tokens", s.Tokens, "words, symbols, exact"}),
		checkBounds(bounded{"partitions", cmp.Or(s.Partitions, 1), 1, 1 << 14}),
	)
}

func (s *Spec) resolveKeep() error {
	s.Keep = cmp.Or(s.Keep, "first")
	rule, field, _ := strings.Cut(s.Keep, ":")
	byField := (rule == "max" || rule == "min") && field != ""
	if s.Keep != "first" && s.Keep != "longest" && !byField {
		return invalid("--keep %q: choose first, longest, max:FIELD or min:FIELD", s.Keep)
	}
	return nil
}

// A choice is an option that takes one of a few words. An empty value is not checked.
type choice struct{ flag, value, words string }

func checkWords(choices ...choice) error {
	for _, option := range choices {
		if option.value != "" && !slices.Contains(strings.Split(option.words, ", "), option.value) {
			return invalid("--%s %q: choose one of %s", option.flag, option.value, option.words)
		}
	}
	return nil
}

// A bounded option is a number with limits.
type bounded struct {
	flag             string
	value, low, high int
}

func checkBounds(options ...bounded) error {
	for _, option := range options {
		if option.value < option.low || option.value > option.high {
			return invalid("--%s %d: must be from %d to %d", option.flag, option.value, option.low, option.high)
		}
	}
	return nil
}
