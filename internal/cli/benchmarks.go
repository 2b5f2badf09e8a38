package cli

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/minwise/minwise/job"
)

func (j *jobFlags) addBenchmarkFlags(f *pflag.FlagSet) {
	s := &j.spec
	f.StringArrayVar(&j.benchmarks, "benchmark", nil, "items to look for, as `[NAME=]PATH`; repeatable")
	f.StringArrayVar(&s.BenchmarkFields, "benchmark-field", nil, "`field` that holds an item; repeat it to join several (default text)")
	f.StringVar(&s.AnswerField, "answer-field", "", "`field` that holds an item's answer, to tell of each hit whether it is there too")
	f.StringVar(&j.reading.IDField, "benchmark-id-field", "", "`field` that names an item (default id)")
	f.StringArrayVar(&j.reading.Include, "benchmark-include", nil, "as --include, for a benchmark's folder: a `pattern`; repeatable")
	f.StringVar(&j.reading.InputFormat, "benchmark-format", "", "as --input-format: a `format`, such as lines for an item on each line")
	f.BoolVar(&j.reading.NoHeader, "benchmark-no-header", false, "a benchmark's columns have no header, and are named 1, 2 and so on")
	f.StringVar(&j.reading.Encoding, "benchmark-encoding", "", "as --encoding: the `name` of a benchmark's code page")
	f.Float64Var(&s.Coverage, "coverage", 0, "share of an item's tokens that a document must have, in whole shingles")
}

// listBenchmarks returns those of the flags, or else of the config file, with the flags that say
// how to read them.
func (j *jobFlags) listBenchmarks(f *pflag.FlagSet, configured []job.Benchmark) ([]job.Benchmark, error) {
	benchmarks := configured
	if len(j.benchmarks) > 0 {
		benchmarks = parseBenchmarks(j.benchmarks)
	}
	for name := range strings.FieldsSeq("id-field include format no-header encoding") {
		if f.Changed("benchmark-"+name) && len(benchmarks) == 0 {
			return nil, usageError("--benchmark-%s is an option of decontaminate, and needs --benchmark", name)
		}
	}
	for i := range benchmarks {
		b := &benchmarks[i]
		b.IDField = cmp.Or(b.IDField, j.reading.IDField)
		b.InputFormat = cmp.Or(b.InputFormat, j.reading.InputFormat)
		b.NoHeader = b.NoHeader || j.reading.NoHeader
		b.Encoding = cmp.Or(b.Encoding, j.reading.Encoding)
		if len(b.Include) == 0 {
			b.Include = j.reading.Include
		}
	}
	return benchmarks, nil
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
func configBenchmarks(node *yaml.Node) (benchmarks []job.Benchmark, problem string) {
	items := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode {
		items = node.Content
	}
	for _, item := range items {
		if item.Kind != yaml.MappingNode {
			values, ok := configValues(item)
			if !ok {
				return nil, "must list paths, or benchmarks with a path, name, fields and answer-field"
			}
			benchmarks = append(benchmarks, parseBenchmarks(values)...)
			continue
		}
		var b job.Benchmark
		for i := 0; i < len(item.Content); i += 2 {
			key := strings.ReplaceAll(item.Content[i].Value, "_", "-")
			values, ok := configValues(item.Content[i+1])
			if !ok || !setBenchmarkKey(&b, strings.TrimPrefix(key, "benchmark-"), values) {
				return nil, "has a wrong " + key + ": each benchmark takes path, name, fields, answer-field, id-field, include, format, no-header and encoding"
			}
		}
		benchmarks = append(benchmarks, b)
	}
	return benchmarks, ""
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
		b.NoHeader, err = strconv.ParseBool(yamlTruth(values[0]))
		return err == nil
	default:
		return false
	}
	return true
}
