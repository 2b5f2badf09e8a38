package job

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/store/location"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/sketch/family"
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
	s.Threshold, s.Shingle, s.Hashes, s.Bits = cmp.Or(s.Threshold, 0.8), cmp.Or(s.Shingle, 5), cmp.Or(s.Hashes, 128), cmp.Or(s.Bits, 32)
	s.Seed, s.Family = cmp.Or(s.Seed, new(uint64(1))), cmp.Or(s.Family, family.Multiply)
	s.Verify, s.Link, s.Keep, s.MaxPairs = cmp.Or(s.Verify, VerifyExact), cmp.Or(s.Link, LinkDirect), cmp.Or(s.Keep, "first"), cmp.Or(s.MaxPairs, new(256))
	s.Format = cmp.Or(s.Format, FormatArrow)
	if s.Family == family.Polynomial {
		s.Independence = cmp.Or(s.Independence, family.IndependenceFor(0.01))
	}
	if err := cmp.Or(s.resolveReading(), s.checkChoices(), s.checkRanges()); err != nil {
		return s, err
	}
	return s, s.resolveBanding()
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

func (s *Spec) checkChoices() error {
	err := checkWords(
		choice{"family", s.Family, family.Multiply + ", " + family.Linear + ", " + family.Polynomial},
		choice{"verify", s.Verify, "exact, sketch"},
		choice{"link", s.Link, "direct, transitive"},
		choice{"format", s.Format, "arrow, parquet, jsonl, csv"},
	)
	if err != nil {
		return err
	}
	rule, field, _ := strings.Cut(s.Keep, ":")
	if s.Keep != "first" && s.Keep != "longest" && (rule != "max" && rule != "min" || field == "") {
		return invalid("--keep %q: choose first, longest, max:FIELD or min:FIELD", s.Keep)
	}
	if !s.Incremental && (s.Window != 0 || s.ReadyMarker != "") {
		return invalid("--window and --ready-marker need --incremental")
	}
	if s.Incremental && s.Overwrite {
		return invalid("--overwrite cannot be used with --incremental, whose runs build on each other")
	}
	if len(s.Relocate) > 0 && len(s.Against) == 0 && !s.Incremental {
		return invalid("--relocate needs --against or --incremental")
	}
	return nil
}

func (s *Spec) checkRanges() error {
	if !(s.Threshold > 0 && s.Threshold <= 1) {
		return invalid("--threshold %v: must be above 0 and at most 1, such as 0.8", s.Threshold)
	}
	for _, option := range []struct {
		flag             string
		value, low, high int64
	}{
		{"shingle", int64(s.Shingle), 1, sketch.MaxWidth},
		{"hashes", int64(s.Hashes), 1, family.MaxHashes},
		{"bits", int64(s.Bits), 1, 32},
		{"bands", int64(cmp.Or(s.Bands, 1)), 1, int64(s.Hashes)},
		{"rows", int64(cmp.Or(s.Rows, 1)), 1, int64(s.Hashes)},
		{"max-pairs", int64(*s.MaxPairs), 0, 1 << 30},
		{"window", int64(s.Window), 0, 1 << 30},
		{"partitions", int64(cmp.Or(s.Partitions, 1)), 1, 1 << 14},
	} {
		if option.value < option.low || option.value > option.high {
			return invalid("--%s %d: must be from %d to %d", option.flag, option.value, option.low, option.high)
		}
	}
	if s.ShardSize != 0 && s.ShardSize < 1<<10 {
		return invalid("--shard-size %s: must be at least 1KiB", s.ShardSize)
	}
	if _, err := family.NewHasher(family.Params{Family: s.Family, Hashes: 1, Independence: s.Independence}); err != nil {
		return invalid("--independence: %v", err)
	}
	return nil
}

func (s *Spec) resolveBanding() error {
	switch {
	case s.Bands == 0 && s.Rows == 0:
		banding := sketch.BandingFor(s.Threshold, s.Hashes)
		if found := banding.Probability(s.Threshold); found < 0.991 {
			return invalid("with --hashes %d, only %.0f%% of the pairs at --threshold %v would be found: raise --hashes, or accept that with --rows 1",
				s.Hashes, 100*found, s.Threshold)
		}
		s.Bands, s.Rows = banding.Bands, banding.Rows
	case s.Rows == 0:
		s.Rows = s.Hashes / s.Bands
	case s.Bands == 0:
		s.Bands = s.Hashes / s.Rows
	case s.Bands*s.Rows > s.Hashes:
		return invalid("--bands %d of --rows %d need %d hashes, and --hashes is %d", s.Bands, s.Rows, s.Bands*s.Rows, s.Hashes)
	}
	return nil
}
