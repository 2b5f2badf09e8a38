package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/corpus/html"
	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/internal/text"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/storage"
)

// SignatureBits is how much of each sketch value travels with a candidate.
const SignatureBits = 4

// resolve completes the options, from the earlier results and then from the defaults. old is the
// plan that is in the job's folder, if any.
func (p *Plan) resolve(ctx context.Context, store storage.Store, spec job.Spec, against []string, old *Plan) error {
	earlier, err := p.openEarlier(ctx, store, against)
	if err != nil {
		return err
	}
	p.TextModel = text.Model{Version: text.Latest}.Name()
	switch {
	case len(earlier) > 0:
		p.follow(&spec, earlier[0])
	case old != nil && old.Inherited() && !spec.Overwrite:
		// The command that began that job must still mean it.
		p.TextModel = old.TextModel
		spec.HTML = cmp.Or(spec.HTML, old.Spec.HTML)
	}
	spec.HTML = cmp.Or(spec.HTML, job.HTMLMain)
	if spec.HTML == job.HTMLMain {
		p.Extractor = html.Version
	}
	p.Spec, err = spec.Resolve()
	if err != nil || p.Spec.Kind != job.KindDedup {
		return err
	}
	return p.resolveShuffle(earlier)
}

// follow takes from an earlier result the options that must be the same, where they are not given.
func (p *Plan) follow(spec *job.Spec, e *Plan) {
	var unusual []string
	if e.TextModel != p.TextModel {
		unusual = append(unusual, "text model "+e.TextModel)
	}
	if spec.Tokens == "" && e.Spec.Tokens != job.TokensWords {
		unusual = append(unusual, "--tokens "+e.Spec.Tokens)
	}
	if spec.HTML == "" && e.Spec.HTML != job.HTMLMain {
		unusual = append(unusual, "--html "+e.Spec.HTML)
	}
	if len(unusual) > 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("this job follows %s in using %s, which a new job would not", e.Spec.Out, strings.Join(unusual, " and ")))
	}
	p.TextModel = e.TextModel
	spec.Tokens = cmp.Or(spec.Tokens, e.Spec.Tokens)
	spec.HTML = cmp.Or(spec.HTML, e.Spec.HTML)
	spec.Shingle = cmp.Or(spec.Shingle, e.Spec.Shingle)
	spec.Hashes = cmp.Or(spec.Hashes, e.Spec.Hashes)
	spec.Seed = cmp.Or(spec.Seed, e.Spec.Seed)
	spec.Family = cmp.Or(spec.Family, e.Spec.Family)
	if spec.Family == e.Spec.Family {
		spec.Independence = cmp.Or(spec.Independence, e.Spec.Independence)
	}
}

// resolveShuffle derives the settings with which deduplication compares sketches.
func (p *Plan) resolveShuffle(earlier []*Plan) error {
	// A band must hold enough bits not to collide by chance.
	usable := func(bits int) bool { return bits >= SignatureBits && bits*p.Spec.Rows >= 32 }
	p.BandBits = 32
	if usable(p.Spec.Bits) {
		p.BandBits = p.Spec.Bits
	} else if p.Spec.Incremental {
		return &job.SpecError{Message: fmt.Sprintf("--bits %d stores too little for later runs to compare with: use 8 or more", p.Spec.Bits)}
	}
	for _, e := range earlier {
		if err := p.checkAlike(e); err != nil {
			return err
		}
		if !usable(e.Spec.Bits) {
			return fmt.Errorf("%s stores --bits %d, too few for bands of %d rows: run it again with more --bits", e.Spec.Out, e.Spec.Bits, p.Spec.Rows)
		}
		p.BandBits = min(p.BandBits, e.Spec.Bits)
		for _, before := range e.Earlier {
			if !p.Spec.Incremental && !slices.ContainsFunc(earlier, func(other *Plan) bool { return other.ID == before.ID }) {
				p.Warnings = append(p.Warnings, fmt.Sprintf("%s was run against %s, and this job is not: add it with --against to find its duplicates too",
					e.Spec.Out, before.Out))
			}
		}
	}
	p.setCut()
	return nil
}

func (p *Plan) openEarlier(ctx context.Context, store storage.Store, names []string) ([]*Plan, error) {
	plans, fromKept := make([]*Plan, len(names)), make([]bool, len(names))
	err := objects.ForEach(cmp.Or(names...), len(names), func(i int) (err error) {
		plans[i], err = Load(ctx, store, names[i])
		if out, ok := strings.CutSuffix(names[i], "/"+keptFolder); ok && errors.Is(err, ErrNoPlan) {
			plans[i], err = Load(ctx, store, out)
			if err == nil && !plans[i].Spec.WriteKept {
				err = fmt.Errorf("%s was run without --write-kept", out)
			}
			fromKept[i] = true
		}
		if err == nil {
			_, err = plans[i].Summary(ctx, store)
		}
		if err != nil {
			return err
		}
		return plans[i].checkServes()
	})
	if err != nil {
		return nil, fmt.Errorf("earlier result: %w", err)
	}
	var distinct []*Plan
	for i, e := range plans {
		if !slices.ContainsFunc(distinct, func(other *Plan) bool { return other.ID == e.ID }) {
			distinct = append(distinct, e)
			p.Earlier = append(p.Earlier, Earlier{e.Spec.Out, e.ID, e.Shards, fromKept[i]})
		}
	}
	return distinct, nil
}

// checkServes refuses a result that later jobs cannot compare with.
func (p *Plan) checkServes() error {
	switch {
	case p.Spec.Kind != job.KindDedup:
		return fmt.Errorf("%s is the result of a %s job, which stores no sketches: run minwise run on its kept/ folder first", p.Spec.Out, p.Spec.Kind)
	case p.Spec.NoSketches:
		return fmt.Errorf("%s was run with --no-sketches, and --against compares with stored sketches: run it again without that flag", p.Spec.Out)
	}
	_, err := p.Model()
	return err
}

// checkAlike refuses an earlier result whose sketches mean something else.
func (p *Plan) checkAlike(e *Plan) error {
	if e.TextModel != p.TextModel {
		return fmt.Errorf("%s has text model %s, and %s has %s: run the job of the older one again", e.Spec.Out, e.TextModel, p.Earlier[0].Out, p.TextModel)
	}
	spec := p.Spec
	for _, option := range []struct {
		flag         string
		theirs, ours any
	}{
		{"shingle", e.Spec.Shingle, spec.Shingle}, {"hashes", e.Spec.Hashes, spec.Hashes}, {"seed", *e.Spec.Seed, *spec.Seed},
		{"tokens", e.Spec.Tokens, spec.Tokens}, {"html", e.Spec.HTML, spec.HTML},
		{"family", e.Spec.Family, spec.Family}, {"independence", e.Spec.Independence, spec.Independence},
	} {
		if option.theirs != option.ours {
			return fmt.Errorf("%s was made with --%s %v, and this job has %v: sketches can be compared only if that is the same",
				e.Spec.Out, option.flag, option.theirs, option.ours)
		}
	}
	return nil
}

// screenLoss is the most that screening may lose of the pairs at the threshold.
const screenLoss = 0.0005

// setCut works out how alike two signatures must be. For exact verification that is
// as high as screenLoss allows; otherwise it is the threshold itself.
func (p *Plan) setCut() {
	k, bits := p.Spec.Hashes, SignatureBits
	if p.Spec.Verify == job.VerifySketch {
		bits = p.BandBits
	}
	agree := p.Spec.Threshold
	if bits < 32 {
		agree += (1 - agree) / math.Exp2(float64(bits))
	}
	lost := 0.0
	for p.Cut = 0; p.Cut < k; p.Cut++ {
		next := lost + binomial(k, p.Cut, agree)
		if p.Spec.Verify == job.VerifyExact && next > screenLoss || float64(p.Cut)/float64(k) >= agree {
			break
		}
		lost = next
	}
	found := sketch.Banding{Bands: p.Spec.Bands, Rows: p.Spec.Rows}.Probability(p.Spec.Threshold)
	p.Recall = math.Floor(found*(1-lost)*1e4) / 1e4
}

// binomial returns the chance of exactly i successes in n trials.
func binomial(n, i int, p float64) float64 {
	logFactorial := func(n int) float64 { x, _ := math.Lgamma(float64(n + 1)); return x }
	return math.Exp(logFactorial(n) - logFactorial(i) - logFactorial(n-i) + float64(i)*math.Log(p) + float64(n-i)*math.Log1p(-p))
}
