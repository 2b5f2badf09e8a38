package job

import (
	"cmp"
	"path"
	"slices"
	"strings"
)

// A Benchmark is a set of items that must not be in the corpus.
type Benchmark struct {
	// Name defaults to that of Path's file or folder.
	Name string `json:"name,omitempty"`
	// Path is any input that a job can read.
	Path string `json:"path"`
	// Fields and AnswerField default to the Spec's BenchmarkFields and AnswerField. Without any
	// fields, the job recognises the layout of each file.
	Fields      []string `json:"fields,omitempty"`
	AnswerField string   `json:"answer_field,omitempty"`

	// These are as in a Spec, whose own are only for the corpus.
	IDField     string   `json:"id_field,omitempty"`
	Include     []string `json:"include,omitempty"`
	InputFormat string   `json:"input_format,omitempty"`
	NoHeader    bool     `json:"no_header,omitempty"`
	Encoding    string   `json:"encoding,omitempty"`
}

func (s *Spec) resolveDecontaminate(given *Spec) error {
	if err := s.checkPassages(KindDecontaminate); err != nil {
		return err
	}
	if err := s.resolveBenchmarkShingle(given); err != nil {
		return err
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
		if slices.Contains(b.Fields, "") {
			return invalid("--benchmark-field cannot be empty")
		}
		if other, taken := paths[b.Name]; taken {
			return invalid("the benchmarks %s and %s are both named %q: name them with --benchmark NAME=PATH", other, b.Path, b.Name)
		}
		paths[b.Name] = b.Path
	}
	return nil
}

// resolveBenchmarkShingle lets Shingle stand for BenchmarkShingle, unless the job has other steps.
func (s *Spec) resolveBenchmarkShingle(given *Spec) error {
	switch {
	case s.Kind == KindClean && slices.Contains(s.Steps, KindDedup):
	case s.Kind == KindClean && given.Shingle != 0:
		return invalid("--shingle is an option of the step dedup, which this job does not run: use --benchmark-shingle for the items")
	case s.Kind == KindClean:
		s.Shingle = 0
	case given.Shingle != 0 && given.BenchmarkShingle != 0 && given.Shingle != given.BenchmarkShingle:
		return invalid("--shingle and --benchmark-shingle are the same option in decontaminate: give one of them")
	default:
		s.BenchmarkShingle = cmp.Or(given.Shingle, s.BenchmarkShingle)
		s.Shingle = s.BenchmarkShingle
	}
	return nil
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
