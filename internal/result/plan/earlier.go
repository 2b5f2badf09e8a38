package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/minwise/minwise/internal/store/objects"
	"github.com/minwise/minwise/job"
	"github.com/minwise/minwise/sketch"
	"github.com/minwise/minwise/storage"
)

// SignatureBits is how much of each sketch value travels with a candidate.
const SignatureBits = 4

// resolve completes the options, from the earlier results and then from the
// defaults, and derives the settings of the shuffle.
func (p *Plan) resolve(ctx context.Context, store storage.Store, spec job.Spec, against []string) error {
	earlier, err := p.openEarlier(ctx, store, against)
	if err != nil {
		return err
	}
	if len(earlier) > 0 {
		first := earlier[0].Spec
		spec.Shingle, spec.Hashes = cmp.Or(spec.Shingle, first.Shingle), cmp.Or(spec.Hashes, first.Hashes)
		if spec.Seed, spec.Family = cmp.Or(spec.Seed, first.Seed), cmp.Or(spec.Family, first.Family); spec.Family == first.Family {
			spec.Independence = cmp.Or(spec.Independence, first.Independence)
		}
	}
	if p.Spec, err = spec.Resolve(); err != nil {
		return err
	}
	// A band must hold enough bits not to collide by chance.
	usable := func(bits int) bool { return bits >= SignatureBits && bits*p.Spec.Rows >= 32 }
	if p.BandBits = 32; usable(p.Spec.Bits) {
		p.BandBits = p.Spec.Bits
	} else if spec.Incremental {
		return &job.SpecError{Message: fmt.Sprintf("--bits %d stores too little for later runs to compare with: use 8 or more", p.Spec.Bits)}
	}
	for _, e := range earlier {
		if err := checkAlike(p.Spec, e); err != nil {
			return err
		}
		if !usable(e.Spec.Bits) {
			return fmt.Errorf("%s stores --bits %d, too few for bands of %d rows: run it again with more --bits", e.Spec.Out, e.Spec.Bits, p.Spec.Rows)
		}
		p.BandBits = min(p.BandBits, e.Spec.Bits)
		for _, before := range e.Earlier {
			if !spec.Incremental && !slices.ContainsFunc(earlier, func(other *Plan) bool { return other.ID == before.ID }) {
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
			if plans[i], err = Load(ctx, store, out); err == nil && !plans[i].Spec.WriteKept {
				err = fmt.Errorf("%s was run without --write-kept", out)
			}
			fromKept[i] = true
		}
		if err == nil {
			_, err = plans[i].Summary(ctx, store)
		}
		return err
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

// checkAlike refuses an earlier result whose sketches mean something else.
func checkAlike(spec job.Spec, e *Plan) error {
	if e.TextModel != sketch.TextModel {
		return fmt.Errorf("%s has text model %s, and this minwise has %s: run its job again", e.Spec.Out, e.TextModel, sketch.TextModel)
	}
	for _, option := range []struct {
		flag         string
		theirs, ours any
	}{
		{"shingle", e.Spec.Shingle, spec.Shingle}, {"hashes", e.Spec.Hashes, spec.Hashes}, {"seed", *e.Spec.Seed, *spec.Seed},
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
