package job

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/minwise/minwise/internal/location"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/sketch/family"
)

func invalid(format string, args ...any) error { return &SpecError{fmt.Sprintf(format, args...)} }

// Absolute returns s with every local name made absolute, so that it means the
// same in another process. Its errors are *SpecError.
func (s Spec) Absolute() (Spec, error) {
	if len(s.Inputs) == 0 {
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
	if s.Out = absolute(s.Out); s.Work != "" {
		s.Work = absolute(s.Work)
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
	s.TextField, s.IDField = cmp.Or(s.TextField, "text"), cmp.Or(s.IDField, "id")
	s.OnError, s.MaxRecord, s.Format = cmp.Or(s.OnError, OnErrorFail), cmp.Or(s.MaxRecord, 64<<20), cmp.Or(s.Format, FormatArrow)
	if s.Family == family.Polynomial {
		s.Independence = cmp.Or(s.Independence, family.IndependenceFor(0.01))
	}
	if err := cmp.Or(s.checkChoices(), s.checkRanges(), s.checkReading()); err != nil {
		return s, err
	}
	return s, s.resolveBanding()
}

func (s *Spec) checkChoices() error {
	for _, option := range []struct{ flag, value, choices string }{
		{"family", s.Family, family.Multiply + ", " + family.Linear + ", " + family.Polynomial},
		{"verify", s.Verify, "exact, sketch"},
		{"link", s.Link, "direct, transitive"},
		{"on-error", s.OnError, "fail, skip"},
		{"format", s.Format, "arrow, parquet, jsonl, csv"},
		{"input-format", s.InputFormat, "jsonl, json, parquet, arrow, csv, tsv, warc, wet, html, text"},
		{"date-order", s.DateOrder, "dmy, mdy"},
		{"decimal", s.Decimal, "point, comma"},
	} {
		if option.value != "" && !slices.Contains(strings.Split(option.choices, ", "), option.value) {
			return invalid("--%s %q: choose one of %s", option.flag, option.value, option.choices)
		}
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
	if s.MaxRecord < 1 || s.MaxRecord > 512<<20 {
		return invalid("--max-record %s: must be from 1 byte to 512MiB", s.MaxRecord)
	}
	if s.ShardSize != 0 && s.ShardSize < 1<<10 {
		return invalid("--shard-size %s: must be at least 1KiB", s.ShardSize)
	}
	if _, err := family.NewHasher(family.Params{Family: s.Family, Hashes: 1, Independence: s.Independence}); err != nil {
		return invalid("--independence: %v", err)
	}
	return nil
}

func (s *Spec) checkReading() error {
	for _, pattern := range s.Include {
		if pattern == "" || !doublestar.ValidatePattern(pattern) {
			return invalid("--include %q is not a pattern such as '*.txt' or 'docs/**/*.html'", pattern)
		}
	}
	if strings.Contains(s.ReadyMarker, "/") {
		return invalid("--ready-marker %s: must be a file name such as _SUCCESS, without a folder", s.ReadyMarker)
	}
	if s.Encoding == "" {
		return nil
	}
	aliases := map[string]string{"latin-1": "latin1", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5"}
	found, err := htmlindex.Get(cmp.Or(aliases[strings.ToLower(s.Encoding)], s.Encoding))
	if err == nil {
		s.Encoding, err = htmlindex.Name(found)
	}
	if err != nil || s.Encoding == "replacement" {
		return invalid("--encoding: unknown name; use one such as windows-1252, windows-1251, gbk, shift_jis or utf-16le")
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
