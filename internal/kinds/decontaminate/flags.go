package decontaminate

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/job"
)

// benchmarkOptions are the flags and the config keys that make a Spec's Benchmarks.
type benchmarkOptions struct {
	flags      *pflag.FlagSet
	arguments  []string
	configured []job.Benchmark
	// reading holds the options of each benchmark that has none of its own.
	reading job.Benchmark
}

func addFlags(f *pflag.FlagSet) kind.Flags {
	o := &benchmarkOptions{flags: f}
	f.StringArrayVar(&o.arguments, "benchmark", nil, "items to look for, as `[NAME=]PATH`; repeatable")
	f.StringVar(&o.reading.IDField, "benchmark-id-field", "", "`field` that names an item (default id)")
	f.StringArrayVar(&o.reading.Include, "benchmark-include", nil, "the same as --include, for a benchmark's folder: a `pattern`; repeatable")
	f.StringVar(&o.reading.InputFormat, "benchmark-format", "", "the same as --input-format: a `format`, such as lines for an item on each line")
	f.BoolVar(&o.reading.NoHeader, "benchmark-no-header", false, "a benchmark's columns have no header, and are named 1, 2 and so on")
	f.StringVar(&o.reading.Encoding, "benchmark-encoding", "", "the same as --encoding: the `name` of a benchmark's code page")
	return kind.Flags{Heading: "Benchmarks", Configure: o.configure, Apply: o.apply}
}

func (o *benchmarkOptions) configure(key string, value *yaml.Node) (own bool, err error) {
	if key != "benchmark" && key != "benchmarks" {
		return false, nil
	}
	benchmarks, err := configBenchmarks(value)
	o.configured = append(o.configured, benchmarks...)
	return true, err
}

// apply lists the benchmarks of the flags, or else of the config file, with the flags that say how
// to read them.
func (o *benchmarkOptions) apply(s *job.Spec) error {
	benchmarks := o.configured
	if len(o.arguments) > 0 {
		benchmarks = parseBenchmarks(o.arguments)
	}
	for name := range strings.FieldsSeq("id-field include format no-header encoding") {
		if o.flags.Changed("benchmark-"+name) && len(benchmarks) == 0 {
			return &job.SpecError{Message: "--benchmark-" + name + " is an option of decontaminate, and needs --benchmark"}
		}
	}
	for i := range benchmarks {
		b := &benchmarks[i]
		b.IDField = cmp.Or(b.IDField, o.reading.IDField)
		b.InputFormat = cmp.Or(b.InputFormat, o.reading.InputFormat)
		b.NoHeader = b.NoHeader || o.reading.NoHeader
		b.Encoding = cmp.Or(b.Encoding, o.reading.Encoding)
		if len(b.Include) == 0 {
			b.Include = o.reading.Include
		}
	}
	s.Benchmarks = benchmarks
	return nil
}

// parseBenchmarks takes NAME=PATH apart. What has a slash before its equals sign is a path, as
// data/split=test is.
func parseBenchmarks(arguments []string) (benchmarks []job.Benchmark) {
	for _, argument := range arguments {
		b := job.Benchmark{Path: argument}
		if name, path, ok := strings.Cut(argument, "="); ok && name != "" && !strings.Contains(name, "/") {
			b = job.Benchmark{Name: name, Path: path}
		}
		benchmarks = append(benchmarks, b)
	}
	return benchmarks
}

// configBenchmarks reads a list of which each item is [NAME=]PATH, or has the keys of a benchmark.
func configBenchmarks(node *yaml.Node) (benchmarks []job.Benchmark, err error) {
	items := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode {
		items = node.Content
	}
	for _, item := range items {
		if item.Kind != yaml.MappingNode {
			values, ok := kind.Values(item)
			if !ok {
				return nil, errors.New("must list paths, or benchmarks with a path, name, fields and answer-field")
			}
			benchmarks = append(benchmarks, parseBenchmarks(values)...)
			continue
		}
		var b job.Benchmark
		for i := 0; i < len(item.Content); i += 2 {
			key := strings.ReplaceAll(item.Content[i].Value, "_", "-")
			values, ok := kind.Values(item.Content[i+1])
			if !ok || !setBenchmarkKey(&b, strings.TrimPrefix(key, "benchmark-"), values) {
				return nil, errors.New("has a wrong " + key + ": each benchmark takes path, name, fields, answer-field, id-field, include, format, no-header and encoding")
			}
		}
		benchmarks = append(benchmarks, b)
	}
	return benchmarks, nil
}

// setBenchmarkKey reports whether a benchmark has such a key, and takes such values for it.
func setBenchmarkKey(b *job.Benchmark, key string, values []string) bool {
	list := map[string]*[]string{"fields": &b.Fields, "field": &b.Fields, "include": &b.Include}[key]
	single := map[string]*string{
		"name": &b.Name, "path": &b.Path, "answer-field": &b.AnswerField, "id-field": &b.IDField,
		"format": &b.InputFormat, "input-format": &b.InputFormat, "encoding": &b.Encoding,
	}[key]
	switch {
	case list != nil:
		*list = values
	case len(values) != 1:
		return false
	case single != nil:
		*single = values[0]
	case key == "no-header":
		var err error
		b.NoHeader, err = strconv.ParseBool(kind.Truth(values[0]))
		return err == nil
	default:
		return false
	}
	return true
}
