package cli

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/kind"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/option"
	"github.com/minwise/minwise/job"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

type sizeFlag struct{ *job.Size }

func (f sizeFlag) Set(text string) error { return f.UnmarshalText([]byte(text)) }
func (sizeFlag) Type() string            { return "size" }

type specOption = option.Option[job.Spec]

// An optionFlag sets one option of a Spec. A flag that is not given leaves its option unset, since
// its default may depend on the job's kind or on earlier results.
type optionFlag struct {
	specOption
	spec *job.Spec
	last string
}

func (f *optionFlag) Set(text string) error {
	f.last = text
	return f.specOption.Set(f.spec, text)
}

func (f *optionFlag) String() string { return f.last }

func (f *optionFlag) Type() string {
	if f.Repeats() {
		return "stringArray"
	}
	return strings.ToLower(reflect.TypeOf(f.Value(f.spec)).Name())
}

// kindsKey annotates a flag with the kinds that have it, unless all do.
const kindsKey = "kinds"

// addOptionFlags adds the flags of the options under one heading.
func addOptionFlags(command *cobra.Command, spec *job.Spec, heading string) {
	for _, o := range option.Of[job.Spec]() {
		if o.Heading != heading || o.Help == "" {
			continue
		}
		value := &optionFlag{specOption: o, spec: spec}
		flag := command.Flags().VarPF(value, o.Flag, o.Short, o.Help)
		flag.DefValue, flag.Annotations = o.Default, map[string][]string{kindsKey: o.Kinds}
		if value.Type() == "bool" {
			flag.NoOptDefVal = "true"
		}
		if len(o.Words) > 0 {
			complete(command, o.Flag, strings.Join(o.Words, " "))
		}
	}
}

// jobFlags are the options of a job, as every command that makes one takes them.
type jobFlags struct {
	// kind is set if the command makes only one kind of job.
	kind    *kind.Kind
	spec    job.Spec
	ofKinds []kind.Flags
	config  string
}

// headings lists the sections of a job's flags: these first and last, and the kinds' own between.
func headings() []string {
	first, last := []string{"The result", readingHeading}, []string{"Earlier results", "Sketches", "Tasks"}
	for _, o := range option.Of[job.Spec]() {
		if o.Heading != "" && !slices.Contains(first, o.Heading) && !slices.Contains(last, o.Heading) {
			first = append(first, o.Heading)
		}
	}
	return append(first, last...)
}

const readingHeading = "Reading"

// addJobFlags adds the flags of every kind of job.
func addJobFlags(command *cobra.Command) *jobFlags {
	j := new(jobFlags)
	command.Flags().SortFlags = false
	var names []string
	byHeading := map[string][]*pflag.FlagSet{}
	for _, k := range kinds.All {
		names = append(names, k.Name)
		if k.Command.Flags == nil {
			continue
		}
		own := pflag.NewFlagSet(k.Name, pflag.ContinueOnError)
		own.SortFlags = false
		flags := k.Command.Flags(own)
		own.VisitAll(func(flag *pflag.Flag) { flag.Annotations = map[string][]string{kindsKey: {k.Name}} })
		j.ofKinds = append(j.ofKinds, flags)
		byHeading[flags.Heading] = append(byHeading[flags.Heading], own)
	}
	for i, heading := range headings() {
		underHeading(command, heading, func(f *pflag.FlagSet) {
			for _, own := range byHeading[heading] {
				f.AddFlagSet(own)
			}
			addOptionFlags(command, &j.spec, heading)
			if i == 0 {
				f.StringVar(&j.config, "config", "", "YAML `file` of these options; flags win")
			}
		})
	}
	complete(command, "kind", strings.Join(names, " "))
	complete(command, "keep", "first longest input max: min:")
	return j
}

// addFlagsOfKind is addJobFlags for a command that makes one kind of job. The flags of the other
// kinds are left out of its help, and refused by name.
func addFlagsOfKind(command *cobra.Command, k *kind.Kind) *jobFlags {
	j := addJobFlags(command)
	j.kind = k
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		flag.Hidden = flag.Name == "kind" || !k.Has(flag.Annotations[kindsKey])
		flag.DefValue = cmp.Or(k.Command.Defaults[flag.Name], flag.DefValue)
	})
	return j
}

// complete tells shells which words a flag takes.
func complete(command *cobra.Command, flag, words string) {
	// This fails only for a flag that the command lacks.
	_ = command.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(strings.Fields(words), cobra.ShellCompDirectiveNoFileComp))
}

// toSpec returns the job that the flags, the config file and the arguments describe.
func (j *jobFlags) toSpec(command *cobra.Command, inputs []string) (job.Spec, error) {
	configured, err := applyConfig(command.Flags(), j.ofKinds, j.config)
	if err != nil {
		return job.Spec{}, err
	}
	s := j.spec
	s.Inputs = inputs
	if len(inputs) == 0 {
		s.Inputs = configured
	}
	for _, flags := range j.ofKinds {
		if err := flags.Apply(&s); err != nil {
			return s, err
		}
	}
	if command.Flags().Changed("write-kept") && command.Flags().Lookup("write-kept").DefValue == "true" && !s.WriteKept {
		return s, usageError("%s always writes kept/, so --write-kept cannot be false", command.Name())
	}
	if err := checkGiven(command.Flags(), &s); err != nil {
		return s, err
	}
	if j.kind != nil && s.Kind != "" && s.Kind != j.kind.Name {
		return s, usageError("minwise %s makes jobs of the kind %s, not %s", command.Name(), j.kind.Name, s.Kind)
	}
	if j.kind != nil && j.kind != kinds.Default {
		s.Kind = j.kind.Name
	}
	return s.Absolute()
}

// checkGiven refuses the values that a Spec cannot carry: a zero that would ask for the default,
// and the numbers that JSON lacks.
func checkGiven(flags *pflag.FlagSet, s *job.Spec) error {
	for _, o := range option.Of[job.Spec]() {
		if !flags.Changed(o.Flag) {
			continue
		}
		if o.RefusesZero() && !o.IsSet(s) {
			return usageError("--%s cannot be %q: leave it out for the default", o.Flag, flags.Lookup(o.Flag).Value)
		}
		if x, isFloat := o.Value(s).(float64); isFloat && (math.IsNaN(x) || math.IsInf(x, 0)) {
			return usageError("%v", o.Resolve(s))
		}
	}
	return nil
}
