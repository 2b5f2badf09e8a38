package cli

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/minwise/minwise/job"
)

// A config is what a YAML file holds that no flag can.
type config struct {
	inputs     []string
	benchmarks []job.Benchmark
}

// applyConfig sets the flags that a YAML file names and the command line does not.
func applyConfig(flags *pflag.FlagSet, path string) (c config, err error) {
	if path == "" {
		return c, nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return c, usageError("--config: %v", err)
	}
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return c, nil
	} else if err != nil {
		return c, usageError("%s: %v", path, err)
	}
	root := document.Content[0]
	if root.Kind != yaml.MappingNode || decoder.Decode(&second) == nil && second.Content[0].Tag != "!!null" {
		return c, usageError("%s: expected one list of options, such as threshold: 0.9", path)
	}

	seen := map[string]bool{}
	for i := 0; i < len(root.Content); i += 2 {
		key, name := root.Content[i], strings.ReplaceAll(root.Content[i].Value, "_", "-")
		values, ok := configValues(root.Content[i+1])
		flag := flags.Lookup(name)
		fail := func(problem string) error {
			return usageError("%s: line %d: %s %s", path, key.Line, key.Value, problem)
		}
		switch {
		case seen[name]:
			return c, fail("is set twice")
		case name == "benchmarks" || name == "benchmark":
			benchmarks, problem := configBenchmarks(root.Content[i+1])
			if problem != "" {
				return c, fail(problem)
			}
			c.benchmarks = append(c.benchmarks, benchmarks...)
		case !ok:
			return c, fail("must be a value or a list of values")
		case name == "inputs" || name == "input":
			c.inputs = append(c.inputs, values...)
		case flag == nil && (name == "threads" || name == "memory" || name == "temp-dir"):
			// One file serves run and submit, and workers have their own.
		case flag == nil || name == "config" || name == "help":
			return c, fail("is not an option of this command")
		case len(values) > 1 && flag.Value.Type() != "stringArray":
			return c, fail("takes one value")
		case !flag.Changed:
			for _, value := range values {
				if flag.Value.Type() == "bool" {
					value = yamlTruth(value)
				}
				if err := flags.Set(name, value); err != nil {
					return c, fail("has an " + err.Error())
				}
			}
		}
		seen[name] = true
	}
	return c, nil
}

// yamlTruth turns YAML's other words for true and false into those.
func yamlTruth(value string) string {
	switch strings.ToLower(value) {
	case "yes", "on":
		return "true"
	case "no", "off":
		return "false"
	}
	return value
}

func configValues(node *yaml.Node) (values []string, ok bool) {
	items := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode {
		items = node.Content
	}
	for _, item := range items {
		if item.Kind == yaml.AliasNode {
			item = item.Alias
		}
		if item.Kind != yaml.ScalarNode {
			return nil, false
		} else if item.Tag != "!!null" {
			values = append(values, item.Value)
		}
	}
	return values, true
}
