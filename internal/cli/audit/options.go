package audit

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/minwise/minwise/sketch/family"
)

// MaxSet is the most elements of a set to audit. Ranks take its square in counters.
const MaxSet = 2048

// Families lists what can be audited, starting with the families of jobs.
var Families = []string{family.Multiply, family.Linear, family.Polynomial, "optimal", "halving", "biased", "even", "random", "staged"}

// Options describes an audit on sets of integers. Zero values take defaults.
type Options struct {
	Family string
	// N is the size of a small family's universe. For a family of jobs that is
	// given no Set, it stands for the set 0 to N-1.
	N int
	// Set holds distinct elements. Without it a small family is audited on all the
	// subsets of its universe, or on some if there are too many.
	Set []int64
	// Hashed takes each element as a word and hashes it, as a job does a shingle. The
	// multiply family is meant for hashes alone, so it is always audited this way.
	Hashed bool

	Independence int     // of polynomial
	Epsilon      float64 // the aim of polynomial, random and staged
	K            int     // the largest sets that random and staged cover

	// Samples is the number of members to draw. Giving it rules out enumeration.
	Samples int
	Seed    uint64
}

const (
	polynomialEpsilon  = 0.01 // as in a job
	permutationEpsilon = 0.1  // small enough families to enumerate

	defaultUniverse = 8
	defaultRun      = 101 // the set of the families of jobs is 0 to 100
)

// An Audit is ready to run.
type Audit struct {
	options      Options
	permutations *family.Permutations // nil for the families of jobs
}

// New checks the options. Its errors are all mistakes in them.
func New(o Options) (*Audit, error) {
	if !slices.Contains(Families, o.Family) {
		return nil, fmt.Errorf("unknown family %q: choose one of %s", o.Family, strings.Join(Families, ", "))
	}
	if o.N < 0 || o.K < 0 || o.Samples < 0 {
		return nil, errors.New("n, k and the number of samples cannot be negative")
	}
	restricted := o.Family == "random" || o.Family == "staged"
	if o.K != 0 && !restricted {
		return nil, fmt.Errorf("only random and staged take a k, not %s", o.Family)
	}
	if o.Epsilon != 0 && !restricted && o.Family != family.Polynomial {
		return nil, fmt.Errorf("only polynomial, random and staged take an epsilon, not %s", o.Family)
	}
	if o.Independence != 0 && o.Family != family.Polynomial {
		return nil, fmt.Errorf("only polynomial takes an independence, not %s", o.Family)
	}
	a := &Audit{options: o}
	if forJobs(o.Family) {
		return a, a.prepareHashes()
	}
	return a, a.preparePermutations()
}

func forJobs(name string) bool { return slices.Contains(Families[:3], name) }

func (a *Audit) prepareHashes() error {
	o := &a.options
	if o.Epsilon != 0 && o.Independence != 0 {
		return errors.New("give an independence or an epsilon, not both")
	}
	if o.Family == family.Polynomial && o.Independence == 0 {
		o.Independence = family.IndependenceFor(cmp.Or(o.Epsilon, polynomialEpsilon))
		if o.Independence == 0 || o.Independence > family.MaxIndependence {
			return fmt.Errorf("the polynomial family takes an epsilon from 7e-10 to under 1, not %v", o.Epsilon)
		}
	}
	if _, err := family.NewHasher(family.Params{Family: o.Family, Hashes: 1, Independence: o.Independence}); err != nil {
		return err
	}
	o.Hashed = o.Hashed || o.Family == family.Multiply
	if o.Set != nil {
		return nil
	}
	if o.N > MaxSet {
		return fmt.Errorf("for the %s family n is the size of the set, which is at most %d", o.Family, MaxSet)
	}
	for x := range cmp.Or(o.N, defaultRun) {
		o.Set = append(o.Set, int64(x))
	}
	return nil
}

func (a *Audit) preparePermutations() (err error) {
	o := a.options
	if o.Hashed {
		return fmt.Errorf("the %s family orders small integers, and cannot take hashes", o.Family)
	}
	n := cmp.Or(o.N, defaultUniverse)
	if len(o.Set) > 0 {
		least, most := slices.Min(o.Set), slices.Max(o.Set)
		if o.N == 0 {
			n = int(min(max(most, 0), family.MaxUniverse-1)) + 1
		}
		if least < 0 || most >= int64(n) {
			return fmt.Errorf("the set runs from %d to %d, outside the universe 0 to %d", least, most, n-1)
		}
	}
	epsilon := cmp.Or(o.Epsilon, permutationEpsilon)
	switch o.Family {
	case "optimal":
		a.permutations, err = family.NewOptimal(n)
	case "halving":
		a.permutations, err = family.NewHalving(n)
	case "biased":
		a.permutations, err = family.NewBiased(n)
	case "even":
		a.permutations, err = family.NewEven(n)
	case "random":
		a.permutations, err = family.NewRandom(n, cmp.Or(o.K, len(o.Set), n), epsilon, o.Seed)
	case "staged":
		a.permutations, err = family.NewStaged(n, cmp.Or(o.K, len(o.Set), min(n, defaultUniverse)), epsilon)
	}
	return err
}

// ParseSet reads integers and inclusive ranges, such as "-5..5,100", into a set in
// increasing order.
func ParseSet(text string) ([]int64, error) {
	var set []int64
	for item := range strings.SplitSeq(text, ",") {
		first, last, isRange := strings.Cut(item, "..")
		if !isRange {
			last = first
		}
		// With 53 bits, elements are distinct in the field and survive any JSON reader.
		from, fromErr := strconv.ParseInt(strings.TrimSpace(first), 10, 53)
		to, toErr := strconv.ParseInt(strings.TrimSpace(last), 10, 53)
		if fromErr != nil || toErr != nil || to < from {
			return nil, fmt.Errorf("%q is not an integer within ±2^52 or a rising range such as 0..100", item)
		}
		for x := from; x <= min(to, from+MaxSet); x++ {
			set = append(set, x)
		}
		slices.Sort(set)
		set = slices.Compact(set)
		if len(set) > MaxSet {
			return nil, fmt.Errorf("a set has at most %d elements", MaxSet)
		}
	}
	return set, nil
}
