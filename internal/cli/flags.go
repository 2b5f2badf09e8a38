package cli

import (
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/minwise/minwise/internal/executor"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch/family"
)

type sizeFlag struct{ *job.Size }

func (f sizeFlag) Set(text string) error { return f.UnmarshalText([]byte(text)) }
func (sizeFlag) Type() string            { return "size" }

// jobFlags are the options of a job, as every command that makes one takes them.
type jobFlags struct {
	spec     job.Spec
	seed     uint64
	maxPairs int
	epsilon  float64
	config   string
}

func addJobFlags(command *cobra.Command) *jobFlags {
	j, f := new(jobFlags), command.Flags()
	s := &j.spec
	f.SortFlags = false
	f.StringVarP(&s.Out, "out", "o", "", "`folder` or s3:// prefix for the result")
	f.BoolVar(&s.WriteKept, "write-kept", false, "also write the corpus without its duplicates, under kept/")
	f.StringVar(&s.Format, "format", job.FormatArrow, "of the result tables: arrow, parquet, jsonl or csv")
	f.BoolVar(&s.Overwrite, "overwrite", false, "replace a different job's result in --out")
	f.StringVar(&j.config, "config", "", "YAML `file` of these options; flags win")

	f.Float64VarP(&s.Threshold, "threshold", "t", 0.8, "resemblance at which documents are duplicates")
	f.StringVar(&s.Keep, "keep", "first", "which duplicate stays: first, longest, max:FIELD or min:FIELD")
	f.StringVar(&s.Verify, "verify", job.VerifyExact, "exact, or sketch to decide on estimates without proof")
	f.StringVar(&s.Link, "link", job.LinkDirect, "direct, or transitive to keep one document of each chain of matches")
	f.IntVar(&j.maxPairs, "max-pairs", 256, "matches with earlier documents listed for each document; 0 lists all")

	addReadingFlags(command, s)

	f.StringArrayVar(&s.Against, "against", nil, "earlier `result` whose kept documents come first; repeatable")
	f.StringArrayVar(&s.Relocate, "relocate", nil, "`OLD=NEW`: where the input of an earlier result has moved; repeatable")
	f.BoolVar(&s.Incremental, "incremental", false, "--out is a series of results: take only new objects, against the earlier runs")
	f.IntVar(&s.Window, "window", 0, "compare with only the last `N` runs of a series (default all)")
	f.StringVar(&s.ReadyMarker, "ready-marker", "", "in a series, take a folder only once it holds a file of this `name`")

	f.IntVar(&s.Shingle, "shingle", 5, "tokens in a shingle")
	f.IntVar(&s.Hashes, "hashes", 128, "values in a sketch")
	f.Uint64Var(&j.seed, "seed", 1, "picks the hash functions")
	f.StringVar(&s.Family, "family", family.Multiply, "of hash functions: multiply, linear or polynomial")
	f.IntVar(&s.Independence, "independence", 0, "of the polynomial family (default from --epsilon)")
	f.Float64Var(&j.epsilon, "epsilon", 0.01, "relative error that sets the polynomial family's independence")
	f.IntVar(&s.Bits, "bits", 32, "of each value in the stored sketches")
	f.IntVar(&s.Bands, "bands", 0, "bands in a sketch (default from --threshold)")
	f.IntVar(&s.Rows, "rows", 0, "values in a band (default from --threshold)")

	f.StringVar(&s.Work, "work", "", "`folder` or s3:// prefix for intermediate files (default inside --out)")
	f.Var(sizeFlag{&s.ShardSize}, "shard-size", "input for each task (default from the input's size)")
	f.IntVar(&s.Partitions, "partitions", 0, "tasks in each stage of the shuffle (default from the shards)")

	for name, choices := range map[string]string{
		"format": "arrow parquet jsonl csv", "keep": "first longest max: min:", "verify": "exact sketch", "link": "direct transitive",
		"family": "multiply linear polynomial",
	} {
		complete(command, name, choices)
	}
	return j
}

// complete tells shells which words a flag takes.
func complete(command *cobra.Command, flag, words string) {
	// This fails only for a flag that the command lacks.
	_ = command.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(strings.Fields(words), cobra.ShellCompDirectiveNoFileComp))
}

// toSpec returns the job that the flags, the config file and the arguments describe.
func (j *jobFlags) toSpec(command *cobra.Command, inputs []string) (job.Spec, error) {
	f := command.Flags()
	configured, err := applyConfig(f, j.config)
	if err != nil {
		return job.Spec{}, err
	}
	s := j.spec
	if s.Inputs = inputs; len(inputs) == 0 {
		s.Inputs = configured
	}
	// In a Spec, zero asks for the default, which is not what a user who typed it meant.
	for _, name := range strings.Fields("threshold shingle hashes bits bands rows independence max-record shard-size partitions " +
		"format keep verify link text-field id-field on-error family") {
		if value := f.Lookup(name).Value.String(); f.Changed(name) && (value == "0" || value == "") {
			return s, usageError("--%s cannot be %q: leave it out for the default", name, value)
		}
	}
	// Sketch options that are not given may come from earlier results.
	if !f.Changed("shingle") {
		s.Shingle = 0
	}
	if !f.Changed("hashes") {
		s.Hashes = 0
	}
	if !f.Changed("family") {
		s.Family = ""
	}
	if s.MaxPairs = &j.maxPairs; f.Changed("seed") {
		s.Seed = &j.seed
	}
	if f.Changed("epsilon") {
		if s.Family != family.Polynomial || f.Changed("independence") || !(j.epsilon > 0 && j.epsilon < 1) {
			return s, usageError("--epsilon is a number between 0 and 1 for --family polynomial, in place of --independence")
		}
		s.Independence = family.IndependenceFor(j.epsilon)
	}
	if math.IsNaN(s.Threshold) || math.IsInf(s.Threshold, 0) {
		return s, usageError("--threshold %v: must be above 0 and at most 1, such as 0.8", s.Threshold)
	}
	return s.Absolute()
}

func (a *app) addProcessFlags(f *pflag.FlagSet) {
	a.resources.Memory = executor.DefaultMemory
	f.IntVar(&a.resources.Threads, "threads", 0, "tasks to run at once (default one for each CPU)")
	f.Var(sizeFlag{&a.resources.Memory}, "memory", "that the process stays near")
	f.StringVar(&a.resources.TempDir, "temp-dir", "", fmt.Sprintf("local `folder` for what does not fit in memory (default %s)", os.TempDir()))
}

func (a *app) addStoreFlags(f *pflag.FlagSet) {
	f.BoolVar(&a.storeOptions.InstanceRole, "instance-role", false, "ask the cloud's metadata service for S3 credentials")
	f.DurationVar(&a.storeOptions.RetryFor, "s3-retry", 0, "how long to retry a failing S3 request (default 5m)")
	f.DurationVar(&a.storeOptions.StallTimeout, "s3-stall", 0, "how long an S3 connection may be silent (default 30s)")
}

// claimResources checks the process flags, and tells Go's runtime of them.
func (a *app) claimResources(f *pflag.FlagSet) error {
	if f.Changed("threads") && a.resources.Threads == 0 || a.resources.Memory == 0 {
		return usageError("--threads and --memory cannot be 0: leave them out for the defaults")
	}
	if err := a.resources.Check(); err != nil {
		return err
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(a.resources.Memory))
	}
	return nil
}
