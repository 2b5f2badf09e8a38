package job

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/kinds/option"
)

// Values of [Spec.Kind].
const (
	// KindDedup finds documents that resemble a kept one. It is the default.
	KindDedup = "dedup"
	// KindTrim finds passages that stand earlier in the corpus.
	KindTrim = "trim"
	// KindDecontaminate finds documents that contain an item of a benchmark.
	KindDecontaminate = "decontaminate"
)

// Values of [Spec.Boundary] and [Spec.Unit].
const (
	BoundarySentence = "sentence"
	BoundaryLine     = "line"
	BoundaryToken    = "token"

	UnitRun  = "run"
	UnitLine = "line"
)

// A Benchmark is a set of items that must not be in the corpus.
type Benchmark struct {
	// Name defaults to that of Path's file or folder.
	Name string `json:"name,omitempty"`
	// Path is any input that a job can read.
	Path string `json:"path"`
	// Fields and AnswerField default to the Spec's BenchmarkFields and AnswerField.
	Fields      []string `json:"fields,omitempty"`
	AnswerField string   `json:"answer_field,omitempty"`

	// These are as in a Spec, whose own are only for the corpus.
	IDField     string   `json:"id_field,omitempty"`
	Include     []string `json:"include,omitempty"`
	InputFormat string   `json:"input_format,omitempty"`
	NoHeader    bool     `json:"no_header,omitempty"`
	Encoding    string   `json:"encoding,omitempty"`
}

// A kindOption is an option that only some kinds of job have.
type kindOption struct {
	flag string
	set  bool
}

func (s *Spec) kindOptions() []kindOption {
	return []kindOption{
		{"threshold", s.Threshold != 0},
		{"hashes", s.Hashes != 0},
		{"seed", s.Seed != nil},
		{"family", s.Family != ""},
		{"independence", s.Independence != 0},
		{"bits", s.Bits != 0},
		{"bands", s.Bands != 0},
		{"rows", s.Rows != 0},
		{"verify", s.Verify != ""},
		{"link", s.Link != ""},
		{"max-pairs", s.MaxPairs != nil},
		{"annotate", s.Annotate},
		{"no-sketches", s.NoSketches},
		{"against", len(s.Against) > 0},
		{"only-against", s.OnlyAgainst},
		{"relocate", len(s.Relocate) > 0},
		{"incremental", s.Incremental},
		{"window", s.Window != 0},
		{"ready-marker", s.ReadyMarker != ""},
		{"keep", s.Keep != ""},
		{"date-order", s.DateOrder != ""},
		{"decimal", s.Decimal != ""},
		{"shingle", s.Shingle != 0},
		{"min-tokens", s.MinTokens != 0},
		{"boundary", s.Boundary != ""},
		{"unit", s.Unit != ""},
		{"min-count", s.MinCount != 0},
		{"min-kept", s.MinKept != 0},
		{"benchmark", len(s.Benchmarks) > 0},
		{"benchmark-field", len(s.BenchmarkFields) > 0},
		{"answer-field", s.AnswerField != ""},
		{"coverage", s.Coverage != 0},
	}
}

// resolveKind refuses the options of other kinds, and fills in and checks the kind's own.
func (s *Spec) resolveKind() error {
	resolve := map[string]func() error{KindDedup: s.resolveDedup, KindTrim: s.resolveTrim, KindDecontaminate: s.resolveDecontaminate}[s.Kind]
	if resolve == nil {
		return invalid("--kind %q: choose one of dedup, trim, decontaminate", s.Kind)
	}
	for _, o := range s.kindOptions() {
		if o.set && !slices.Contains(option.Kinds(o.flag), s.Kind) {
			return invalid("--%s does not apply to %s: it is an option of %s", o.flag, s.Kind, strings.Join(option.Kinds(o.flag), " and "))
		}
	}
	if s.Kind != KindDedup && s.Tokens == TokensExact {
		return invalid("--tokens exact makes a text one token, so %s would have no passages to compare", s.Kind)
	}
	return resolve()
}

func (s *Spec) resolveTrim() error {
	s.Unit = cmp.Or(s.Unit, UnitRun)
	s.MinCount = cmp.Or(s.MinCount, 2)
	if s.Unit != UnitLine {
		s.MinTokens = cmp.Or(s.MinTokens, 50)
		s.Boundary = cmp.Or(s.Boundary, BoundarySentence)
	} else if s.MinTokens != 0 || s.Boundary != "" && s.Boundary != BoundaryLine {
		return invalid("--unit line cuts whole lines, however short, so --min-tokens and --boundary do not apply")
	}
	return cmp.Or(
		s.resolveKeep(),
		checkWords(choice{"unit", s.Unit, "run, line"}, choice{"boundary", s.Boundary, "sentence, line, token"}),
		checkBounds(bounded{"min-tokens", cmp.Or(s.MinTokens, 1), 1, 1000}, bounded{"min-count", s.MinCount, 2, 1 << 30}, bounded{"min-kept", s.MinKept, 0, 1 << 30}),
	)
}

func (s *Spec) resolveDecontaminate() error {
	s.Shingle = cmp.Or(s.Shingle, 8)
	s.Coverage = cmp.Or(s.Coverage, 0.5)
	if !(s.Coverage > 0 && s.Coverage <= 1) {
		return invalid("--coverage %v: must be above 0 and at most 1, such as 0.5", s.Coverage)
	}
	if len(s.Benchmarks) == 0 {
		return invalid("--benchmark is required: name a file or folder of the items to look for")
	}
	paths := map[string]string{}
	for i := range s.Benchmarks {
		b := &s.Benchmarks[i]
		b.Name = cmp.Or(b.Name, benchmarkName(b.Path))
		b.AnswerField = cmp.Or(b.AnswerField, s.AnswerField)
		if len(b.Fields) == 0 {
			b.Fields = s.BenchmarkFields
		}
		if len(b.Fields) == 0 {
			b.Fields = []string{"text"}
		}
		if slices.Contains(b.Fields, "") {
			return invalid("--benchmark-field cannot be empty")
		}
		if other, taken := paths[b.Name]; taken {
			return invalid("the benchmarks %s and %s are both named %q: name them with --benchmark NAME=PATH", other, b.Path, b.Name)
		}
		paths[b.Name] = b.Path
	}
	return checkBounds(bounded{"shingle", s.Shingle, 1, maxShingle})
}

// benchmarkName names a benchmark after its file without the format's endings, or its folder.
func benchmarkName(name string) string {
	for strings.ContainsAny(path.Base(name), "*?[{") && path.Dir(name) != name {
		name = path.Dir(name)
	}
	name = path.Base(name)
	endings := strings.Fields(".gz .zst .zstd .bz2 .xz .jsonl .ndjson .json .parquet .arrow .feather .csv .tsv .txt .tar .zip")
	for ending := path.Ext(name); ending != name && slices.Contains(endings, strings.ToLower(ending)); ending = path.Ext(name) {
		name = strings.TrimSuffix(name, ending)
	}
	return name
}
