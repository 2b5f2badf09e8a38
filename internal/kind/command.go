package kind

import (
	"context"
	"io"
	"strings"

	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/storage"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"
)

// A Command describes the command that runs a kind of job on one machine. Its flags are made from
// the kind's options.
type Command struct {
	Use, Short, Long, Example string
	// Defaults holds, by flag, the defaults in which the kind differs from the options' own.
	Defaults map[string]string
	// Flags, if set, adds the kind's flags that are no field of the Spec.
	Flags func(*pflag.FlagSet) Flags
	// Queries makes the commands that look at the kind's results, beside report and explain.
	Queries []func(Env) *cobra.Command
}

// Flags are those of a kind that are no field of the Spec.
type Flags struct {
	// Heading is their section of the help.
	Heading string
	// Configure, if set, is offered each key of a config file. It reports whether the key is its own.
	Configure func(key string, value *yaml.Node) (own bool, err error)
	// Apply puts their values into a Spec.
	Apply func(*job.Spec) error
}

// An Env is what the program lends to a kind's own commands.
type Env interface {
	AddStoreFlags(*pflag.FlagSet)
	// Open returns the store, and the absolute form of a name in it.
	Open(name string) (storage.Store, string, error)
	// Print writes value as JSON under --json, and otherwise lets text describe it.
	Print(value any, text func(io.Writer)) error
	// Stdout is for output that Print does not suit. IsInteractive reports whether a person reads it,
	// and Colour whether they want that.
	Stdout() io.Writer
	IsInteractive() bool
	Colour() bool
	// Note writes a remark to standard error.
	Note(format string, args ...any)
	// Read visits the documents of a Spec's inputs, as the read command does.
	Read(ctx context.Context, spec job.Spec, visit func(id string, text []byte) error) error
}

// Truth turns YAML's other words for true and false into those.
func Truth(value string) string {
	switch strings.ToLower(value) {
	case "yes", "on":
		return "true"
	case "no", "off":
		return "false"
	}
	return value
}

// Values returns the value of a config file's key, or the values in its list.
func Values(node *yaml.Node) (values []string, ok bool) {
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
