package cli

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"
)

// applyConfig sets the flags that a YAML file names and the command line does not. It
// returns the file's inputs.
func applyConfig(flags *pflag.FlagSet, path string) (inputs []string, err error) {
	if path == "" {
		return nil, nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, usageError("--config: %v", err)
	}
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return nil, nil
	} else if err != nil {
		return nil, usageError("%s: %v", path, err)
	}
	root := document.Content[0]
	if root.Kind != yaml.MappingNode || decoder.Decode(&second) == nil && second.Content[0].Tag != "!!null" {
		return nil, usageError("%s: expected one list of options, such as threshold: 0.9", path)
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
			return nil, fail("is set twice")
		case !ok:
			return nil, fail("must be a value or a list of values")
		case name == "inputs" || name == "input":
			inputs = append(inputs, values...)
		case flag == nil && (name == "threads" || name == "memory" || name == "temp-dir"):
			// One file serves run and submit, and workers have their own.
		case flag == nil || name == "config" || name == "help":
			return nil, fail("is not an option of this command")
		case len(values) > 1 && flag.Value.Type() != "stringArray":
			return nil, fail("takes one value")
		case !flag.Changed:
			for _, value := range values {
				if word, ok := yamlTruths[strings.ToLower(value)]; ok && flag.Value.Type() == "bool" {
					value = word
				}
				if err := flags.Set(name, value); err != nil {
					return nil, fail("has an " + err.Error())
				}
			}
		}
		seen[name] = true
	}
	return inputs, nil
}

var yamlTruths = map[string]string{"yes": "true", "on": "true", "no": "false", "off": "false"}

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
