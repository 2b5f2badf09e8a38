package cli

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/minwise/minwise/internal/kind"
	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"
)

// applyConfig sets the flags that a YAML file names and the command line does not. It returns the
// file's inputs.
func applyConfig(flags *pflag.FlagSet, ofKinds []kind.Flags, path string) (inputs []string, err error) {
	if path == "" {
		return inputs, nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return inputs, usageError("--config: %v", err)
	}
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return inputs, nil
	} else if err != nil {
		return inputs, usageError("%s: %v", path, err)
	}
	root := document.Content[0]
	if root.Kind != yaml.MappingNode || decoder.Decode(&second) == nil && second.Content[0].Tag != "!!null" {
		return inputs, usageError("%s: expected one list of options, such as threshold: 0.9", path)
	}

	seen := map[string]bool{}
	for i := 0; i < len(root.Content); i += 2 {
		key, name := root.Content[i], strings.ReplaceAll(root.Content[i].Value, "_", "-")
		values, ok := kind.Values(root.Content[i+1])
		flag := flags.Lookup(name)
		fail := func(problem string) error {
			return usageError("%s: line %d: %s %s", path, key.Line, key.Value, problem)
		}
		ofKind, problem := configureKind(ofKinds, name, root.Content[i+1])
		switch {
		case seen[name]:
			return inputs, fail("is set twice")
		case problem != nil:
			return inputs, fail(problem.Error())
		case ofKind:
		case !ok:
			return inputs, fail("must be a value or a list of values")
		case name == "inputs" || name == "input":
			inputs = append(inputs, values...)
		case flag == nil && (name == "threads" || name == "memory" || name == "temp-dir"):
			// One file serves run and submit, and workers have their own.
		case flag == nil || name == "config" || name == "help":
			return inputs, fail("is not an option of this command")
		case len(values) > 1 && flag.Value.Type() != "stringArray":
			return inputs, fail("takes one value")
		case !flag.Changed:
			for _, value := range values {
				if flag.Value.Type() == "bool" {
					value = kind.Truth(value)
				}
				if err := flags.Set(name, value); err != nil {
					return inputs, fail("has an " + err.Error())
				}
			}
		}
		seen[name] = true
	}
	return inputs, nil
}

// configureKind reports whether a key belongs to the flags of one of the kinds.
func configureKind(ofKinds []kind.Flags, key string, value *yaml.Node) (bool, error) {
	for _, flags := range ofKinds {
		if flags.Configure == nil {
			continue
		}
		if own, err := flags.Configure(key, value); own {
			return true, err
		}
	}
	return false, nil
}
