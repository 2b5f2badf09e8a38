package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"math/big"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/minwise/minwise/internal/cli/audit"
	"github.com/minwise/minwise/internal/corpus"
	"github.com/minwise/minwise/internal/display"
	"github.com/minwise/minwise/internal/engine/shuffle"
	"github.com/minwise/minwise/internal/kinds"
	"github.com/minwise/minwise/internal/result/plan"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch/family"
)

// auditMemory bounds the listing of a corpus, and then the documents held from it.
const auditMemory = 128 << 20

type auditFlags struct {
	someJobFlags
	options audit.Options
	set     string
	pairs   int
}

func (a *app) auditCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "audit [INPUT...]",
		Short: "Measure how min-wise independent a hash family is",
		Long: `Measure how fairly a family picks the first element of a set: over all its members
where that is feasible, and otherwise over a sample, with an interval.

Given a corpus, measure the bias and variance of estimates on pairs of its documents.
` + inputHelp,
		Example: `  minwise audit --family optimal --n 8
  minwise audit --family linear --set 0..100
  minwise audit crawl/ --bits 2`,
	}
	j, f := new(auditFlags), command.Flags()
	o := &j.options
	f.StringVar(&o.Family, "family", family.Multiply, "one of "+strings.Join(audit.Families, ", "))
	f.IntVar(&o.N, "n", 0, "audit the elements 0 to `N`-1 (default 8, or 101 for the families of jobs)")
	f.StringVar(&j.set, "set", "", "audit one `set`, such as 0..100 or -5..5,20")
	f.IntVar(&o.K, "k", 0, "size of the largest sets that random and staged cover")
	f.BoolVar(&o.Hashed, "hashed", false, "hash the elements first, as a job hashes shingles; multiply always does")
	f.IntVar(&o.Samples, "samples", 0, "members to draw in place of trying all; with a corpus, hashers to try")
	f.IntVar(&j.pairs, "pairs", 300, "most pairs to take from a corpus")
	j.someJobFlags = borrowJobFlags(command, sketchFlags+" tokens include on-error "+readingFlags)
	f.Lookup("epsilon").Usage = "relative error that a family aims at: 0.1 for random and staged, and for polynomial"
	f.Lookup("on-error").Usage = "fail, or skip to leave out bad records"
	a.addStoreFlags(f)
	// This fails only for a flag that does not exist.
	_ = command.RegisterFlagCompletionFunc("family", cobra.FixedCompletions(audit.Families, cobra.ShellCompDirectiveNoFileComp))

	command.RunE = func(command *cobra.Command, inputs []string) error {
		for name := range strings.FieldsSeq("n k samples pairs independence epsilon") {
			if value := f.Lookup(name).Value.String(); f.Changed(name) && (value == "0" || value[0] == '-') {
				return usageError("--%s %s: must be above 0", name, value)
			}
		}
		idle, why, run := "pairs tokens shingle hashes bits include on-error "+readingFlags, "needs a corpus to read", a.auditSets
		if len(inputs) > 0 {
			idle, why, run = "n set k hashed", "does not apply to a corpus", a.auditCorpus
		}
		for name := range strings.FieldsSeq(idle) {
			if f.Changed(name) {
				return usageError("--%s %s", name, why)
			}
		}
		return run(command, j, inputs)
	}
	return command
}

func (a *app) auditSets(command *cobra.Command, j *auditFlags, _ []string) (err error) {
	o := j.options
	o.Independence, o.Seed = j.spec.Independence, *cmp.Or(j.spec.Seed, new(uint64(1)))
	if command.Flags().Changed("epsilon") {
		o.Epsilon, _ = command.Flags().GetFloat64("epsilon") // the flag has that type
	}
	if command.Flags().Changed("set") {
		o.Set, err = audit.ParseSet(j.set)
		if err != nil {
			return usageError("--set: %v", err)
		}
	}
	prepared, err := audit.New(o)
	if err != nil {
		return usageError("%v", err)
	}
	r, err := prepared.Run(command.Context())
	if err != nil {
		return err
	}
	return a.print(r, func(w io.Writer) { describeAudit(w, r) })
}

func (a *app) auditCorpus(command *cobra.Command, j *auditFlags, inputs []string) error {
	trials := cmp.Or(j.options.Samples, audit.MinTrials)
	if trials < audit.MinTrials {
		return usageError("--samples %d: a corpus needs at least %d for its intervals to hold", trials, audit.MinTrials)
	}
	if err := j.owner.Flags().Set("family", j.options.Family); err != nil {
		return err
	}
	// Planning a job that never runs makes INPUT mean just what it means to one.
	scratch, err := os.MkdirTemp("", "minwise-audit-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	spec, err := j.resolve(inputs, scratch)
	if err != nil {
		return err
	}
	pairs, err := a.samplePairs(command.Context(), spec, j.pairs)
	if err != nil {
		return err
	}
	r, err := audit.Estimator(command.Context(), pairs, hasherParams(spec), spec.Bits, trials)
	if err != nil {
		return err
	}
	return a.print(r, func(w io.Writer) { describeEstimator(w, r) })
}

func (a *app) samplePairs(ctx context.Context, spec job.Spec, most int) ([]audit.Pair, error) {
	store, err := a.store()
	if err != nil {
		return nil, err
	}
	p, state, err := kinds.Planner(plan.Planner{Store: store, Space: shuffle.Space{Memory: auditMemory}}).Prepare(ctx, spec)
	if err != nil {
		return nil, err
	}
	a.notePlan(p, state)
	model, err := p.Model()
	if err != nil {
		return nil, err
	}
	tokenizer := text.Tokenizer{Model: model}
	var tokens []uint64
	reader, sampler, rejected := corpus.NewReader(p.Signed(store), p.Spec), audit.NewPairSampler(auditMemory/8), 0
	reader.Extractor = p.Extractor
	visitor := corpus.Visitor{Document: func(_ int64, record *corpus.Record) error {
		tokens, _ = tokenizer.Hashes(tokens[:0], record.Text)
		sampler.Add(text.Shingles(tokens, spec.Shingle))
		return ctx.Err()
	}}
	if spec.OnError == job.OnErrorSkip {
		visitor.Reject = func(int64, error) { rejected++ }
	}
	for shard := range p.Shards {
		pieces, err := p.Pieces(ctx, store, shard)
		if err != nil {
			return nil, err
		}
		for _, piece := range pieces {
			if _, err := reader.Read(ctx, piece.Piece, visitor); err != nil {
				return nil, err
			}
		}
	}
	if rejected > 0 {
		a.note("Warning: passed over %s.", display.Counted(rejected, "bad record"))
	}
	return sampler.Pairs(most), nil
}

func describeAudit(out io.Writer, r *audit.Report) {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	defer w.Flush()
	on := "integers"
	if r.N > 0 {
		on = display.Counted(r.N, "element")
	} else if r.Hashed {
		on = "hashed elements"
	}
	fmt.Fprintf(w, "Family\t%s, on %s\n", familyName(r.Family, r.Independence), on)
	fmt.Fprintf(w, "Size\t%s; an exact uniform family needs lcm(1..%d) = %s\n", magnitude(r.Size, r.SizeLog2), r.MaxSet, magnitude(r.LCM, r.LCMLog2))
	tried := "every member"
	if r.Samples > 0 {
		tried = display.Counted(r.Samples, "sampled member")
	}
	fmt.Fprintf(w, "Tried\t%s, on %s\n", tried, display.Counted(r.Sets, "set"))

	relativeError := func(value, low, high float64) string {
		if r.Samples == 0 {
			return fmt.Sprintf("%.4g", value)
		}
		return fmt.Sprintf("%.3g to %.3g at %.0f%%; %.3g in the sample", low, high, 100*r.Confidence, value)
	}
	fmt.Fprintf(w, "Worst relative error\t%s\n", relativeError(r.Epsilon, r.EpsilonLow, r.EpsilonHigh))
	fmt.Fprintf(w, "The same at any rank\t%s\n", relativeError(r.RankEpsilon, r.RankEpsilonLow, r.RankEpsilonHigh))
	if r.MostLikely != nil {
		chance := func(c *audit.Chance) string {
			return fmt.Sprintf("%d, with probability %.5g, or %.2f of a fair share", c.Element, c.Probability, c.Probability*float64(len(r.Elements)))
		}
		fmt.Fprintf(w, "Most often first\t%s\nLeast often first\t%s\n", chance(r.MostLikely), chance(r.LeastLikely))
	}
	fmt.Fprintf(w, "Rank-uniform\t%s\nRobust\t%s\n", auditVerdict(r.RankUniform), auditVerdict(r.Robust))
}

func describeEstimator(out io.Writer, r *audit.EstimatorReport) {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	defer w.Flush()
	level := fmt.Sprintf("%.0f%%", 100*r.Confidence)
	fmt.Fprintf(w, "Family\t%s, %s of %s\n", familyName(r.Family, r.Independence), display.Counted(r.Hashes, "value"), display.Counted(r.Bits, "bit"))
	fmt.Fprintf(w, "Tried\t%s on %s of mean resemblance %.2f\n", display.Counted(r.Trials, "hasher"), display.Counted(r.Pairs, "pair"), r.Resemblance)
	fmt.Fprintf(w, "Bias\t%+.4f (%+.4f to %+.4f at %s)\n", r.Bias, r.BiasLow, r.BiasHigh, level)
	fmt.Fprintf(w, "Variance\t%.3g, or %.2f times that of ideal hashing (%.2f to %.2f at %s)\n",
		r.Variance, r.Variance/r.IdealVariance, r.VarianceLow/r.IdealVariance, r.VarianceHigh/r.IdealVariance, level)
	fmt.Fprintf(w, "Coverage\t%.1f%% of the %s intervals held the exact resemblance\n", 100*r.Coverage, level)
}

func familyName(name string, independence int) string {
	if independence > 0 {
		return fmt.Sprintf("%s of independence %d", name, independence)
	}
	return name
}

// magnitude spells a number in full if it is short, and else as a power of ten.
func magnitude(x *big.Int, log2 float64) string {
	if x != nil && x.IsInt64() {
		return display.Count(x.Int64())
	}
	return fmt.Sprintf("10^%.1f", log2*math.Log10(2))
}

func auditVerdict(is *bool) string {
	switch {
	case is == nil:
		return "not settled"
	case *is:
		return "yes"
	default:
		return "no"
	}
}
