package cli

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/minwise/minwise/internal/kinds/option"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch/family"
)

type sizeFlag struct{ *job.Size }

func (f sizeFlag) Set(text string) error { return f.UnmarshalText([]byte(text)) }
func (sizeFlag) Type() string            { return "size" }

// jobFlags are the options of a job, as every command that makes one takes them. A flag that is
// not given leaves its field of the Spec unset, since its default may depend on the job's kind or
// on earlier results.
type jobFlags struct {
	// kind is set if the command makes only one kind of job.
	kind       string
	spec       job.Spec
	seed       uint64
	maxPairs   int
	epsilon    float64
	benchmarks []string
	// reading holds the options of each benchmark that has none of its own.
	reading job.Benchmark
	config  string
}

// addJobFlags adds the flags of every kind of job.
func addJobFlags(command *cobra.Command) *jobFlags {
	j, f := new(jobFlags), command.Flags()
	f.SortFlags = false
	underHeading(command, "The result", j.addResultFlags)
	underHeading(command, "Reading", func(*pflag.FlagSet) { addReadingFlags(command, &j.spec) })
	underHeading(command, "What counts as the same", j.addMatchingFlags)
	underHeading(command, "Repeated passages (trim)", j.addTrimFlags)
	underHeading(command, "Benchmarks (decontaminate)", j.addBenchmarkFlags)
	underHeading(command, "Earlier results", j.addEarlierFlags)
	underHeading(command, "Sketches", j.addSketchFlags)
	underHeading(command, "Tasks", j.addTaskFlags)

	for name, value := range map[string]string{
		"kind": job.KindDedup, "threshold": "0.8", "keep": "first", "verify": job.VerifyExact, "link": job.LinkDirect, "tokens": job.TokensWords,
		"shingle": "5", "hashes": "128", "family": family.Multiply, "bits": "32",
		"min-tokens": "50", "boundary": job.BoundarySentence, "unit": job.UnitRun, "min-count": "2", "coverage": "0.5",
	} {
		f.Lookup(name).DefValue = value
	}
	for name, words := range map[string]string{
		"kind": "dedup trim decontaminate", "format": "arrow parquet jsonl csv", "kept-format": "jsonl jsonl.zst parquet",
		"keep": "first longest max: min:", "verify": "exact sketch", "link": "direct transitive", "tokens": "words symbols exact",
		"family": "multiply linear polynomial", "boundary": "sentence line token", "unit": "run line",
	} {
		complete(command, name, words)
	}
	return j
}

// addFlagsOfKind is addJobFlags for a command that makes one kind of job. The flags of the other
// kinds are left out of its help, and refused by name.
func addFlagsOfKind(command *cobra.Command, kind string) *jobFlags {
	j := addJobFlags(command)
	j.kind = kind
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		ofSketches := flag.Name == "epsilon" && kind != job.KindDedup
		owners := option.Kinds(flag.Name)
		ofOtherKinds := owners != nil && !slices.Contains(owners, kind)
		flag.Hidden = flag.Name == "kind" || ofSketches || ofOtherKinds
	})
	if kind != job.KindDedup {
		command.Flags().Lookup("tokens").Usage = "words, or symbols for code and mathematics"
	}
	if kind == job.KindDecontaminate {
		command.Flags().Lookup("shingle").DefValue = "8"
	}
	return j
}

func (j *jobFlags) addResultFlags(f *pflag.FlagSet) {
	s := &j.spec
	f.StringVarP(&s.Out, "out", "o", "", "`folder` or s3:// prefix for the result")
	f.StringVar(&s.Kind, "kind", "", "of job: dedup, trim or decontaminate")
	f.BoolVar(&s.WriteKept, "write-kept", false, "also write what stays of the corpus, under kept/")
	f.BoolVar(&s.WriteRemoved, "write-removed", false, "also write the removed records, under removed/")
	f.StringVar(&s.KeptFormat, "kept-format", "", "write crawls and plain files there as tables: jsonl, jsonl.zst or parquet")
	f.BoolVar(&s.Annotate, "annotate", false, "add minwise_cluster_size to each record that is written there")
	f.StringVar(&s.Format, "format", job.FormatArrow, "of the result tables: arrow, parquet, jsonl or csv")
	f.BoolVar(&s.NoSketches, "no-sketches", false, "leave out sketches/, which only --against needs")
	f.BoolVar(&s.Overwrite, "overwrite", false, "replace a different job's result in --out")
	f.StringVar(&j.config, "config", "", "YAML `file` of these options; flags win")
}

func (j *jobFlags) addMatchingFlags(f *pflag.FlagSet) {
	s := &j.spec
	f.Float64VarP(&s.Threshold, "threshold", "t", 0, "resemblance at which documents are duplicates")
	f.StringVar(&s.Tokens, "tokens", "", "words, symbols (for code and mathematics), or exact (the whole text, byte for byte)")
	f.IntVar(&s.Shingle, "shingle", 0, "tokens in a shingle")
	f.StringVar(&s.Keep, "keep", "", "which copy stays: first, longest, max:FIELD or min:FIELD")
	f.StringVar(&s.Verify, "verify", "", "exact, or sketch to decide on estimates without proof")
	f.StringVar(&s.Link, "link", "", "direct, or transitive to keep one document of each chain of matches")
	f.IntVar(&j.maxPairs, "max-pairs", 256, "matches that pairs/ lists for each document; 0 lists all")
}

func (j *jobFlags) addTrimFlags(f *pflag.FlagSet) {
	s := &j.spec
	f.IntVar(&s.MinTokens, "min-tokens", 0, "length of the shortest run of tokens that counts as repeated")
	f.StringVar(&s.Boundary, "boundary", "", "cut only whole units of repeated tokens: sentence, line or token")
	f.StringVar(&s.Unit, "unit", "", "run, or line to cut whole lines that stand earlier, however short")
	f.IntVar(&s.MinCount, "min-count", 0, "cut only what occurs this often in the corpus")
	f.IntVar(&s.MinKept, "min-kept", 0, "also remove documents that a cut leaves under `N` tokens")
}

func (j *jobFlags) addEarlierFlags(f *pflag.FlagSet) {
	s := &j.spec
	f.StringArrayVar(&s.Against, "against", nil, "earlier `result` whose kept documents come first; repeatable")
	f.BoolVar(&s.OnlyAgainst, "only-against", false, "remove only what matches an earlier result")
	f.StringArrayVar(&s.Relocate, "relocate", nil, "`OLD=NEW`: where the input of an earlier result has moved; repeatable")
	f.BoolVar(&s.Incremental, "incremental", false, "--out is a series of results: take only new objects, against the earlier runs")
	f.IntVar(&s.Window, "window", 0, "compare with only the last `N` runs of a series (default all)")
	f.StringVar(&s.ReadyMarker, "ready-marker", "", "in a series, take a folder only once it holds a file of this `name`")
}

func (j *jobFlags) addSketchFlags(f *pflag.FlagSet) {
	s := &j.spec
	f.IntVar(&s.Hashes, "hashes", 0, "values in a sketch")
	f.Uint64Var(&j.seed, "seed", 1, "picks the hash functions")
	f.StringVar(&s.Family, "family", "", "of hash functions: multiply, linear or polynomial")
	f.IntVar(&s.Independence, "independence", 0, "of the polynomial family (default from --epsilon)")
	f.Float64Var(&j.epsilon, "epsilon", 0.01, "relative error that sets the polynomial family's independence")
	f.IntVar(&s.Bits, "bits", 0, "of each value in the stored sketches")
	f.IntVar(&s.Bands, "bands", 0, "bands in a sketch (default from --threshold)")
	f.IntVar(&s.Rows, "rows", 0, "values in a band (default from --threshold)")
}

func (j *jobFlags) addTaskFlags(f *pflag.FlagSet) {
	s := &j.spec
	f.StringVar(&s.Work, "work", "", "`folder` or s3:// prefix for intermediate files (default inside --out)")
	f.Var(sizeFlag{&s.ShardSize}, "shard-size", "input for each task (default from the input's size)")
	f.IntVar(&s.Partitions, "partitions", 0, "tasks in each stage of the shuffle (default from the shards)")
}

// complete tells shells which words a flag takes.
func complete(command *cobra.Command, flag, words string) {
	// This fails only for a flag that the command lacks.
	_ = command.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(strings.Fields(words), cobra.ShellCompDirectiveNoFileComp))
}

// neverZero lists the flags for which zero in a Spec asks for the default, which is not what a
// user who typed it meant.
const neverZero = "threshold shingle hashes bits bands rows independence max-record shard-size partitions " +
	"format keep verify link text-field id-field on-error family kind tokens min-tokens boundary unit min-count coverage"

// toSpec returns the job that the flags, the config file and the arguments describe.
func (j *jobFlags) toSpec(command *cobra.Command, inputs []string) (job.Spec, error) {
	f := command.Flags()
	configured, err := applyConfig(f, j.config)
	if err != nil {
		return job.Spec{}, err
	}
	s := j.spec
	s.Inputs = inputs
	if len(inputs) == 0 {
		s.Inputs = configured.inputs
	}
	s.Benchmarks, err = j.listBenchmarks(f, configured.benchmarks)
	if err != nil {
		return s, err
	}
	for name := range strings.FieldsSeq(neverZero) {
		if value := f.Lookup(name).Value.String(); f.Changed(name) && (value == "0" || value == "") {
			return s, usageError("--%s cannot be %q: leave it out for the default", name, value)
		}
	}
	if j.kind != "" && s.Kind != "" && s.Kind != j.kind {
		return s, usageError("minwise %s makes jobs of the kind %s, not %s", command.Name(), j.kind, s.Kind)
	}
	if j.kind != job.KindDedup {
		s.Kind = cmp.Or(s.Kind, j.kind)
	}
	if f.Changed("max-pairs") {
		s.MaxPairs = &j.maxPairs
	}
	if f.Changed("seed") {
		s.Seed = &j.seed
	}
	if f.Changed("epsilon") {
		if s.Family != family.Polynomial || f.Changed("independence") || !(j.epsilon > 0 && j.epsilon < 1) {
			return s, usageError("--epsilon is a number between 0 and 1 for --family polynomial, in place of --independence")
		}
		s.Independence = family.IndependenceFor(j.epsilon)
	}
	// JSON, in which a Spec travels, has no such numbers.
	if slices.ContainsFunc([]float64{s.Threshold, s.Coverage}, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
		return s, usageError("--threshold and --coverage must be above 0 and at most 1, such as 0.8")
	}
	return s.Absolute()
}
